package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/cli-runtime/pkg/genericiooptions"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func TestMain(m *testing.M) { world.Main(m) }

// desk is a world with the router "edge", and someone who runs the plugin.
type desk struct {
	*world.World

	edge *world.Router
}

func newDesk(t *testing.T) *desk {
	t.Helper()
	t.Parallel()
	w := world.New(t)
	return &desk{w, w.Router("edge", netconfd.Options{})}
}

// stream is output that can be read while it is written.
type stream struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *stream) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *stream) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// invocation is one run of the plugin.
type invocation struct {
	d         *desk
	args      []string
	out, err  stream
	interrupt func()
	done      chan struct{}
	code      int
}

func (d *desk) start(stdin string, args ...string) *invocation {
	ctx, cancel := context.WithCancel(d.T.Context())
	i := &invocation{d: d, args: args, interrupt: cancel, done: make(chan struct{})}
	cluster := []string{"--kubeconfig", d.Lab.Kubeconfig, "--namespace", d.Namespace}
	streams := genericiooptions.IOStreams{In: strings.NewReader(stdin), Out: &i.out, ErrOut: &i.err}
	go func() {
		defer close(i.done)
		i.code = run(ctx, slices.Concat(args[:1], cluster, args[1:]), plugin.Options{IOStreams: streams, Clock: d.Clock})
	}()
	return i
}

// belay runs a command to its end, and requires an exit code.
func (d *desk) belay(code plugin.Exit, args ...string) *invocation {
	d.T.Helper()
	return d.start("", args...).ends(code)
}

// ends also holds every command to what none may print.
func (i *invocation) ends(code plugin.Exit) *invocation {
	t := i.d.T
	t.Helper()
	i.d.Eventually(func() string {
		select {
		case <-i.done:
			return ""
		default:
			return "it does not end: " + i.String()
		}
	})
	if i.code != int(code) {
		t.Fatalf("the exit code is %d, want %d: %s", i.code, code, i)
	}
	if strings.ContainsFunc(i.out.String()+i.err.String(), func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
		t.Errorf("a control character is printed: %q", i)
	}
	return i.lacks(world.Password)
}

func (i *invocation) String() string {
	return "kubectl belay " + strings.Join(i.args, " ") + "\n" + i.out.String() + "stderr:\n" + i.err.String()
}

func (i *invocation) contains(s *stream, parts []string) *invocation {
	i.d.T.Helper()
	for _, part := range parts {
		if !strings.Contains(s.String(), part) {
			i.d.T.Errorf("%q is missing from: %s", part, i)
		}
	}
	return i
}

func (i *invocation) prints(parts ...string) *invocation {
	i.d.T.Helper()
	return i.contains(&i.out, parts)
}

func (i *invocation) notes(parts ...string) *invocation {
	i.d.T.Helper()
	return i.contains(&i.err, parts)
}

func (i *invocation) lacks(parts ...string) *invocation {
	i.d.T.Helper()
	for _, part := range parts {
		if strings.Contains(i.out.String()+i.err.String(), part) {
			i.d.T.Errorf("%q is in: %s", part, i)
		}
	}
	return i
}

func (i *invocation) reaches(text string) *invocation {
	i.d.T.Helper()
	i.d.Eventually(func() string {
		if strings.Contains(i.out.String()+i.err.String(), text) {
			return ""
		}
		return text + " never came: " + i.String()
	})
	return i
}

func (i *invocation) decode(into any) {
	i.d.T.Helper()
	i.d.Must(json.Unmarshal([]byte(i.out.String()), into))
}

// apply pipes the output to the real kubectl.
func (i *invocation) apply() {
	i.d.T.Helper()
	_, err := i.d.Lab.Apply(i.d.T.Context(), []byte(i.out.String()))
	i.d.Must(err)
}

func system(content string) string {
	return `<system xmlns="urn:belay:device">` + content + `</system>`
}

func hostname(name string) string { return system("<hostname>" + name + "</hostname>") }

var neverPasses = world.XPathCheck("uplink", "/interfaces/interface[name='wan0']/oper-status = 'up'")

func (d *desk) confirmed(dc *v1alpha1.DeviceConfig) *v1alpha1.DeviceConfig {
	d.T.Helper()
	d.Add(dc)
	d.Await(dc, v1alpha1.PhaseConfirmed, "")
	return dc
}

