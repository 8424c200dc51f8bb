package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
)

const pollInterval = 250 * time.Millisecond

// A site is one test's namespace.
type site struct {
	*testing.T
	namespace string
	// shard is that of the Devices registered from now on. Empty leaves them to the shared operator.
	shard string
}

// newSite makes the test parallel.
func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{T: t, namespace: cluster.Namespace(t)}
	s.showOnFailure("the shared operator", shared.Process, s.namespace)
	return s
}

// newShardedSite is for a test that starts its own operators.
func newShardedSite(t *testing.T) *site {
	s := newSite(t)
	s.shard = s.namespace
	return s
}

// showOnFailure logs the lines of a process's output that contain a text.
func (s *site) showOnFailure(name string, p *child.Process, text string) {
	s.Cleanup(func() {
		if !s.Failed() {
			return
		}
		var shown strings.Builder
		for line := range strings.Lines(p.Output()) {
			if strings.Contains(line, text) && !strings.Contains(line, `"msg":"Starting`) {
				shown.WriteString(line)
			}
		}
		s.Logf("%s:\n%s", name, &shown)
	})
}

func (s *site) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) kubectl(args ...string) string {
	s.Helper()
	out, err := cluster.Kubectl(s.Context(), append(args, "--namespace", s.namespace)...)
	s.check(err)
	return out
}

// apply gives kubectl one of Belay's resources. The spec is YAML, indented by two spaces.
func (s *site) apply(kind, name, spec string) {
	s.Helper()
	labels := "{}"
	if s.shard != "" && kind != "DeviceConfig" {
		labels = fmt.Sprintf("{%s: %s}", v1alpha1.ShardLabel, s.shard)
	}
	manifest := fmt.Sprintf("apiVersion: %s\nkind: %s\nmetadata: {name: %s, labels: %s}\nspec:%s\n", v1alpha1.GroupVersion, kind, name, labels, spec)
	_, err := cluster.Apply(s.Context(), []byte(manifest), "--namespace", s.namespace)
	s.check(err)
}

// quickly confirms after the first passing round.
const quickly = `
  health: {period: 1s, successThreshold: 1}`

func (s *site) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: s.namespace, Name: name}
}

func (s *site) get(name string, into client.Object) error {
	return cluster.Client.Get(s.Context(), client.ObjectKey{Namespace: s.namespace, Name: name}, into)
}

// eventually polls until there is no objection.
func (s *site) eventually(interval time.Duration, objection func() error) {
	s.Helper()
	for giveUp := time.Now().Add(lab.WaitLimit); ; time.Sleep(interval) {
		err := objection()
		if err == nil {
			return
		}
		if time.Now().After(giveUp) {
			s.Fatal(err)
		}
	}
}

// await returns an object once it is as wanted.
func await[T any, P interface {
	*T
	client.Object
}](s *site, name, what string, wanted func(P) bool) P {
	s.Helper()
	var object P
	s.eventually(pollInterval, func() error {
		object = new(T)
		if err := s.get(name, object); err != nil || wanted(object) {
			return err
		}
		object.SetManagedFields(nil)
		text, _ := yaml.Marshal(object)
		return fmt.Errorf("%s is not %s:\n%.8000s", name, what, text)
	})
	return object
}

func ready(conditions []metav1.Condition) metav1.Condition {
	if c := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady); c != nil {
		return *c
	}
	return metav1.Condition{}
}

// awaitPhase waits until a DeviceConfig's present spec is in a phase for a reason.
func (s *site) awaitPhase(name string, phase v1alpha1.Phase, reason string) *v1alpha1.DeviceConfig {
	s.Helper()
	return await(s, name, fmt.Sprintf("%s (%s)", phase, reason), func(dc *v1alpha1.DeviceConfig) bool {
		return dc.Status.ObservedGeneration == dc.Generation && dc.Status.Phase == phase && ready(dc.Status.Conditions).Reason == reason
	})
}

func (s *site) awaitConfirmed(name string) *v1alpha1.DeviceConfig {
	s.Helper()
	return await(s, name, "Confirmed", func(dc *v1alpha1.DeviceConfig) bool {
		return dc.Status.ObservedGeneration == dc.Generation && dc.Status.Phase == v1alpha1.PhaseConfirmed
	})
}

// awaitRollout waits until a ConfigRollout's present spec is in a phase.
func (s *site) awaitRollout(name string, phase v1alpha1.Phase) *v1alpha1.ConfigRollout {
	s.Helper()
	return await(s, name, string(phase), func(r *v1alpha1.ConfigRollout) bool {
		return r.Status.ObservedGeneration == r.Generation && r.Status.Phase == phase
	})
}

// awaitDevice waits until a Device's Ready condition has a reason, and returns its message.
func (s *site) awaitDevice(name, reason string) string {
	s.Helper()
	return ready(await(s, name, reason, func(d *v1alpha1.Device) bool {
		return d.Status.ObservedGeneration == d.Generation && ready(d.Status.Conditions).Reason == reason
	}).Status.Conditions).Message
}

func (s *site) wantText(text string, parts ...string) {
	s.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			s.Errorf("no %q in: %s", part, text)
		}
	}
}

// wantHistory compares the outcomes of all changes, newest first.
func (s *site) wantHistory(dc *v1alpha1.DeviceConfig, want ...v1alpha1.Phase) {
	s.Helper()
	var got []v1alpha1.Phase
	for _, entry := range dc.Status.History {
		got = append(got, entry.Outcome)
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.Errorf("the history of %s is %v, want %v: %+v", dc.Name, got, want, dc.Status.History)
	}
}
