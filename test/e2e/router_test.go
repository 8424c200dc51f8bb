package e2e

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// A router is a device, and the test's own way into it.
type router struct {
	*site
	name string
	// console connects to it, and login logs in there.
	console func(context.Context) (net.Conn, error)
	login   *ssh.ClientConfig
	model   model
}

// model is how a router spells its interfaces.
type model struct {
	namespace string
	// mandatory is what every interface must have beside its name.
	mandatory string
}

var belayDevice = model{namespace: "urn:belay:device"}

// A maker starts a router of some make, and registers it as a Device.
type maker func(s *site, name string) *router

func netconfd(s *site, name string) *router {
	s.Helper()
	r, server := s.startNetconfd(name)
	r.register(server.Address, cluster.Login.PEM, server.HostKey)
	return r
}

// startNetconfd does not register a Device.
func (s *site) startNetconfd(name string, args ...string) (*router, *lab.Netconfd) {
	s.Helper()
	server, err := cluster.StartNetconfd(s.Context(), args...)
	s.check(err)
	s.Cleanup(server.Kill)
	s.showOnFailure(name, server.Process, "")
	return &router{site: s, name: name, console: dialer(server.Address), login: labLogin(server.HostKey), model: belayDevice}, server
}

func labLogin(hostKey ssh.PublicKey) *ssh.ClientConfig {
	return &ssh.ClientConfig{User: lab.User, Auth: []ssh.AuthMethod{ssh.PublicKeys(cluster.Login)}, HostKeyCallback: ssh.FixedHostKey(hostKey)}
}

func dialer(address string) func(context.Context) (net.Conn, error) {
	return func(ctx context.Context) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "tcp", address) }
}

func (r *router) register(address string, privateKey []byte, hostKey ssh.PublicKey) {
	r.Helper()
	r.check(cluster.Client.Create(r.Context(), &corev1.Secret{
		ObjectMeta: r.meta(r.name + "-login"),
		Data:       map[string][]byte{"username": []byte(r.login.User), corev1.SSHAuthPrivateKey: privateKey},
	}))
	r.apply("Device", r.name, fmt.Sprintf(`
  address: %q
  credentialsRef: {name: %s-login}
  hostKeys: [%q]`, address, r.name, ssh.FingerprintSHA256(hostKey)))
}

// configure applies a DeviceConfig that is named after the router. rest is more of its spec.
func (r *router) configure(xml, rest string) {
	r.Helper()
	r.apply("DeviceConfig", r.name, fmt.Sprintf("\n  deviceRef: {name: %s}\n  config: {xml: %q}%s", r.name, xml, rest))
}

// interfaces returns XML for interfaces, each given as its name, a space and its content.
func (r *router) interfaces(entries ...string) string {
	var b strings.Builder
	for _, entry := range entries {
		name, content, _ := strings.Cut(entry, " ")
		fmt.Fprintf(&b, "<interface><name>%s</name>%s%s</interface>", name, r.model.mandatory, content)
	}
	return fmt.Sprintf("<interfaces xmlns=%q>%s</interfaces>", r.model.namespace, &b)
}

func described(name, description string) string {
	return name + " <description>" + description + "</description>"
}

// call sends operations in a session of its own.
func (r *router) call(operations ...string) error {
	conn, err := r.console(r.Context())
	if err != nil {
		return err
	}
	session, err := bare.Login(conn, r.login)
	if err != nil {
		return err
	}
	defer session.Close()
	_, err = session.Call(append(operations, "<close-session/>")...)
	return err
}

const (
	lockCandidate   = "<lock><target><candidate/></target></lock>"
	unlockCandidate = "<unlock><target><candidate/></target></unlock>"
	lockRunning     = "<lock><target><running/></target></lock>"
	unlockRunning   = "<unlock><target><running/></target></unlock>"
)

// byHand commits as a person would, who waits while the device is locked.
func (r *router) byHand(xml string) {
	r.Helper()
	r.eventually(pollInterval, func() error { return r.call(lockCandidate, bare.Edit(xml), "<commit/>", unlockCandidate) })
}

// differs compares running with the XML, under each top-level element of that.
func (r *router) differs(xml string) error {
	want, err := xmltree.ParseAll([]byte(xml))
	if err != nil {
		return err
	}
	var filter []byte
	for _, top := range want {
		filter = xmltree.Append(filter, xmltree.New(top.Space, top.Name))
	}
	conn, err := r.console(r.Context())
	if err != nil {
		return err
	}
	data, err := lab.ReadRunning(conn, r.login, string(filter))
	if err != nil {
		return err
	}
	if diff := cmp.Diff(leaves("", want), leaves("", data.Children)); diff != "" {
		return fmt.Errorf("running on %s (-want +got):\n%.8000s", r.name, diff)
	}
	return nil
}

// leaves flattens configuration into sorted lines, without an identity's prefix. It shares no
// code with the operator's comparison, and knows only the keys that these tests use.
func leaves(path string, elements []*xmltree.Element) []string {
	var lines []string
	for _, e := range elements {
		here := path + "/" + e.Name
		if key := e.ChildText("name") + e.ChildText("area-id"); key != "" {
			here += "[" + key + "]"
		}
		value := e.Value()
		if prefix, identity, ok := strings.Cut(value, ":"); ok {
			if _, declared := e.Namespace(prefix); declared {
				value = identity
			}
		}
		if len(e.Children) == 0 && (path != "" || value != "") {
			lines = append(lines, here+" = "+value)
		}
		lines = append(lines, leaves(here, e.Children)...)
	}
	slices.Sort(lines)
	return lines
}

// shows fails unless running is as given, perhaps only until a timer fires.
func (r *router) shows(xml string) {
	r.Helper()
	r.check(r.differs(xml))
}

// keeps fails unless running is as given for good. Neither server grants both locks while a commit
// is pending, a lock is left or the candidate holds an edit.
func (r *router) keeps(xml string) {
	r.Helper()
	r.check(r.call(lockCandidate, lockRunning, unlockRunning, unlockCandidate))
	r.shows(xml)
}

// comesTo waits until running is as given. Yuma123's timer does not fire while it is asked more often.
func (r *router) comesTo(xml string) {
	r.Helper()
	r.eventually(4*time.Second, func() error { return r.differs(xml) })
}