func (d *desk) change(dc *v1alpha1.DeviceConfig, xml string, outcome v1alpha1.Phase, checks ...v1alpha1.Check) (revision string) {
	d.T.Helper()
	d.Edit(dc, func() { dc.Spec.Config.XML, dc.Spec.Health.Checks = xml, checks })
	d.Await(dc, outcome, "")
	return dc.Status.Revision
}

// awaitingApproval returns the DeviceConfig "name" in the middle of its window.
func (d *desk) awaitingApproval() *v1alpha1.DeviceConfig {
	d.T.Helper()
	dc := d.Config("name", "edge", hostname("new"))
	dc.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	d.Add(dc)
	d.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	return dc
}

func (d *desk) manifests(objects ...client.Object) string {
	d.T.Helper()
	var documents []string
	for _, object := range objects {
		kind, err := d.GroupVersionKindFor(object)
		d.Must(err)
		object.GetObjectKind().SetGroupVersionKind(kind)
		text, err := yaml.Marshal(object)
		d.Must(err)
		documents = append(documents, string(text))
	}
	return strings.Join(documents, "---\n")
}

func (d *desk) file(content string) string {
	d.T.Helper()
	path := filepath.Join(d.T.TempDir(), "change.yaml")
	d.Must(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// leftovers names what the plugin or the operator made for a command.
func (d *desk) leftovers() (names []string) {
	d.T.Helper()
	ours, core := v1alpha1.GroupVersion, corev1.SchemeGroupVersion
	for _, kind := range []schema.GroupVersionKind{
		ours.WithKind("DeviceList"), ours.WithKind("DeviceConfigList"), core.WithKind("SecretList"), core.WithKind("ConfigMapList"),
	} {
		list := &metav1.PartialObjectMetadataList{}
		list.SetGroupVersionKind(kind)
		d.Must(d.List(d.T.Context(), list, client.InNamespace(d.Namespace)))
		for _, item := range list.Items {
			if strings.HasPrefix(strings.TrimPrefix(item.Name, record.SecretName("")), "belay-") {
				names = append(names, item.Name)
			}
		}
	}
	return names
}

// expectNoLeftovers allows for a record, which the operator removes after its DeviceConfig.
func (d *desk) expectNoLeftovers() {
	d.T.Helper()
	isRecord := func(name string) bool { return strings.HasPrefix(name, record.SecretName("")) }
	if names := slices.DeleteFunc(d.leftovers(), isRecord); len(names) > 0 {
		d.T.Errorf("left behind: %v", names)
		return
	}
	d.Eventually(func() string { return strings.Join(d.leftovers(), ", ") })
}

func TestMistakesInTheCommandLineSayWhatToDo(t *testing.T) {
	d := newDesk(t)
	for want, args := range map[string][]string{
		"the usage is: kubectl belay extend NAME DURATION": {"extend", "name"},
		"the usage is: kubectl belay status [NAME]":        {"status", "--watch", ""},
		"not a duration such as 15m":                       {"extend", "name", "15"},
		"from 1s to 168h":                                  {"extend", "name", "200h"},
		"Give json":                                        {"status", "-o", "xml"},
		"there is no nobody in namespace":                  {"status", "nobody"},
		"is not NAME, deviceconfig/NAME":                   {"abort", "pod/name"},
		"no DeviceConfig or ConfigRollout to watch":        {"status", "--watch"},
		`"nowhere" not found`:                              {"blame", "nowhere"},
		"cannot be a resource's name":                      {"add-device", "Edge_2", "127.0.0.1"},
		"--filter is not XML":                              {"import", "edge", "--filter", "/system"},
		`"kubectl belay". Did you mean status?`:            {"stauts", "--watch"},
		`"filename" not set`:                               {"diff"},
	} {
		d.belay(plugin.ExitError, args...).notes(want)
	}
}

func TestCompletionOffersNamesOfTheRightKind(t *testing.T) {
	d := newDesk(t)
	d.Add(d.Config("uplink", "absent", hostname("a")), d.Config("ntp", "absent", hostname("b")))
	d.belay(0, "__complete", "status", "u").prints("uplink\n").lacks("ntp")
	d.belay(0, "__complete", "blame", "").prints("edge\n").lacks("uplink")
}
