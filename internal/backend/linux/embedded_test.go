//go:build linux && interop

package linux_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net"
	"sync/atomic"

	"github.com/jonboulle/clockwork"
	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/backend/linux"
	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/testkit/netns"
	"github.com/belay-netconf/belay/netconfd"
)

// An embedded is a netconfd in the test's process. It starts at a tenth of the cost of the program.
type embedded struct {
	server  *netconfd.Server
	backend *confined
	clock   *clockwork.FakeClock
}

func (r *router) embed(managed []string) *embedded {
	r.Helper()
	log, dir := slog.New(slog.NewTextHandler(r.Output(), &slog.HandlerOptions{Level: slog.LevelError})), r.dir+"/state"
	inner, err := linux.New(linux.Options{Interfaces: managed, StateDir: dir, Logger: log})
	r.check(err)
	e := &embedded{backend: &confined{inner: inner, ns: r.ns}, clock: clockwork.NewFakeClock()}
	e.server, err = netconfd.New(netconfd.Options{
		StateDir: dir, Backend: e.backend, Clock: e.clock, Logger: log, Users: []netconfd.User{{Name: "admin", Password: "password"}},
	})
	r.check(err)
	r.Cleanup(e.crash)

	var listener net.Listener
	r.check(r.ns.Do(func() (err error) {
		listener, err = new(net.ListenConfig).Listen(r.Context(), "tcp", "127.0.0.1:0")
		return err
	}))
	go func() { _ = e.server.ServeSSH(listener) }()
	conn, err := r.ns.DialContext(r.Context(), "tcp", listener.Addr().String())
	r.check(err)
	r.console, err = bare.Login(conn, &ssh.ClientConfig{
		User: "admin", Auth: []ssh.AuthMethod{ssh.Password("password")}, HostKeyCallback: ssh.FixedHostKey(e.server.HostKey()),
	})
	r.check(err)
	r.Cleanup(r.console.Close)
	return e
}

// crash leaves the kernel and the backend's files as a kill would.
func (e *embedded) crash() {
	e.backend.dead.Store(true)
	_ = e.server.Close()
}

// confined makes every call of a backend inside a namespace.
type confined struct {
	inner netconfd.Backend
	ns    *netns.Namespace
	dead  atomic.Bool
}

func (c *confined) do(call func() error) error {
	if c.dead.Load() {
		return nil
	}
	return c.ns.Do(call)
}

func (c *confined) Start(ctx context.Context, config netconfd.Config) (adopted json.RawMessage, err error) {
	err = c.do(func() (err error) {
		adopted, err = c.inner.Start(ctx, config)
		return err
	})
	return adopted, err
}

func (c *confined) Apply(ctx context.Context, change netconfd.Change) (netconfd.Result, error) {
	return netconfd.Result{}, c.do(func() error {
		_, err := c.inner.Apply(ctx, change)
		return err
	})
}

func (c *confined) Confirm(ctx context.Context) {
	_ = c.do(func() error {
		c.inner.(netconfd.Restorer).Confirm(ctx)
		return nil
	})
}

func (c *confined) State(ctx context.Context, config netconfd.Config) (state json.RawMessage, err error) {
	err = c.do(func() (err error) {
		state, err = c.inner.State(ctx, config)
		return err
	})
	return state, err
}

func (*confined) Run(context.Context, netconfd.Action) (json.RawMessage, error) {
	return nil, errors.ErrUnsupported
}
