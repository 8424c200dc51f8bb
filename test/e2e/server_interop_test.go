//go:build interop

package e2e

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// An anyServer is any NETCONF server with the IETF's models, as the variables in
// docs/contributing.md describe it. Without them it is a netconfd.
type anyServer struct {
	address, hostKey string
	account, blind   account
	// refusedContact is a /system/contact that passes validation and fails the commit.
	refusedContact string
	// restart is a program that restarts what lies behind the server's sessions.
	restart string
}

type account struct {
	user, password string
	key            []byte
}

const ietf = "urn:ietf:params:xml:ns:yang:ietf-"

// trees are the top-level nodes that the cases use, with the attribute in %s.
var trees = []string{
	`<routing xmlns="` + ietf + `routing"%s/>`, `<routing-policy xmlns="` + ietf + `routing-policy"%s/>`,
	`<interfaces xmlns="` + ietf + `interfaces"%s/>`, `<system xmlns="` + ietf + `system"%s/>`,
}

func allTrees(attribute string) string {
	return strings.ReplaceAll(strings.Join(trees, ""), "%s", attribute)
}

func serverUnderTest(s *site) anyServer {
	env := func(name string) string { return os.Getenv("BELAY_SERVER_" + name) }
	if env("ADDRESS") == "" {
		args := []string{"--yang-dir", filepath.Join(peer.Corpus(s.T), "yang", "ietf"), "--module", "iana-if-type"}
		for _, module := range []string{"interfaces", "ip", "system", "routing", "ipv4-unicast-routing", "routing-policy"} {
			args = append(args, "--module", "ietf-"+module)
		}
		_, own := s.startNetconfd("netconfd", args...)
		return anyServer{address: own.Address, hostKey: ssh.FingerprintSHA256(own.HostKey), account: account{user: lab.User, key: cluster.Login.PEM}}
	}
	login := func(prefix string) account {
		a := account{user: env(prefix + "USER"), password: cmp.Or(env(prefix+"PASSWORD"), env("PASSWORD"))}
		if file := cmp.Or(env(prefix+"KEY"), env("KEY")); file != "" {
			var err error
			a.key, err = os.ReadFile(file)
			s.check(err)
		}
		return a
	}
	if env("USER") == "" || env("HOST_KEY") == "" || env("KEY")+env("PASSWORD") == "" {
		s.Fatal("BELAY_SERVER_ADDRESS needs BELAY_SERVER_USER, BELAY_SERVER_HOST_KEY, and BELAY_SERVER_KEY or BELAY_SERVER_PASSWORD")
	}
	return anyServer{env("ADDRESS"), env("HOST_KEY"), login(""), login("BLIND_"), env("REFUSED_CONTACT"), env("RESTART")}
}

// console returns the test's own way into the server.
func (v anyServer) console(s *site, name string) *router {
	login := &ssh.ClientConfig{User: v.account.user, Auth: []ssh.AuthMethod{ssh.Password(v.account.password)}}
	if v.account.key != nil {
		signer, err := ssh.ParsePrivateKey(v.account.key)
		s.check(err)
		login.Auth = []ssh.AuthMethod{ssh.PublicKeys(signer)}
	}
	login.HostKeyCallback = func(_ string, _ net.Addr, key ssh.PublicKey) error {
		if shown := ssh.FingerprintSHA256(key); shown != v.hostKey {
			return fmt.Errorf("the host key is %s, not %s", shown, v.hostKey)
		}
		return nil
	}
	return &router{site: s, name: name, console: dialer(v.address), login: login, model: ietfInterfaces}
}

// A trial is one case on the server, with an operator and a Device of its own.
type trial struct {
	*router
	server   anyServer
	path     *path
	operator *lab.Operator
}

func (v anyServer) newTrial(t *testing.T, a account) *trial {
	s := &site{T: t, namespace: cluster.Namespace(t)}
	s.shard = s.namespace
	c := &trial{router: v.console(s, "edge"), server: v, path: newPath(s, v.address)}
	s.check(cluster.Client.Create(t.Context(), &corev1.Secret{
		ObjectMeta: s.meta("login"),
		Data:       map[string][]byte{"username": []byte(a.user), "password": []byte(a.password), corev1.SSHAuthPrivateKey: a.key},
	}))
	s.apply("Device", c.name, fmt.Sprintf("\n  address: %q\n  credentialsRef: {name: login}\n  hostKeys: [%q]", c.path.Addr(), v.hostKey))
	c.replaceOperator()
	return c
}

// replaceOperator starts an operator, which needs no lease since the last one is dead.
func (c *trial) replaceOperator() {
	operator, err := cluster.StartOperator(c.Context(), "--namespaces="+c.namespace, "--shard="+c.shard)
	c.check(err)
	c.Cleanup(operator.Kill)
	c.showOnFailure(fmt.Sprint("operator ", operator.PID()), operator.Process, `"reason"`)
	c.operator = operator
}

func (r *router) logIn() *bare.Client {
	r.Helper()
	conn, err := r.console(r.Context())
	r.check(err)
	session, err := bare.Login(conn, r.login)
	r.check(err)
	return session
}

// read returns the trees that the cases use, as a datastore has them.
func (r *router) read(store string) []*xmltree.Element {
	r.Helper()
	session := r.logIn()
	defer session.Close()
	reply, err := session.Call("<get-config><source><" + store + `/></source><filter type="subtree">` + allTrees("") + "</filter></get-config>")
	r.check(err)
	root, err := xmltree.Parse(reply)
	r.check(err)
	return root.Child("data").Children
}

func (r *router) lines(store string) string { return strings.Join(leaves("", r.read(store)), "\n") }

// settled fails unless running is as given, with no lock, no timer and nothing else in the candidate.
func (r *router) settled(xml string) {
	r.Helper()
	r.eventually(pollInterval, func() error { return r.call(lockCandidate, lockRunning, unlockRunning, unlockCandidate) })
	r.shows(xml)
	if running, candidate := r.lines("running"), r.lines("candidate"); running != candidate {
		r.Errorf("running holds\n%s\nbut the candidate\n%s", running, candidate)
	}
}

// A path leads from the operator to the server. While it is cut, connections stay open and nothing passes.
type path struct {
	net.Listener
	// open is held for writing while the path is cut.
	open sync.RWMutex
}

func newPath(s *site, to string) *path {
	listener, err := new(net.ListenConfig).Listen(s.Context(), "tcp", "127.0.0.1:0")
	s.check(err)
	s.Cleanup(func() { _ = listener.Close() })
	p := &path{Listener: listener}
	go func() {
		for near, err := p.Accept(); err == nil; near, err = p.Accept() {
			go func() {
				p.await()
				far, err := dialer(to)(s.Context())
				if err != nil {
					_ = near.Close()
					return
				}
				go p.carry(far, near)
				p.carry(near, far)
			}()
		}
	}()
	return p
}

func (p *path) await() {
	p.open.RLock()
	defer p.open.RUnlock()
}

func (p *path) carry(to io.WriteCloser, from io.Reader) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		p.await()
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}

// cut returns the way to mend it.
func (p *path) cut() (mend func()) {
	p.open.Lock()
	return sync.OnceFunc(p.open.Unlock)
}
