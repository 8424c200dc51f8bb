package world

import (
	"context"
	"net"
	"strings"
	"sync"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

// The operator's account on every router.
const (
	Username = "belay"
	Password = "tie-in-knot-8"
)

const consoleUser = "console"

// Router is a netconfd, with the Device and Secret that lead to it.
type Router struct {
	*netconfd.Server

	Device *v1alpha1.Device
	Secret *corev1.Secret

	w     *World
	cable *cable
	audit lockedBuffer
}

// Router starts a router and adds its Device and Secret. tweaks may change the Device first.
func (w *World) Router(name string, options netconfd.Options, tweaks ...func(*v1alpha1.Device)) *Router {
	w.T.Helper()
	r := w.boot("127.0.0.1:0", options)

	r.Secret = w.Secret(name+"-login", map[string]string{"username": Username, "password": Password})
	r.Device = &v1alpha1.Device{ObjectMeta: w.Meta(name), Spec: v1alpha1.DeviceSpec{
		Address:         r.cable.Addr().String(),
		CredentialsRef:  v1alpha1.Reference{Name: r.Secret.Name},
		HostKeys:        []string{ssh.FingerprintSHA256(r.HostKey())},
		LoginsPerMinute: 60000,
	}}
	for _, tweak := range tweaks {
		tweak(r.Device)
	}
	w.Add(r.Secret, r.Device)
	return r
}

func (w *World) boot(address string, options netconfd.Options) *Router {
	w.T.Helper()
	r := &Router{w: w}
	options.Clock, options.Audit = w.Clock, &r.audit
	options.Users = append(options.Users, netconfd.User{Name: Username, Password: Password}, netconfd.User{Name: consoleUser})
	var err error
	r.Server, err = netconfd.New(options)
	w.Must(err)
	w.T.Cleanup(func() { _ = r.Close() })

	listener, err := new(net.ListenConfig).Listen(w.T.Context(), "tcp", address)
	w.Must(err)
	r.cable = &cable{Listener: listener}
	go func() { _ = r.ServeSSH(r.cable) }()
	return r
}

// Replace puts a blank router at this one's address. The Device stays as it is.
func (r *Router) Replace(options netconfd.Options) *Router {
	r.w.T.Helper()
	r.w.Must(r.Close())
	blank := r.w.boot(r.cable.Addr().String(), options)
	blank.Device, blank.Secret = r.Device, r.Secret
	return blank
}

// Console opens a session as a person at the router's console, which no
// lock-out affects. The caller closes it.
func (r *Router) Console() *device.Session {
	r.w.T.Helper()
	near, far := net.Pipe()
	go func() { _ = r.ServeSession(far, consoleUser) }()
	session, err := new(device.Dialer).Attach(context.Background(), device.Target{Name: r.Device.Name}, near)
	r.w.Must(err)
	return session
}

// Read returns a datastore as XML without namespaces.
func (r *Router) Read(store device.Datastore) string {
	r.w.T.Helper()
	console := r.Console()
	defer console.Close()
	elements, err := console.GetConfig(r.w.T.Context(), store, nil)
	r.w.Must(err)
	return Plain(elements)
}

// Plain writes elements without namespaces and attributes, for comparing.
func Plain(elements []*xmltree.Element) string {
	var text strings.Builder
	for _, e := range elements {
		text.WriteString("<" + e.Name + ">" + e.Value() + Plain(e.Children) + "</" + e.Name + ">")
	}
	return text.String()
}

// Expect fails the test unless running is exactly xml.
func (r *Router) Expect(xml string) {
	r.w.T.Helper()
	if got, want := r.Read(device.Running), Plain(r.w.Parse(xml)); got != want {
		r.w.T.Fatalf("%s holds\n%s\nwant\n%s", r.Device.Name, got, want)
	}
}

// ExpectUnlocked fails the test if a lock, a pending commit or an edit was left behind.
func (r *Router) ExpectUnlocked() {
	r.w.T.Helper()
	console := r.Console()
	defer console.Close()
	for _, store := range console.LockOrder() {
		r.w.Must(console.Lock(r.w.T.Context(), store))
	}
}

// HandEdit changes running as a person would, waiting for any lock.
func (r *Router) HandEdit(xml string) {
	r.w.T.Helper()
	ctx, content := r.w.T.Context(), r.w.Parse(xml)
	console := r.Console()
	defer console.Close()
	for _, store := range console.LockOrder() {
		r.w.Eventually(func() string {
			if err := console.Lock(ctx, store); err != nil {
				return err.Error()
			}
			return ""
		})
	}
	if !console.Capabilities().Candidate {
		r.w.Must(console.EditConfig(ctx, device.Running, content))
		return
	}
	r.w.Must(console.EditConfig(ctx, device.Candidate, content))
	r.w.Must(console.Commit(ctx, device.CommitOptions{}))
}

// Parse reads XML elements.
func (w *World) Parse(xml string) []*xmltree.Element {
	w.T.Helper()
	if xml == "" {
		return nil
	}
	elements, err := xmltree.ParseAll([]byte(xml))
	w.Must(err)
	return elements
}

// Audit returns the router's audit log.
func (r *Router) Audit() string { return r.audit.String() }

// Unplug ends the router's connections and turns new ones away, until Plug.
func (r *Router) Unplug() { r.cable.set(true) }

// Plug undoes Unplug.
func (r *Router) Plug() { r.cable.set(false) }

// Logins counts the connections that the router has accepted.
func (r *Router) Logins() int {
	r.cable.mu.Lock()
	defer r.cable.mu.Unlock()
	return len(r.cable.conns)
}

// cable is a listener that can be unplugged.
type cable struct {
	net.Listener

	mu        sync.Mutex
	unplugged bool
	conns     []net.Conn
}

func (c *cable) Accept() (net.Conn, error) {
	for {
		conn, err := c.Listener.Accept()
		if err != nil || c.admit(conn) {
			return conn, err
		}
		_ = conn.Close()
	}
}

func (c *cable) admit(conn net.Conn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.unplugged {
		c.conns = append(c.conns, conn)
	}
	return !c.unplugged
}

func (c *cable) set(unplugged bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.unplugged = unplugged; unplugged {
		for _, conn := range c.conns {
			_ = conn.Close()
		}
	}
}
