//go:build interop

package main

import (
	"bytes"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

// vendor is a router of the corpus, and a configuration in two parts to try on it.
type vendor struct {
	folder, recorded string
	dialect          netconfd.Dialect
	disabled         []string
	// speak rewrites the router's replies, if it does not follow its own YANG.
	speak func(string) string

	wrap, kept, pruned string
	// shown is in running only while kept is, and gone while pruned is.
	shown, gone string
	removal     string // takes kept away by hand
	imported    string
	secret      string // the name of a leaf that import must leave out
}

var (
	moduleSpace = regexp.MustCompile(` xmlns="http://yang.juniper.net/junos/conf/[\w-]+"`)
	choiceKeys  = regexp.MustCompile(`<choice-ident>([\w-]+)</choice-ident>(?:<choice-value/>|<choice-value>([^<]*)</choice-value>)`)
)

// junosXML writes replies as Junos does: one namespace, its own keys, and a hidden statement in <undocumented>.
func junosXML(namespace string) func(string) string {
	return func(reply string) string {
		reply = choiceKeys.ReplaceAllString(moduleSpace.ReplaceAllString(reply, ""), "<$1>$2</$1>")
		return strings.NewReplacer("<configuration ", `<configuration xmlns="`+namespace+`" `,
			"<no-redirects/>", "<undocumented><no-redirects/></undocumented>").Replace(reply)
	}
}

func junosRouter(speak func(string) string) vendor {
	return vendor{
		folder: "juniper", recorded: "device-replies/juniper_junos-get-config.xml", dialect: netconfd.Junos, speak: speak,
		wrap: `<rpc-reply xmlns:junos="http://xml.juniper.net/junos/23.4R2/junos"><configuration junos:commit-user="a">
			<system><undocumented><no-redirects/></undocumented></system>
			<policy-options><junos:comment>/* from the registry */</junos:comment><policy-statement><name>in</name><term><name>t</name><from>
			%s</from></term></policy-statement></policy-options></configuration><cli><banner></banner></cli></rpc-reply>`,
		kept:   `<route-filter><address>198.51.100.0/24</address><orlonger/></route-filter>`,
		pruned: `<route-filter><address>198.51.100.0/24</address><upto>/28</upto></route-filter>`,
		removal: `<configuration><policy-options><policy-statement><name>in</name><term><name>t</name><from><route-filter operation="delete">
			<address>198.51.100.0/24</address><choice-ident>orlonger</choice-ident><choice-value/></route-filter></from></term></policy-statement></policy-options></configuration>`,
		shown: "orlonger", gone: "/28", imported: "<host-name>vr-vqfx<", secret: "<encrypted-password>",
	}
}

func TestInteropVendorsRoutersAreImportedEditedPrunedRepairedAndReverted(t *testing.T) {
	inModules := junosRouter(nil)
	inModules.dialect = netconfd.Standard
	for name, v := range map[string]vendor{
		"Junos":                  junosRouter(junosXML("http://xml.juniper.net/xnm/1.1/xnm")),
		"Junos, rfc-compliant":   junosRouter(junosXML("http://yang.juniper.net/yang/1.1/jc/configuration/junos-es/17.3R2.10")),
		"Junos modules, not XML": inModules,
		"EOS": {
			folder: "arista", recorded: "device-replies/arista_eos-get-config.xml",
			wrap:    `<system xmlns="http://openconfig.net/yang/system"><ntp><servers>%s</servers></ntp></system>`,
			kept:    `<server><address>192.0.2.1</address><config><address>192.0.2.1</address></config></server>`,
			pruned:  `<server><address>192.0.2.2</address><config><address>192.0.2.2</address></config></server>`,
			removal: `<system xmlns="http://openconfig.net/yang/system"><ntp><servers><server operation="delete"><address>192.0.2.1</address></server></servers></ntp></system>`,
			shown:   "192.0.2.1", gone: "192.0.2.2", imported: "<name>Management0<", secret: "<password-hashed>",
		},
		"SR Linux": {
			folder: "nokia-srlinux", recorded: "vendors/nokia-srlinux/config/clab-ansible-srl.cfg.json", disabled: []string{"srl_nokia-features:future-0-0"},
			wrap: `srl_nokia-acl:acl: {acl-filter: [{name: edge, type: ipv4, entry: [%s]}]}`,
			kept: `{sequence-id: 7001, action: {log: true, drop: {}}},`, pruned: `{sequence-id: 7002, action: {drop: {}}},`,
			removal: `<acl xmlns="urn:nokia.com:srlinux:acl:acl"><acl-filter><name>edge</name><type>ipv4</type>
				<entry operation="delete"><sequence-id>7001</sequence-id></entry></acl-filter></acl>`,
			shown: "7001", gone: "7002", imported: "<name>mgmt0<", secret: "<community>",
		},
	} {
		t.Run(name, v.try)
	}
}

var vendorModules = map[string]*netconfd.Modules{}

func (v vendor) start(d *desk) *world.Router {
	corpus := peer.Corpus(d.T)
	options := netconfd.Options{Dialect: v.dialect, Modules: vendorModules[v.folder]}
	var err error
	if options.Modules == nil {
		options.Modules, err = netconfd.LoadModules(netconfd.ModuleOptions{
			Dirs: []string{filepath.Join(corpus, "yang/ietf")}, Modules: []string{filepath.Join(corpus, "vendors", v.folder, "yang")},
			DisableFeatures: v.disabled, Lenient: true,
		})
		d.Must(err)
		vendorModules[v.folder] = options.Modules
	}
	options.InitialConfig, err = os.ReadFile(filepath.Join(corpus, v.recorded))
	d.Must(err)
	r := d.Router("edge", options)
	if v.speak != nil {
		address, key := v.front(d, r)
		d.Edit(r.Device, func() { r.Device.Spec.Address, r.Device.Spec.HostKeys = address, []string{ssh.FingerprintSHA256(key)} })
		d.AwaitThat(r.Device, "it is reached through its front", func() bool {
			ready := world.Ready(r.Device.Status.Conditions)
			return ready.Status == "True" && ready.ObservedGeneration == r.Device.Generation
		})
	}
	return r
}

func (v vendor) try(t *testing.T) {
	d := &desk{World: world.New(t)}
	r := v.start(d)
	before := r.Read(device.Running)
	expect := func(step string, shown, gone bool) {
		t.Helper()
		if got := r.Read(device.Running); strings.Contains(got, v.shown) != shown || strings.Contains(got, v.gone) != gone {
			t.Fatalf("%s: want %q %v and %q %v in\n%s", step, v.shown, shown, v.gone, gone, got)
		}
	}
	tracked := func(dc *v1alpha1.DeviceConfig, reason string) {
		t.Helper()
		if d.Await(dc, v1alpha1.PhaseConfirmed, reason); meta.IsStatusConditionFalse(dc.Status.Conditions, v1alpha1.ConditionTracked) {
			t.Fatalf("not tracked:\n%s", world.YAML(dc))
		}
	}
	dc := &v1alpha1.DeviceConfig{ObjectMeta: d.Meta("part")}
	apply := func(content string) {
		t.Helper()
		config := "xml: |\n      " + strings.ReplaceAll(strings.Replace(v.wrap, "%s", content, 1), "\n", "\n      ")
		if v.wrap[0] != '<' {
			config = "data:\n      " + strings.Replace(v.wrap, "%s", content, 1)
		}
		_, err := d.Lab.Apply(t.Context(), []byte("apiVersion: netconf.belay.dev/v1alpha1\nkind: DeviceConfig\nmetadata: {name: part, namespace: "+d.Namespace+
			"}\nspec:\n  deviceRef: {name: edge}\n  health: {initialDelay: 0s, period: 1s, successThreshold: 1}\n  config:\n    "+config))
		d.Must(err)
		tracked(dc, "Confirmed")
	}

	apply(v.kept + v.pruned)
	expect("edit", true, true)
	apply(v.kept)
	expect("prune", true, false)

	pruned := r.Read(device.Running)
	r.HandEdit(v.removal)
	expect("hand edit", false, false)
	d.belay(0, "resync", "edge")
	if got := r.Read(device.Running); got != pruned {
		t.Fatalf("drift was not repaired:\n%s", got)
	}

	d.belay(0, "import", "edge").prints(v.imported, v.shown).lacks(v.secret).apply()
	whole := &v1alpha1.DeviceConfig{ObjectMeta: d.Meta("edge")}
	tracked(whole, "Unchanged")
	d.Edit(whole, func() { whole.Spec.DeletionPolicy = v1alpha1.DeletionOrphan })
	d.Remove(whole)
	d.AwaitGone(whole)

	d.Remove(dc)
	d.AwaitGone(dc)
	if got := r.Read(device.Running); got != before {
		t.Errorf("after the revert running is\n%s\nand it was\n%s", got, before)
	}
}

// front serves a router over SSH, with its replies rewritten.
func (v vendor) front(d *desk, r *world.Router) (address string, key ssh.PublicKey) {
	host, err := sshkey.New()
	d.Must(err)
	config := &ssh.ServerConfig{PasswordCallback: func(ssh.ConnMetadata, []byte) (*ssh.Permissions, error) { return &ssh.Permissions{}, nil }}
	config.AddHostKey(host.Signer)
	listener, err := new(net.ListenConfig).Listen(d.T.Context(), "tcp", "127.0.0.1:0")
	d.Must(err)
	d.T.Cleanup(func() { _ = listener.Close() })
	serve := func(conn net.Conn) {
		defer conn.Close()
		_, channels, requests, err := ssh.NewServerConn(conn, config)
		if err != nil {
			return
		}
		go ssh.DiscardRequests(requests)
		for offer := range channels {
			if channel, requests, err := offer.Accept(); err == nil {
				if subsystem := <-requests; subsystem != nil && subsystem.Reply(true, nil) == nil {
					go ssh.DiscardRequests(requests)
					_ = r.ServeSession(&rewriter{ReadWriteCloser: channel, t: d.T, rewrite: v.speak}, world.Username)
				}
			}
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go serve(conn)
		}
	}()
	return listener.Addr().String(), host.PublicKey()
}

type rewriter struct {
	io.ReadWriteCloser

	t       *testing.T
	rewrite func(string) string
	mu      sync.Mutex
	message []byte
}

func (w *rewriter) Read(p []byte) (int, error) {
	n, err := w.ReadWriteCloser.Read(p)
	if bytes.Contains(p[:n], []byte("choice-ident")) {
		w.t.Errorf("Junos was sent the keys of its YANG: %s", p[:n])
	}
	return n, err
}

func (w *rewriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.message = append(w.message, p...); !bytes.HasSuffix(bytes.TrimSpace(w.message), []byte("]]>]]>")) {
		return len(p), nil
	}
	message := string(w.message)
	if w.message = nil; strings.Contains(message, "<configuration ") {
		message = w.rewrite(message)
	}
	_, err := io.WriteString(w.ReadWriteCloser, message)
	return len(p), err
}
