package restore_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

var seed = flag.Uint64("seed", 1, "seed of the orders of restored objects, and of the random edits")

func TestMain(m *testing.M) { world.MainWith(m, lab.Options{ControllerManager: true}) }

// site is a world whose operator can be stopped, and whose routers all start as original.
type site struct {
	*world.World

	routers map[string]*world.Router
	stop    func()
}

const original = `<system xmlns="urn:belay:device"><hostname>original</hostname></system>`

// named overwrites one value and adds another.
func named(name string) string {
	return `<system xmlns="urn:belay:device"><hostname>` + name + `</hostname><location>rack</location></system>`
}

func newSite(t *testing.T) *site {
	t.Helper()
	t.Parallel()
	s := &site{World: world.NewIdle(t), routers: map[string]*world.Router{}}
	s.start()
	return s
}

func (s *site) start() { s.stop = s.StartOperator(controllers.Options{}) }

func (s *site) router(name string, tweaks ...func(*v1alpha1.Device)) *world.Router {
	s.T.Helper()
	atOnce := func(d *v1alpha1.Device) { d.Spec.SettleTime = world.Duration(0) }
	r := s.Router(name, netconfd.Options{}, append(tweaks, atOnce)...)
	r.HandEdit(original)
	s.routers[name] = r
	return r
}

func selected(d *v1alpha1.Device) { metav1.SetMetaDataLabel(&d.ObjectMeta, "site", "ams") }

// config returns a DeviceConfig that has its Device's name, and that one round decides.
func (s *site) config(device, xml string) *v1alpha1.DeviceConfig {
	dc := s.Config(device, device, xml)
	dc.Spec.Health.SuccessThreshold, dc.Spec.Health.FailureThreshold = 1, 1
	dc.Spec.Health.Period = world.Duration(time.Second)
	return dc
}

func (s *site) confirm(dc *v1alpha1.DeviceConfig) *v1alpha1.DeviceConfig {
	s.T.Helper()
	s.Add(dc)
	s.Await(dc, v1alpha1.PhaseConfirmed, "")
	s.AwaitThat(dc, "aware of its record", func() bool { return dc.Annotations[v1alpha1.RecordAnnotation] != "" })
	return dc
}

// rollout returns one over the selected routers, with a canary.
func (s *site) rollout(xml string) *v1alpha1.ConfigRollout {
	return &v1alpha1.ConfigRollout{ObjectMeta: s.Meta("names"), Spec: v1alpha1.ConfigRolloutSpec{
		Targets:  []v1alpha1.RolloutTarget{{Selector: &metav1.LabelSelector{MatchLabels: map[string]string{"site": "ams"}}}},
		Template: v1alpha1.RolloutTemplate{Spec: s.config("", xml).Spec.ChangeSpec},
		Waves:    []intstr.IntOrString{intstr.FromInt32(1)},
	}}
}

func (s *site) rollOut(ro *v1alpha1.ConfigRollout) *v1alpha1.ConfigRollout {
	s.T.Helper()
	s.Add(ro)
	s.awaitRollout(ro, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	return ro
}

func (s *site) awaitRollout(ro *v1alpha1.ConfigRollout, phase v1alpha1.Phase, reason string) string {
	s.T.Helper()
	s.AwaitThat(ro, fmt.Sprint(phase, " ", reason), func() bool {
		return ro.Status.ObservedGeneration == ro.Generation && ro.Status.Phase == phase && world.Ready(ro.Status.Conditions).Reason == reason
	})
	return world.Ready(ro.Status.Conditions).Message
}

func (s *site) child(ro *v1alpha1.ConfigRollout, device string) *v1alpha1.DeviceConfig {
	return &v1alpha1.DeviceConfig{ObjectMeta: s.Meta(ro.Name + "-" + device)}
}

func (s *site) recordOf(dc *v1alpha1.DeviceConfig) *corev1.Secret {
	return &corev1.Secret{ObjectMeta: s.Meta(record.SecretName(dc.Name))}
}

// force removes an object whatever its finalizers.
func (s *site) force(object client.Object) {
	s.T.Helper()
	s.Edit(object, func() { object.SetFinalizers(nil) })
	s.Must(client.IgnoreNotFound(s.Delete(s.T.Context(), object)))
}

// noCommits returns a function that fails if Belay has changed a router since.
func (s *site) noCommits() (check func(when string)) {
	count := func(r *world.Router) (n int) {
		for line := range strings.Lines(r.Audit()) {
			if strings.Contains(line, `"user":"`+world.Username+`"`) && strings.Contains(line, `"datastore":"running"`) {
				n++
			}
		}
		return n
	}
	before := map[string]int{}
	for name, r := range s.routers {
		before[name] = count(r)
	}
	return func(when string) {
		s.T.Helper()
		for name, r := range s.routers {
			if count(r) != before[name] {
				s.T.Fatalf("%s got a commit %s:\n%s", name, when, r.Audit())
			}
		}
	}
}

// quiesce returns once the operator has seen all that exists now, and is at rest. A
// request to extend does nothing then, but its answer comes after what was before it.
func (s *site) quiesce() {
	s.T.Helper()
	token := fmt.Sprint("1m@", time.Now().UnixNano())
	var devices v1alpha1.DeviceList
	var configs v1alpha1.DeviceConfigList
	var rollouts v1alpha1.ConfigRolloutList
	s.Must(s.List(s.T.Context(), &devices, client.InNamespace(s.Namespace)))
	for i := range devices.Items {
		d := &devices.Items[i]
		s.AwaitThat(d, "observed", func() bool { return d.Status.ObservedGeneration == d.Generation })
	}
	s.Must(s.List(s.T.Context(), &configs, client.InNamespace(s.Namespace)))
	for i := range configs.Items {
		s.Annotate(&configs.Items[i], v1alpha1.ExtendAnnotation, token)
	}
	for i := range configs.Items {
		dc := &configs.Items[i]
		s.AwaitThat(dc, "at rest", func() bool {
			return dc.Status.Handled.Extend == token && !busy(dc.Status.Phase) && world.Ready(dc.Status.Conditions).Reason != v1alpha1.ReasonProgressing
		})
	}
	s.Must(s.List(s.T.Context(), &rollouts, client.InNamespace(s.Namespace)))
	for i := range rollouts.Items {
		ro := &rollouts.Items[i]
		s.Annotate(ro, v1alpha1.ExtendAnnotation, token)
		s.AwaitThat(ro, "at rest", func() bool {
			reason := world.Ready(ro.Status.Conditions).Reason
			return ro.Status.Handled.Extend == token && !busy(ro.Status.Phase) && reason != v1alpha1.ReasonProgressing && reason != v1alpha1.ReasonPreflight
		})
	}
}

func busy(phase v1alpha1.Phase) bool {
	return phase == v1alpha1.PhaseApplying || phase == v1alpha1.PhaseAwaitingConfirm || phase == v1alpha1.PhaseRollingBack
}

func (s *site) wantIn(text string, parts ...string) {
	s.T.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			s.T.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func notNamed(name string) v1alpha1.Check {
	return world.XPathCheck("name", "/system/hostname != '"+name+"'")
}
