package netconfd_test

import (
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

// tester is what tests and property checks have in common.
type tester interface {
	Helper()
	Cleanup(func())
	Fatalf(format string, args ...any)
}

// rig is a server on a fake clock.
type rig struct {
	*netconfd.Server
	t     tester
	opts  netconfd.Options
	clock *clockwork.FakeClock
}

const rigPassword = "correct horse"

func newRig(t tester, opts netconfd.Options) *rig {
	t.Helper()
	r := &rig{t: t, opts: opts, clock: clockwork.NewFakeClockAt(time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC))}
	r.opts.Clock = r.clock
	r.opts.Users = append([]netconfd.User{{Name: "admin", Password: rigPassword}}, opts.Users...)
	if r.opts.Limits.HelloTimeout == 0 {
		r.opts.Limits.HelloTimeout = time.Hour // however slow the machine is
	}
	r.boot()
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func (r *rig) boot() {
	r.t.Helper()
	server, err := netconfd.New(r.opts)
	if err != nil {
		r.t.Fatalf("New: %v", err)
	}
	r.Server = server
}

// reboot replaces the server by a new one on the same state directory.
func (r *rig) reboot() {
	r.t.Helper()
	if err := r.Close(); err != nil {
		r.t.Fatalf("Close: %v", err)
	}
	r.boot()
}

func shopModules(t *testing.T, disabledFeatures ...string) *netconfd.Modules {
	t.Helper()
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{
		Dirs: []string{"testdata"}, Modules: []string{"shop", "belay-device"}, DisableFeatures: disabledFeatures,
	})
	if err != nil {
		t.Fatal(err)
	}
	return modules
}

// peerEnd is the client's end of a session.
type peerEnd struct {
	t    tester
	conn io.ReadWriteCloser
	in   *wire.Reader
	out  *wire.Writer
	// ended gets the result of ServeSession.
	ended chan error

	id           string
	capabilities []string
	events       []*xmltree.Element // that came before a reply
}

func newPeerEnd(t tester, conn io.ReadWriteCloser) *peerEnd {
	t.Cleanup(func() { _ = conn.Close() })
	return &peerEnd{t: t, conn: conn, in: wire.NewReader(conn, 1<<30), out: wire.NewWriter(conn), ended: make(chan error, 1)}
}

// connect returns a session before its hellos.
func (r *rig) connect(user string) *peerEnd {
	near, far := net.Pipe()
	p, server := newPeerEnd(r.t, near), r.Server
	go func() { p.ended <- server.ServeSession(far, user) }()
	return p
}

func (r *rig) login() *peerEnd { return r.loginAs("admin") }

func (r *rig) loginAs(user string) *peerEnd {
	r.t.Helper()
	return r.connect(user).greet(wire.CapBase10, wire.CapBase11)
}

func helloOf(capabilities ...string) string {
	return `<hello xmlns="` + wire.NSBase + `"><capabilities><capability>` +
		strings.Join(capabilities, "</capability><capability>") + `</capability></capabilities></hello>`
}

func (p *peerEnd) greet(capabilities ...string) *peerEnd {
	p.t.Helper()
	hello := p.read()
	if !hello.Is(wire.NSBase, "hello") {
		p.t.Fatalf("got %s, want a hello", hello)
	}
	p.id = hello.ChildText("session-id")
	for _, c := range hello.Child("capabilities").Children {
		p.capabilities = append(p.capabilities, c.Value())
	}
	p.write(helloOf(capabilities...))
	if slices.Contains(capabilities, wire.CapBase11) && p.offered(wire.CapBase11) {
		p.in.SetFraming(wire.Chunked)
		p.out.SetFraming(wire.Chunked)
	}
	return p
}

func (p *peerEnd) offered(prefix string) bool {
	return slices.ContainsFunc(p.capabilities, func(c string) bool { return strings.HasPrefix(c, prefix) })
}

func (p *peerEnd) write(message string) {
	p.t.Helper()
	if err := p.out.WriteMessage([]byte(message)); err != nil {
		p.t.Fatalf("writing %.200s: %v", message, err)
	}
}

// pour writes bytes as they are, without waiting for the server to take them.
func (p *peerEnd) pour(text string) { go func() { _, _ = io.WriteString(p.conn, text) }() }

func (p *peerEnd) readText() string {
	p.t.Helper()
	message, err := p.in.ReadMessage()
	if err != nil {
		p.t.Fatalf("reading: %v", err)
	}
	return string(message)
}

func (p *peerEnd) read() *xmltree.Element {
	p.t.Helper()
	return p.parse(p.readText())
}

func (p *peerEnd) parse(text string) *xmltree.Element {
	p.t.Helper()
	message, err := xmltree.Parse([]byte(text))
	if err != nil {
		p.t.Fatalf("%v in %s", err, text)
	}
	return message
}

func rpcOf(body string) string {
	return `<rpc message-id="1" xmlns="` + wire.NSBase + `" xmlns:nc="` + wire.NSBase + `">` + body + `</rpc>`
}

func (p *peerEnd) call(body string) *xmltree.Element {
	p.t.Helper()
	p.write(rpcOf(body))
	for {
		message := p.read()
		if message.Is(wire.NSBase, "rpc-reply") {
			return message
		}
		p.events = append(p.events, message)
	}
}

