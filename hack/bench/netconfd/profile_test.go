package main

import (
	"fmt"
	"net"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/netconfd"
)

// BenchmarkWorkload runs the same steps with the server in this process, where
// go test can profile it.
func BenchmarkWorkload(b *testing.B) {
	for _, constrained := range []bool{false, true} {
		for _, entries := range []int{1000, 10_000, 100_000} {
			w := &workload{entries: entries, constrained: constrained}
			b.Run(fmt.Sprintf("constrained=%v/entries=%d", constrained, entries), w.benchmark)
		}
	}
}

func (w *workload) benchmark(b *testing.B) {
	names, err := modules(b.TempDir(), moduleFor(w.constrained))
	check(b, err)
	loaded, err := netconfd.LoadModules(netconfd.ModuleOptions{Dirs: []string{moduleDir}, Modules: names})
	check(b, err)
	config := w.config()
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			b.StopTimer()
			stop := w.embed(b, loaded)
			b.StartTimer()
			check(b, w.load(config))
			b.StopTimer()
			stop()
			b.StartTimer()
		}
	})
	for name, step := range map[string]func() error{"cycle": w.cycle, "read": w.read, "one": w.readOne} {
		b.Run(name, func(b *testing.B) {
			defer w.embed(b, loaded)()
			check(b, w.load(config))
			for b.Loop() {
				check(b, step())
			}
			check(b, w.check())
		})
	}
}

// embed starts a server and logs w in.
func (w *workload) embed(b *testing.B, modules *netconfd.Modules) (stop func()) {
	s, err := netconfd.New(netconfd.Options{Modules: modules, StateDir: b.TempDir(), Users: []netconfd.User{{Name: "u", Password: "p"}}})
	check(b, err)
	l, err := new(net.ListenConfig).Listen(b.Context(), "tcp", "127.0.0.1:0")
	check(b, err)
	go func() { _ = s.ServeSSH(l) }()
	conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", l.Addr().String())
	check(b, err)
	w.client, err = bare.Login(conn, &ssh.ClientConfig{
		User: "u", Auth: []ssh.AuthMethod{ssh.Password("p")}, HostKeyCallback: ssh.FixedHostKey(s.HostKey()),
	})
	check(b, err)
	return func() {
		w.client.Close()
		check(b, s.Close())
	}
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}
