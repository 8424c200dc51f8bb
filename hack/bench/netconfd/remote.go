package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

// remote is a server that is already running, and that the benchmark may fill with interfaces.
type remote struct {
	name, address, user, key, hostKey string
	pid                               int
}

func (r *remote) register() {
	flag.StringVar(&r.address, "address", "", "`host:port` of a running server to measure as well; it must have no interfaces")
	flag.StringVar(&r.name, "name", "the other server", "its `name` in the tables")
	flag.StringVar(&r.user, "user", "", "`name` to log in there with")
	flag.StringVar(&r.key, "key", "", "`file` with that user's private key")
	flag.StringVar(&r.hostKey, "host-key", "", "SHA256 `fingerprint` of its host key")
	flag.IntVar(&r.pid, "pid", 0, "its process `id`, if it runs on this machine, for its memory and CPU time")
}

func (r *remote) check(cpu bool) error {
	switch {
	case r.address == "" && (r.user != "" || r.key != "" || r.hostKey != "" || r.pid != 0):
		return errors.New("-user, -key, -host-key and -pid have no effect without -address")
	case r.address != "" && (r.user == "" || r.key == ""):
		return errors.New("-address needs -user and -key")
	case r.address != "" && cpu && r.pid == 0:
		return errors.New("-cpu needs the -pid of the server at -address")
	default:
		return nil
	}
}

// launch logs in. The server cannot be started afresh, so stopping it deletes the interfaces.
func (r *remote) launch(ctx context.Context, _ bool) (*server, error) {
	client, err := r.login(ctx)
	if err != nil {
		return nil, err
	}
	for _, source := range []string{"running", "candidate"} {
		reply, err := client.Call(fmt.Sprintf(`<get-config><source><%s/></source><filter type="subtree">%s</interfaces></filter></get-config>`, source, interfacesTag))
		if err == nil && bytes.Contains(reply, []byte("interface>")) {
			err = fmt.Errorf("%s has interfaces in %s, which the benchmark would delete: use a server that has none", r.address, source)
		}
		if err != nil {
			client.Close()
			return nil, err
		}
	}
	return &server{client: client, pid: r.pid, stop: func() {
		if err := r.deleteInterfaces(context.WithoutCancel(ctx)); err != nil {
			fmt.Fprintf(os.Stderr, "bench: the interfaces are left on %s: %v\n", r.address, err)
		}
	}}, nil
}

func (r *remote) deleteInterfaces(ctx context.Context) error {
	client, err := r.login(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	_, err = client.Call("<discard-changes/>", bare.Edit(`<interfaces xmlns="`+interfacesNamespace+`" nc:operation="remove"/>`), "<commit/>")
	return err
}

func (r *remote) login(ctx context.Context) (*bare.Client, error) {
	text, err := os.ReadFile(r.key)
	if err != nil {
		return nil, fmt.Errorf("-key: %w", err)
	}
	key, err := ssh.ParsePrivateKey(text)
	if err != nil {
		return nil, fmt.Errorf("-key %s: %w", r.key, err)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", r.address)
	if err != nil {
		return nil, err
	}
	return bare.Login(conn, &ssh.ClientConfig{User: r.user, Auth: []ssh.AuthMethod{ssh.PublicKeys(key)}, HostKeyCallback: r.checkHostKey})
}

func (r *remote) checkHostKey(_ string, _ net.Addr, key ssh.PublicKey) error {
	if shown := ssh.FingerprintSHA256(key); shown != r.hostKey {
		return fmt.Errorf("its host key is %s; if that is right, give it in -host-key", shown)
	}
	return nil
}
