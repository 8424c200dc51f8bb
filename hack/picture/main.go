// Command picture records "kubectl belay status --watch" during a lock-out on a throwaway lab, and
// writes it as an animated SVG. "make picture" runs it for the README.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/creack/pty"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

const (
	sample  = "lock-out"
	columns = 100
	// endOfFrame ends each drawing of the plugin, which always draws the whole screen.
	endOfFrame = "\x1b[?7h"
)

var controls = regexp.MustCompile(`\x1b\[[0-9?]*[A-Za-z]|\r`)

// A frame is the screen from one moment of the recording on.
type frame struct {
	at   time.Duration
	rows []string
}

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: picture FILE.svg")
		os.Exit(2)
	}
	frames, err := record(context.Background())
	if err == nil {
		err = os.WriteFile(os.Args[1], []byte(draw(frames)), 0o644)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "picture:", err)
		os.Exit(1)
	}
}

func record(ctx context.Context) (frames []frame, err error) {
	plugin, err := tool.Belay(ctx, "kubectl-belay")
	if err != nil {
		return nil, err
	}
	l, err := lab.Start(ctx, lab.Options{})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, l.Stop()) }()
	if _, _, err := l.StartSamples(ctx); err != nil {
		return nil, err
	}
	applied, err := l.Kubectl(ctx, "apply", "-f", lab.Sample(sample+".yaml"))
	if err != nil {
		return nil, err
	}
	watch := exec.CommandContext(ctx, plugin, "status", sample, "--watch")
	watch.Env = append(l.Env(), "TERM=xterm")
	terminal, err := pty.StartWithSize(watch, &pty.Winsize{Cols: columns, Rows: 50})
	if err != nil {
		return nil, err
	}
	defer terminal.Close()

	typed := "$ kubectl apply -f config/samples/" + sample + ".yaml\n" + applied + "$ kubectl belay status " + sample + " --watch\n"
	start, drawing := time.Now(), ""
	characters := bufio.NewScanner(terminal)
	characters.Split(bufio.ScanRunes)
	for characters.Scan() {
		if drawing += characters.Text(); strings.HasSuffix(drawing, endOfFrame) {
			screen := strings.TrimRight(typed+controls.ReplaceAllString(drawing, ""), "\n")
			frames, drawing = append(frames, frame{time.Since(start), strings.Split(screen, "\n")}), ""
		}
	}
	const rolledBack = 1
	if err := watch.Wait(); watch.ProcessState.ExitCode() != rolledBack || len(frames) == 0 {
		return nil, errors.Join(fmt.Errorf("the change was not seen to roll back: %s", drawing), err)
	}
	return frames, nil
}
