package controllers_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func applyManifest(w *world.World, kind, name, spec string) {
	w.T.Helper()
	manifest := fmt.Sprintf("{apiVersion: netconf.belay.dev/v1alpha1, kind: %s, metadata: {name: %s}, spec: %s}", kind, name, spec)
	_, err := w.Lab.Apply(w.T.Context(), []byte("---\n"+manifest), "--namespace", w.Namespace)
	w.Must(err)
}

func warningIn(conditions []metav1.Condition) string {
	if c := meta.FindStatusCondition(conditions, v1alpha1.ConditionWarning); c != nil {
		return c.Message
	}
	return ""
}

func TestAMisspeltOperationIsRefusedAndCreatesNothing(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	for name, c := range map[string]struct{ entry, key, says string }{
		"misspelt":   {entry: `nc:opertion="delete"`, says: "did you mean operation?"},
		"namespace":  {entry: `xmlns:x="urn:ietf:params:xml:ns:netconf:base:1.1" x:operation="delete"`, says: "NETCONF's is in"},
		"on-the-key": {key: `nc:operation="delete"`, says: "put operation on <route>"},
	} {
		dc := w.Config(name, "edge", `<routing xmlns="urn:belay:device" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0">
			<route `+c.entry+`><prefix `+c.key+`>192.0.2.0/24</prefix><next-hop>198.51.100.1</next-hop></route></routing>`)
		w.Add(dc)
		wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonInvalidConfig), "line 2", c.says)
	}
	r.Expect("")
}

// switchWithPort is a world with the router "edge", whose model has a leaf of type empty.
func switchWithPort(t *testing.T) (*world.World, *world.Router) {
	t.Helper()
	w, file := world.New(t), filepath.Join(t.TempDir(), "sw.yang")
	w.Must(os.WriteFile(file, []byte(`module sw { namespace "urn:sw"; prefix sw;
		container port { leaf name { type string; } leaf shutdown { type empty; } } }`), 0o600))
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Modules: []string{file}})
	w.Must(err)
	return w, w.Router("edge", netconfd.Options{Modules: modules}, inSite)
}

const (
	portUp   = "<port><name>p</name></port>"
	portShut = "<port><name>p</name><shutdown/></port>"
)

func portSpec(shutdown string) string {
	return `health: {successThreshold: 1}, config: {data: {"sw:port": {name: p, shutdown: ` + shutdown + `}}}`
}

func TestANullThatKubectlDropsIsWarnedOfAndTheOtherSpellingsShutThePort(t *testing.T) {
	t.Parallel()
	w, r := switchWithPort(t)
	dc := &v1alpha1.DeviceConfig{ObjectMeta: w.Meta("port")}
	apply := func(shutdown, want string) (revision string) {
		t.Helper()
		applyManifest(w, "DeviceConfig", dc.Name, "{deviceRef: {name: edge}, "+portSpec(shutdown)+"}")
		w.Await(dc, v1alpha1.PhaseConfirmed, "")
		w.AwaitThat(dc, "warned of null alone", func() bool {
			return strings.Contains(warningIn(dc.Status.Conditions), "/sw:port/shutdown is null") == (shutdown == "null")
		})
		r.Expect(want)
		return dc.Status.Revision
	}
	apply("null", portUp)
	apply("true", portShut)
	apply("null", portUp)
	if written, mangled := apply("[null]", portShut), apply("[]", portShut); written != mangled {
		t.Errorf("[null] is revision %s and [] is %s, so an approval from Argo CD would miss", written, mangled)
	}
}

func TestARolloutWarnsOfANullAndFinishes(t *testing.T) {
	t.Parallel()
	w, r := switchWithPort(t)
	ro := &v1alpha1.ConfigRollout{ObjectMeta: w.Meta("ports")}
	finishes := func(want string) {
		t.Helper()
		awaitRollout(w, ro, v1alpha1.PhaseConfirmed, "")
		w.AwaitThat(ro, "warned", func() bool { return strings.Contains(warningIn(ro.Status.Conditions), "/sw:port/shutdown is null") })
		r.Expect(want)
	}
	applyManifest(w, "ConfigRollout", ro.Name, "{targets: [{deviceRef: {name: edge}}], template: {spec: {"+portSpec("null")+"}}}")
	finishes(portUp)

	// An update, unlike a patch, gets the null into the cluster.
	ro.Annotations = nil
	ro.Spec.Template.Spec.Config.Data = &runtime.RawExtension{Raw: []byte(`{"sw:port":{"name":"p","shutdown":null}}`)}
	w.Must(w.Update(t.Context(), ro))
	finishes(portShut)
}

func TestALoginWorksAsAnEditorSavedItOrTheCauseIsNamed(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(world.Password + "\r\n")
	w.Must(err)
	dc := w.Config("name", "edge", hostname("new"))
	w.Edit(r.Secret, func() { r.Secret.Data["ssh-privatekey"] = []byte("PuTTY-User-Key-File-3: ssh-ed25519\r\n") })
	w.AwaitThat(r.Device, "refused", func() bool { return world.Ready(r.Device.Status.Conditions).Reason == v1alpha1.ReasonInvalidDevice })
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonInvalidDevice), "is a PuTTY key", "puttygen")

	w.Edit(r.Secret, func() {
		r.Secret.Data = map[string][]byte{"username": []byte("\uFEFF" + world.Username + "\r\n \r\n"), "password": []byte(wide)}
	})
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	r.Expect(hostname("new"))
}

func TestBelaysOwnWordsGiveNoSecretAway(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	for i, password := range []string{"correct horse", "password", "device"} {
		r := w.Router(fmt.Sprint("r", i), netconfd.Options{})
		w.Edit(r.Secret, func() { r.Secret.Data["password"] = []byte(password) })
		w.AwaitThat(r.Device, "refused", func() bool { return world.Ready(r.Device.Status.Conditions).Reason == v1alpha1.ReasonLoginRefused })
		dc := w.Config(r.Device.Name, r.Device.Name, hostname("new"))
		w.Add(dc)
		wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonLoginRefused), "the device refused the password. Correct the Secret")
	}

	// The same goes for a value from a Secret, while what the device says of it is hidden.
	w.Router("edge", netconfd.Options{})
	w.Add(w.Secret("values", map[string]string{"a": "refused", "b": "before the change", "c": "holds elements"}))
	for name, c := range map[string]struct {
		xml   string
		phase v1alpha1.Phase
		says  []string
	}{
		"rejected": {interfaces(iface("eth0", "<mtu>${a}</mtu>")), v1alpha1.PhaseFailed, []string{"edge refused <edit-config>", "[redacted]"}},
		"checked":  {system("<location>${b}</location>"), v1alpha1.PhaseRolledBack, []string{"already failing before the change"}},
		"invalid":  {system("${c}"), v1alpha1.PhaseFailed, []string{"<system> holds elements, not text"}},
	} {
		dc := w.Config(name, "edge", c.xml, uplinkIsUp)
		dc.Spec.ValuesFrom = []v1alpha1.ValuesSource{{SecretRef: &v1alpha1.Reference{Name: "values"}}}
		w.Add(dc)
		wantIn(t, w.Await(dc, c.phase, ""), c.says...)
	}
}
