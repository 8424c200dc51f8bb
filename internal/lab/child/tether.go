package child

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Tether gives the package's guarantee to processes that a library starts. It holds those
// that lead a process group, as envtest's servers do, and leaves others alone.
type Tether struct {
	lifeline *os.File
}

// NewTether keeps its files in dir.
func NewTether(dir string) (*Tether, error) {
	fifo := filepath.Join(dir, "lifeline")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		return nil, fmt.Errorf("make %s: %w", fifo, err)
	}
	// Opening a FIFO for writing alone would block until there is a reader.
	lifeline, err := os.OpenFile(fifo, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	return &Tether{lifeline: lifeline}, nil
}

// Wrap returns the path of a script that runs binary for no longer than the tether lasts.
func (t *Tether) Wrap(binary string) (string, error) {
	fifo := t.lifeline.Name()
	path := filepath.Join(filepath.Dir(fifo), filepath.Base(binary)+".sh")
	script := fmt.Sprintf("#!/bin/sh\nexec 3<%s\n%s%s \"$@\"\n", quote(fifo), watchdog, quote(binary))

	// A process forked while the script is open for writing would make it "text file busy".
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return path, os.WriteFile(path, []byte(script), 0o700)
}

// Close kills every wrapped process that still runs.
func (t *Tether) Close() error { return t.lifeline.Close() }

func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
