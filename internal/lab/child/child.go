// Package child runs servers as child processes that never outlive their parent, even when the
// parent panics, times out or is killed.
//
// Each child leads a process group that also holds a watchdog. The watchdog reads a pipe that
// only the parent can write to, and kills the group when the pipe closes.
package child

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// watchdog expects the pipe on descriptor 3, and is followed by the command to run. It stands
// guard only if the command leads a process group: otherwise the group to kill is the caller's.
const watchdog = `if kill -s 0 -- -$$ 2>/dev/null; then
	(trap '' INT TERM; read -r _ <&3; kill -s KILL 0) >/dev/null 2>&1 &
fi
exec 3<&-
exec `

const (
	stopGrace    = 10 * time.Second
	pollInterval = 25 * time.Millisecond
	tailLines    = 40
)

// Command says what to run.
type Command struct {
	Path string
	Args []string
	// Env is the whole environment; nil inherits the parent's.
	Env []string
	Dir string
	// Log is the file that standard output and standard error are appended to.
	Log string
}

// Process is a running command.
type Process struct {
	command Command
	process *os.Process
	done    chan struct{}
	err     error
}

// Start runs the command and returns without waiting for it.
func Start(c Command) (*Process, error) {
	log, err := os.OpenFile(c.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	watched, lifeline, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer watched.Close()

	cmd := exec.Command("/bin/sh", append([]string{"-c", watchdog + `"$@"`, "sh", c.Path}, c.Args...)...)
	cmd.Env, cmd.Dir = c.Env, c.Dir
	cmd.Stdout, cmd.Stderr = log, log
	cmd.ExtraFiles = []*os.File{watched}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(fmt.Errorf("start %s: %w", c.Path, err), lifeline.Close())
	}
	p := &Process{command: c, process: cmd.Process, done: make(chan struct{})}
	go func() {
		p.err = cmd.Wait()
		_ = lifeline.Close()
		close(p.done)
	}()
	return p, nil
}

// PID returns the process id of the command itself.
func (p *Process) PID() int { return p.process.Pid }

// Done is closed when the process has exited.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait waits for the process to exit. Unless it succeeded, the error ends with its last output.
func (p *Process) Wait() error {
	<-p.done
	if p.err != nil {
		return p.explain(p.err)
	}
	return nil
}

// Stop asks the process to end, kills it if it lingers, and waits for it.
func (p *Process) Stop() {
	_ = p.process.Signal(syscall.SIGTERM) // It may have exited already.
	select {
	case <-p.done:
	case <-time.After(stopGrace):
		p.Kill()
	}
}

// Kill ends the process as a crash would, and waits for it.
func (p *Process) Kill() {
	_ = p.process.Kill() // It may have exited already.
	<-p.done
}

// Output returns all that the process has written so far.
func (p *Process) Output() string {
	out, err := os.ReadFile(p.command.Log)
	if err != nil {
		return err.Error()
	}
	return string(out)
}

// Await polls ready until it returns nil. It gives up when the process exits or ctx ends.
func (p *Process) Await(ctx context.Context, ready func() error) error {
	for {
		err := ready()
		if err == nil {
			return nil
		}
		select {
		case <-p.done:
			return p.explain(errors.Join(errors.New("exited before it was ready"), p.err))
		case <-ctx.Done():
			return p.explain(fmt.Errorf("not ready (%w): %w", context.Cause(ctx), err))
		case <-time.After(pollInterval):
		}
	}
}

// AwaitListening waits until the process accepts connections on the address.
func (p *Process) AwaitListening(ctx context.Context, network, address string) error {
	return p.Await(ctx, func() error {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (p *Process) explain(err error) error {
	lines := strings.Split(strings.TrimSpace(p.Output()), "\n")
	tail := strings.Join(lines[max(0, len(lines)-tailLines):], "\n")
	return fmt.Errorf("%s: %w\n%s", filepath.Base(p.command.Path), err, tail)
}
