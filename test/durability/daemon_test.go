// Package durability_test mistreats the real netconfd and looks at what is left.
package durability_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/daemon"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDaemon(t *testing.T) *daemon.Daemon {
	t.Helper()
	program, err := tool.Belay(t.Context(), "netconfd")
	check(t, err)
	address, err := child.FreeAddress()
	check(t, err)
	d, err := daemon.New(program, t.TempDir(), address)
	check(t, err)
	return d
}

func start(t *testing.T, d *daemon.Daemon) *bare.Client {
	t.Helper()
	check(t, d.Start())
	t.Cleanup(d.Kill)
	c, err := d.Login(t.Context())
	check(t, err)
	t.Cleanup(c.Close)
	return c
}

// A limit on the size of files stands in for a full disk, which would need root.
func TestWriteThatTheKernelCutsShortFailsOnlyItsCommit(t *testing.T) {
	const small, large, later = 1, 4, 5
	d := newDaemon(t)
	d.Command.Path, d.Command.Args = "sh", append([]string{"-c", `ulimit -f 64 && exec "$0" "$@"`, d.Command.Path}, d.Command.Args...)
	c := start(t, d)
	_, err := c.Call(configuration(small), "<commit/>", configuration(large))
	check(t, err)
	if _, err := c.Call("<commit/>"); !errors.Is(err, bare.ErrRefused) || !strings.Contains(err.Error(), "file too large") {
		t.Fatalf("got %v", err)
	}
	check(t, (&promise{small, small}).verify(c, "running"))

	_, err = c.Call(configuration(later), "<commit/>")
	check(t, err)
	d.Kill()
	check(t, (&promise{later, later}).verify(start(t, d), "running"))
}