// ok sends rpcs that must succeed.
func (p *peerEnd) ok(bodies ...string) {
	p.t.Helper()
	for _, body := range bodies {
		if reply := p.call(body); reply.ChildNS(wire.NSBase, "ok") == nil {
			p.t.Fatalf("%.300s\ngot %s, want ok", body, reply)
		}
	}
}

// fails sends an rpc that must fail, and returns its first error.
func (p *peerEnd) fails(body string, tag wire.Tag) *wire.Error {
	p.t.Helper()
	return p.errorIn(p.call(body), tag)
}

func (p *peerEnd) errorIn(reply *xmltree.Element, tag wire.Tag) *wire.Error {
	p.t.Helper()
	errs := wire.ReplyErrors(reply)
	if len(errs) == 0 || errs[0].Tag != tag || errs[0].Message == "" || reply.Child("ok") != nil {
		p.t.Fatalf("got %.2000s, want the error %s with a message", reply, tag)
	}
	return errs[0]
}

func (p *peerEnd) data(body string) *xmltree.Element {
	p.t.Helper()
	reply := p.call(body)
	if reply.Child("data") == nil {
		p.t.Fatalf("%s\ngot %s, want data", body, reply)
	}
	return reply.Child("data")
}

var declarations = regexp.MustCompile(` xmlns(:[\w-]+)?="[^"]*"`)

// plain writes elements without their namespaces.
func plain(elements ...*xmltree.Element) string {
	return declarations.ReplaceAllString(string(xmltree.Append(nil, elements...)), "")
}

func (p *peerEnd) wantData(body, want string) {
	p.t.Helper()
	if got := plain(p.data(body).Children...); got != want {
		p.t.Fatalf("%s\n got %s\nwant %s", body, got, want)
	}
}

func (p *peerEnd) wantHostname(datastore, want string) {
	p.t.Helper()
	if got := p.data(getConfigOf(datastore, "")).Child("system").ChildText("hostname"); got != want {
		p.t.Fatalf("the hostname in %s is %q, want %q", datastore, got, want)
	}
}

// hangUp drops the connection and waits until the server has noticed.
func (p *peerEnd) hangUp() {
	_ = p.conn.Close()
	<-p.ended //nolint:errcheck // any ending will do
}

// wantEnd reads until the server closes the session, and checks its reason.
func (p *peerEnd) wantEnd(reason string) {
	p.t.Helper()
	_, _ = io.Copy(io.Discard, p.conn)
	wantIn(p.t, fmt.Sprint(<-p.ended), reason)
}

func wantIn(t tester, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is not in %.3000s", part, text)
		}
	}
}

func wantEqual[T comparable](t tester, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("\n got %v\nwant %v", got, want)
	}
}

const (
	bd = ` xmlns="urn:belay:device"`

	rpcCommit     = `<commit/>`
	rpcCancel     = `<cancel-commit/>`
	rpcDiscard    = `<discard-changes/>`
	rpcCheckpoint = `<checkpoint/>`
	rpcRollback   = `<rollback/>`
	rpcValidate   = `<validate><source><candidate/></source></validate>`
	rpcSubscribe  = `<create-subscription xmlns="` + wire.NSNotification + `"/>`

	// danglingRoute is well-formed and invalid.
	danglingRoute = `<routing` + bd + `><route><prefix>192.0.2.0/24</prefix><interface>nowhere</interface></route></routing>`
)

func editOf(target, config string, options ...string) string {
	return `<edit-config><target><` + target + `/></target>` + strings.Join(options, "") + `<config>` + config + `</config></edit-config>`
}

func systemOf(content string) string { return `<system` + bd + `>` + content + `</system>` }

func interfacesOf(content string) string { return `<interfaces` + bd + `>` + content + `</interfaces>` }

func setHostname(target, name string) string {
	return editOf(target, systemOf(`<hostname>`+name+`</hostname>`))
}

func getConfigOf(source, params string) string {
	return `<get-config><source><` + source + `/></source>` + params + `</get-config>`
}

func getOf(subtree string) string {
	return `<get><filter type="subtree">` + subtree + `</filter></get>`
}

func monitoringOf(content string) string {
	return getOf(`<netconf-state xmlns="` + wire.NSMonitoring + `">` + content + `</netconf-state>`)
}

func lockOf(target string) string   { return `<lock><target><` + target + `/></target></lock>` }
func unlockOf(target string) string { return `<unlock><target><` + target + `/></target></unlock>` }
func killOf(id string) string {
	return `<kill-session><session-id>` + id + `</session-id></kill-session>`
}

func copyOf(source, target string) string {
	return `<copy-config><target><` + target + `/></target><source><` + source + `/></source></copy-config>`
}

func confirmedFor(seconds int, params ...string) string {
	return fmt.Sprintf(`<commit><confirmed/><confirm-timeout>%d</confirm-timeout>%s</commit>`, seconds, strings.Join(params, ""))
}

func persist(token string) string     { return `<persist>` + token + `</persist>` }
func persistID(token string) string   { return `<persist-id>` + token + `</persist-id>` }
func confirmWith(token string) string { return `<commit>` + persistID(token) + `</commit>` }
func cancelWith(token string) string {
	return `<cancel-commit>` + persistID(token) + `</cancel-commit>`
}

func manyInterfaces(n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, `<interface><name>eth%05d</name><description>link number %d</description></interface>`, i, i)
	}
	return interfacesOf(b.String())
}

func accessOf(content string) string {
	return `<management` + bd + `><access>` + content + `</access></management>`
}
