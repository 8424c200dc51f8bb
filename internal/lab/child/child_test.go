package child

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestMain doubles as a parent that starts a child and then waits to be killed. The child and its
// own child hold the FIFO in $WITNESS open for as long as either lives.
func TestMain(m *testing.M) {
	mode, dir := os.Getenv("PARENT_MODE"), os.Getenv("PARENT_DIR")
	if mode == "" {
		os.Exit(m.Run())
	}
	args := []string{"-c", `exec >"$WITNESS"; sleep 600 & echo up; wait`}
	var err error
	if mode == "start" {
		_, err = Start(Command{Path: "/bin/sh", Args: args, Log: filepath.Join(dir, "log")})
	} else {
		var tether *Tether
		tether, err = startTethered(dir, args)
		defer runtime.KeepAlive(tether)
	}
	if err != nil {
		panic(err)
	}
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func startTethered(dir string, args []string) (*Tether, error) {
	tether, err := NewTether(dir)
	if err != nil {
		return nil, err
	}
	script, err := tether.Wrap("/bin/sh")
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(script, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return tether, cmd.Start()
}

func TestChildrenAndTheirChildrenEndWithAKilledParent(t *testing.T) {
	for _, mode := range []string{"start", "tether"} {
		dir := filepath.Join(t.TempDir(), "it's here")
		fifo := filepath.Join(dir, "witness")
		parent := exec.Command(os.Args[0])
		parent.Env = append(os.Environ(), "PARENT_MODE="+mode, "PARENT_DIR="+dir, "WITNESS="+fifo)
		parent.Stderr = os.Stderr
		_, pipeErr := parent.StdinPipe()
		if err := errors.Join(pipeErr, os.Mkdir(dir, 0o700), syscall.Mkfifo(fifo, 0o600), parent.Start()); err != nil {
			t.Fatal(err)
		}
		witness, err := os.Open(fifo)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadFull(witness, make([]byte, len("up\n"))); err != nil {
			t.Fatal(err)
		}

		_, _ = parent.Process.Kill(), parent.Wait()
		_ = witness.SetReadDeadline(time.Now().Add(time.Minute))
		if _, err := io.ReadAll(witness); err != nil {
			t.Errorf("%s: a child outlived its parent: %v", mode, err)
		}
	}
}

// envtest asks each server for its --help in this way.
func TestTetherLeavesTheCallersProcessGroupAlone(t *testing.T) {
	tether, err := NewTether(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	script, err := tether.Wrap("true")
	if err != nil {
		t.Fatal(err)
	}
	// A watchdog would inherit descriptor 4, and so keep the caller in cat until it has struck.
	caller := exec.Command("/bin/sh", "-c", `{ "$0" 4>&1; echo ran; } | cat`, script)
	caller.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	out, pipeErr := caller.StdoutPipe()
	if err := errors.Join(pipeErr, caller.Start()); err != nil {
		t.Fatal(err)
	}
	_, readErr := io.ReadFull(out, make([]byte, len("ran\n")))
	if err := errors.Join(readErr, tether.Close(), caller.Wait()); err != nil {
		t.Errorf("the caller did not survive: %v", err)
	}
}

func TestAwaitReportsAnEarlyExitWithItsOutput(t *testing.T) {
	p, err := Start(Command{Path: "/bin/sh", Args: []string{"-c", "echo port in use >&2; exit 3"}, Log: filepath.Join(t.TempDir(), "log")})
	if err != nil {
		t.Fatal(err)
	}
	err = p.Await(t.Context(), func() error { return context.DeadlineExceeded })
	if err == nil || !strings.Contains(err.Error(), "exit status 3") || !strings.Contains(err.Error(), "port in use") {
		t.Errorf("got %v, want the exit status and the output", err)
	}
}

func TestAnAddressIsHandedOutOnce(t *testing.T) {
	address, err := FreeAddress()
	if err != nil {
		t.Fatal(err)
	}
	if reserve(address) == nil {
		t.Errorf("%s was reserved twice", address)
	}
}
