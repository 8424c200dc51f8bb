//go:build interop

package plan_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// yuma is one DeviceConfig on Yuma123.
type yuma struct {
	*testing.T
	session *device.Session
	schemas *schema.Cache
	ledger  *plan.Ledger
}

func startYuma(t *testing.T, options ...peer.YumaOptions) *yuma {
	t.Helper()
	server := peer.StartYuma(t, options...)
	session := must(new(device.Dialer).Open(t.Context(), device.Target{
		Name: "yuma", Address: server.Address, Username: server.User, PrivateKey: string(server.PrivateKey), HostKeys: []string{server.Fingerprint()},
	}))
	t.Cleanup(session.Close)
	return &yuma{T: t, session: session, schemas: schema.NewCache()}
}

func (y *yuma) get(d device.Datastore, filter []*xmltree.Element) []*xmltree.Element {
	return must(y.session.GetConfig(y.Context(), d, filter))
}

func (y *yuma) edit(edit []*xmltree.Element) {
	y.Helper()
	if err := y.session.EditConfig(y.Context(), device.Candidate, edit); err != nil {
		y.Fatalf("%s: %v", xmltree.Append(nil, edit...), err)
	}
}

func (y *yuma) reader(store device.Datastore) plan.Reader {
	return func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		return y.session.ReadScope(y.Context(), store, filter)
	}
}

func (y *yuma) commit() {
	y.Helper()
	if err := y.session.Commit(y.Context(), device.CommitOptions{}); err != nil {
		y.Fatal(err)
	}
}

func (y *yuma) byHand(xml string) {
	y.Helper()
	y.edit(elements(xml))
	y.commit()
}

// apply takes a change through the steps that the operator takes. Nil releases.
func (y *yuma) apply(desired *source.Config) {
	y.Helper()
	r := alone(desired, y.ledger, schema.Schema{})
	if desired != nil {
		r.Schema = must(y.schemas.For(y.Context(), schema.CatalogOf(y.session), schema.Supplied{}, desired, y.ledger))
	}
	before := y.get(device.Running, nil)
	next := must(r.Plan(y.reader(device.Running)))
	if len(next.Shares[0].Notes) > 0 {
		y.Fatal(next.Shares[0].Notes)
	}
	y.edit(next.Edit)
	candidate := y.get(device.Candidate, nil)
	found := must(next.VerifyCandidate(y.reader(device.Candidate), y.reader(device.Running)))
	if y.ledger = stored(found.Ledgers[0]); found.Contradiction != nil || len(y.ledger.Unverified()) > 0 {
		y.Errorf("contradicted: %v; unverified: %q", found.Contradiction, y.ledger.Unverified())
	}
	for _, o := range []xmldiff.Options{{Ordered: true}, {Schema: r.Schema.YANG, Ordered: true}} {
		y.wantVerdict(o.Witness(before, candidate), xmldiff.Old)
		defer y.wantVerdict(o.Witness(before, candidate), xmldiff.New)
	}
	y.commit()
	y.wantDrift()
	if r.Members[0].Own = y.ledger; len(must(r.Plan(y.reader(device.Running))).Edit) > 0 {
		y.Error("a second plan is not empty")
	}
}

func (y *yuma) wantVerdict(w *xmldiff.Witness, want xmldiff.Verdict) {
	y.Helper()
	if got := w.Judge(y.get(device.Running, w.Filter())); got != want {
		y.Errorf("the witness says %v, want %v", got, want)
	}
}

func (y *yuma) wantDrift(want ...string) {
	y.Helper()
	if got := lines(y.ledger.Drift(must(y.ledger.Read(y.reader(device.Running))), plan.Ignore{})); !slices.Equal(got, want) {
		y.Errorf("drift: got %q, want %q", got, want)
	}
}

func (y *yuma) want(xml string) {
	y.Helper()
	want := elements(xml)
	var filter []*xmltree.Element
	for _, e := range want {
		filter = append(filter, xmltree.New(e.Space, e.Name))
	}
	if diff := (xmldiff.Options{Ordered: true}).Diff(want, y.get(device.Running, filter)); len(diff) > 0 {
		y.Errorf("unexpected on the device: %q", lines(diff))
	}
}

