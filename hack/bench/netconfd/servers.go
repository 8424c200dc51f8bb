package main

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/testkit/daemon"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

// moduleDir comes with Yuma123, so both servers load the very same files.
const moduleDir = "/usr/share/yuma/modules/ietf"

//go:embed *.yang
var ownModules embed.FS

const (
	constraintsModule = "bench-constraints.yang"
	shapesModule      = "bench-shapes.yang"
)

// modules returns what netconfd loads. If own names one of the benchmark's modules, it writes that into dir.
func modules(dir, own string) ([]string, error) {
	names := []string{"iana-if-type", "ietf-interfaces", "ietf-ip"}
	if own == "" {
		return names, nil
	}
	text, err := ownModules.ReadFile(own)
	path := filepath.Join(dir, own)
	return append(names, path), errors.Join(err, os.WriteFile(path, text, 0o600))
}

func moduleFor(constrained bool) string {
	if constrained {
		return constraintsModule
	}
	return ""
}

// A server is a fresh process with a client logged in.
type server struct {
	client *bare.Client
	pid    int
	stop   func()
}

type launcher func(ctx context.Context, constrained bool) (*server, error)

func launchYuma(ctx context.Context, _ bool) (*server, error) {
	yuma, err := peer.RunYuma(ctx, peer.YumaOptions{})
	if err != nil {
		return nil, err
	}
	s := &server{pid: yuma.PID(), stop: yuma.Stop}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", yuma.Address)
	if err == nil {
		s.client, err = bare.Login(conn, yuma.ClientConfig())
	}
	return s.orStop(err)
}

// newDaemon prepares a netconfd with a state directory under scratch.
func newDaemon(program, scratch, ownModule string, flags ...string) (*daemon.Daemon, error) {
	dir, err := os.MkdirTemp(scratch, "")
	if err != nil {
		return nil, err
	}
	names, modulesErr := modules(dir, ownModule)
	address, addressErr := child.FreeAddress()
	flags = append(flags, "--yang-dir", moduleDir)
	for _, name := range names {
		flags = append(flags, "--module", name)
	}
	d, err := daemon.New(program, dir, address, flags...)
	return d, errors.Join(modulesErr, addressErr, err)
}

func netconfdLauncher(program, scratch string) launcher {
	return func(ctx context.Context, constrained bool) (*server, error) {
		d, err := newDaemon(program, scratch, moduleFor(constrained))
		if err != nil {
			return nil, err
		}
		if err := d.Start(); err != nil {
			return nil, err
		}
		s := &server{pid: d.PID(), stop: d.Kill}
		s.client, err = d.Login(ctx)
		return s.orStop(err)
	}
}

func (s *server) orStop(err error) (*server, error) {
	if err != nil {
		s.stop()
		return nil, err
	}
	return s, nil
}

// megabytes reads VmHWM (the peak of resident memory) or VmRSS from /proc.
func (s *server) megabytes(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6, err
}

// cpuTime is that of the server's threads, and 0 if the kernel does not tell.
func (s *server) cpuTime() (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", s.pid))
	for _, path := range threads {
		var spent time.Duration
		stat, _ := os.ReadFile(path)
		_, _ = fmt.Sscan(string(stat), &spent)
		total += spent
	}
	return total
}