func TestInteropYumaApplyShrinkDriftRepairAndDelete(t *testing.T) {
	const ethernet = `<type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type>`
	interfaces := func(entries ...string) string {
		return `<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface>` + strings.Join(entries, "</interface><interface>") + "</interface></interfaces>"
	}
	ipv4 := func(subnet string) string {
		return `<ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"><address><ip>192.0.2.1</ip>` + subnet + "</address></ipv4>"
	}
	const ipv6 = `<ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"><mtu>1400</mtu><address><ip>2001:DB8::1</ip><prefix-length>64</prefix-length></address></ipv6>`
	eth0 := "<name>eth0</name>" + ethernet + "<description>by hand</description>" + ipv4("<netmask>255.255.255.0</netmask>")
	y := startYuma(t)
	y.byHand(interfaces(eth0))

	long := "<description>" + strings.Repeat("ours ", 40) + "only</description>"
	ours := "<name>eth0</name>" + long + ipv4("<prefix-length>25</prefix-length>")
	y.apply(config(interfaces(ours+"<enabled>false</enabled>", "<name>eth1</name>"+ethernet+ipv6, "<name>eth2</name>"+ethernet)))
	y.want(interfaces(ours+ethernet+"<enabled>false</enabled>", "<name>eth1</name>"+ethernet+ipv6, "<name>eth2</name>"+ethernet))

	// Yuma123 does not show a value that is the default.
	shrunk := config(interfaces(ours, "<name>eth1</name>"+ethernet+"<enabled>true</enabled>"))
	y.apply(shrunk)
	y.byHand(interfaces("<name>eth0</name><description>drift</description>", "<name>eth1</name><description>theirs</description>"))
	y.wantDrift(`~ /interfaces/interface[name='eth0']/description: "(as in the spec)" -> "drift"`)
	y.apply(shrunk)
	y.want(interfaces(ours+ethernet, "<name>eth1</name>"+ethernet+"<description>theirs</description>"))

	y.apply(nil)
	y.want(interfaces(eth0, "<name>eth1</name>"+ethernet+"<description>theirs</description>"))
}

func TestInteropYumaOrderReplaceAndLeafLists(t *testing.T) {
	dir := t.TempDir()
	module := filepath.Join(dir, "box.yang")
	must(0, os.WriteFile(module, []byte(strings.Replace(moduleText("box"), "anydata notes;", "", 1)), 0o600))
	y := startYuma(t, peer.YumaOptions{Modules: []string{module}, ModuleDirs: []string{dir}})
	base := rules("a", "b", "c") + system("<search>x</search><search>y</search><manual>1</manual>") + port("e0", copper+"<mtu>1</mtu>")
	y.byHand(base)
	y.apply(config(strings.Replace(rules("c", "n", "b"), "<acl", `<acl nc:operation="replace"`, 1) +
		system(`<search>n</search><gps><delay>1</delay></gps>`) + `<ports nc:operation="replace"><port><name>e1</name>` + copper + "</port></ports>"))
	y.want(rules("c", "n", "b") + system("<search>x</search><search>y</search><search>n</search><gps><delay>1</delay></gps>") + port("e1", copper))
	y.apply(nil)
	y.want(base)
}

// noModules is a device that offers none, so that they come from the user.
type noModules struct{ schema.Catalog }

func (noModules) Fingerprint() string                           { return "" }
func (noModules) Announced() []schema.Module                    { return nil }
func (noModules) List(context.Context) ([]schema.Module, error) { return nil, nil }

func TestInteropRouterConfigurationsAsDataEqualTheirXML(t *testing.T) {
	corpus := peer.Corpus(t)
	var modules schema.Supplied
	for _, file := range must(filepath.Glob(filepath.Join(corpus, "yang/ietf/*.yang"))) {
		modules.Files = append(modules.Files, must(os.ReadFile(file)))
	}
	files := must(filepath.Glob(filepath.Join(corpus, "router-configs/*/*.json")))
	if len(files) != 50 {
		t.Fatalf("found %d configurations", len(files))
	}
	schemas := schema.NewCache()
	planOf := func(file string) (*plan.Plan, schema.Schema) {
		c := must(source.Read(source.Source{Text: must(os.ReadFile(file))}))
		model := must(schemas.For(t.Context(), noModules{}, modules, c))
		return must(alone(c, nil, model).Plan(holding(nil))), model
	}
	for _, file := range files {
		xmlFile := strings.TrimSuffix(file, "json") + "xml"
		want := must(xmltree.ParseAll(must(os.ReadFile(xmlFile))))
		for _, file := range []string{file, xmlFile} {
			got, model := planOf(file)
			if diff := (xmldiff.Options{Schema: model.YANG}).Diff(want, got.Edit); len(diff)+len(got.Shares[0].Notes) > 0 {
				t.Errorf("%s: %q %q", file, lines(diff), got.Shares[0].Notes)
			}
		}
	}
}

func TestInteropRecordedRepliesCanBePastedAndImported(t *testing.T) {
	files := must(filepath.Glob(filepath.Join(peer.Corpus(t), "device-replies/*.xml")))
	if len(files) != 3 {
		t.Fatalf("found %d replies", len(files))
	}
	for _, file := range files {
		edit := must(alone(must(source.Read(source.Source{Text: must(os.ReadFile(file))})), nil, schema.Schema{}).Plan(holding(nil))).Edit
		if text := string(xmltree.Append(nil, edit...)); strings.Contains(text, "commit-seconds") || strings.Contains(text, "rpc-reply") {
			t.Errorf("%s keeps its wrapper or volatile attributes", file)
		}
		stripped, paths := redact.StripPasswords(edit, nil)
		if len(paths) == 0 || strings.Contains(string(xmltree.Append(nil, stripped...)), "REDACTED") {
			t.Errorf("%s keeps a password", file)
		}
	}
}
