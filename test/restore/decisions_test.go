package restore_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

const handEdit = `<system xmlns="urn:belay:device"><location>by hand</location></system>`

func handEdited(name string) string { return strings.Replace(named(name), "rack", "by hand", 1) }

// harmlessEdits change no rendered configuration. n is new for each edit.
func (s *site) harmlessEdits() map[string]func(r *world.Router, n string) {
	onDevice := func(edit func(d *v1alpha1.Device, n string)) func(*world.Router, string) {
		return func(r *world.Router, n string) { s.Edit(r.Device, func() { edit(r.Device, n) }) }
	}
	return map[string]func(*world.Router, string){
		"add a check": onDevice(func(d *v1alpha1.Device, n string) {
			d.Spec.Checks = append(d.Spec.Checks, world.XPathCheck("check-"+n, "/system/hostname != '"+n+"'"))
		}),
		"remove the checks": onDevice(func(d *v1alpha1.Device, _ string) { d.Spec.Checks = nil }),
		"add a value":       onDevice(func(d *v1alpha1.Device, n string) { d.Spec.Values = map[string]string{"unused": n} }),
		"respell the address": onDevice(func(d *v1alpha1.Device, _ string) {
			d.Spec.Address = strings.NewReplacer("127.0.0.1", "localhost", "localhost", "127.0.0.1").Replace(d.Spec.Address)
		}),
		"batch changes": onDevice(func(d *v1alpha1.Device, _ string) { d.Spec.BatchChanges = !d.Spec.BatchChanges }),
		"flip the label": onDevice(func(d *v1alpha1.Device, _ string) {
			metav1.SetMetaDataLabel(&d.ObjectMeta, "site", map[bool]string{true: "fra", false: "ams"}[d.Labels["site"] == "ams"])
		}),
		"add a module": func(r *world.Router, n string) {
			module := fmt.Sprintf(`module m%s { namespace "urn:m%[1]s"; prefix m; }`, n)
			s.Add(&corev1.ConfigMap{ObjectMeta: s.Meta("yang-" + n), Data: map[string]string{"m.yang": module}})
			s.Edit(r.Device, func() { r.Device.Spec.YANGRefs = []v1alpha1.Reference{{Name: "yang-" + n}} })
		},
		"add a key to the login": func(r *world.Router, n string) { s.Edit(r.Secret, func() { r.Secret.Data["note"] = []byte(n) }) },
		"add a Secret":           func(_ *world.Router, n string) { s.Add(s.Secret("unrelated-"+n, map[string]string{"n": n})) },
		"add a shared value": func(_ *world.Router, n string) {
			values := &corev1.ConfigMap{ObjectMeta: s.Meta("values")}
			s.Edit(values, func() { values.Data["unused"] = n })
		},
		"restart the operator": func(*world.Router, string) { s.stop(); s.start() },
	}
}

// editAtRandom makes each kind of edit to some routers, and fails on any commit.
func (s *site) editAtRandom() {
	s.T.Helper()
	random, edits, unchanged := rand.New(rand.NewPCG(*seed, 0)), s.harmlessEdits(), s.noCommits()
	kinds, routers := slices.Sorted(maps.Keys(edits)), slices.Sorted(maps.Keys(s.routers))
	for i, k := range random.Perm(len(kinds)) {
		chosen := random.Perm(len(routers))[:1+random.IntN(len(routers))]
		if strings.HasPrefix(kinds[k], "restart") {
			chosen = chosen[:1]
		}
		for _, r := range chosen {
			edits[kinds[k]](s.routers[routers[r]], fmt.Sprint(i, "x", r))
		}
		s.quiesce()
		unchanged(fmt.Sprintf("with seed %d, after: %s", *seed, kinds[k]))
	}
}

func TestAbortStandsThroughEditsThatRenderNothingNew(t *testing.T) {
	n := newNetwork(t)
	late := n.router("late")
	n.abort()
	situations["aborted"].holds(n)
	n.Annotate(n.ro, v1alpha1.ApproveAnnotation, n.ro.Status.Revision)

	unchanged := n.noCommits()
	n.Edit(late.Device, func() { selected(late.Device) })
	n.Eventually(func() string {
		if n.Refresh(n.ro); n.ro.Status.Devices.Total != 3 {
			return "the rollout never saw the third Device"
		}
		return ""
	})
	n.Edit(n.routers["solo"].Device, func() { n.routers["solo"].Device.Spec.Checks = []v1alpha1.Check{notNamed("other")} })
	situations["aborted"].holds(n)
	unchanged("for a new label or check")
	n.editAtRandom()
	situations["aborted"].holds(n)

	for name, r := range n.routers {
		n.Edit(r.Device, func() {
			if r.Device.Labels = nil; name != "solo" {
				selected(r.Device)
			}
		})
	}
	n.quiesce()
	n.change(func(spec *v1alpha1.ChangeSpec) {
		spec.Config.XML, spec.ConfirmPolicy = named("third"), v1alpha1.ConfirmAutomatic
	})
	n.rests(v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed, v1alpha1.PhaseConfirmed, "third", "third", "third")
	late.Expect(named("third"))
}

func TestHandEditStaysThroughEditsThatRenderNothingNew(t *testing.T) {
	s := newSite(t)
	values := &corev1.ConfigMap{ObjectMeta: s.Meta("values"), Data: map[string]string{"name": "first"}}
	s.Add(values)
	spec := func(spec *v1alpha1.ChangeSpec, policy v1alpha1.DriftPolicy) {
		spec.DriftPolicy, spec.ValuesFrom = policy, []v1alpha1.ValuesSource{{ConfigMapRef: &v1alpha1.Reference{Name: values.Name}}}
	}
	report, ignore, ro := s.config("report", named("${name}")), s.config("ignore", named("${name}")), s.rollout(named("${name}"))
	spec(&report.Spec.ChangeSpec, v1alpha1.DriftReport)
	spec(&ignore.Spec.ChangeSpec, v1alpha1.DriftIgnore)
	spec(&ro.Spec.Template.Spec, v1alpha1.DriftReport)
	ro.Spec.Targets = []v1alpha1.RolloutTarget{{DeviceRef: &v1alpha1.Reference{Name: "member"}}}
	for _, name := range []string{"report", "ignore", "member"} {
		s.router(name)
	}
	s.confirm(report)
	s.confirm(ignore)
	s.rollOut(ro)
	for _, r := range s.routers {
		r.HandEdit(handEdit)
	}

	unchanged := s.noCommits()
	s.Edit(report, func() { report.Spec.ConfirmTimeout, report.Spec.SaveToStartup = world.Duration(time.Hour), true })
	s.wantIn(s.Await(report, v1alpha1.PhaseConfirmed, v1alpha1.ReasonUnchanged), "hand edit")
	s.AwaitThat(report, "Drifted", func() bool { return meta.IsStatusConditionTrue(report.Status.Conditions, v1alpha1.ConditionDrifted) })
	unchanged("for a new timeout")
	s.editAtRandom()
	s.awaitRollout(ro, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	for _, r := range s.routers {
		r.Expect(handEdited("first"))
	}

	s.Annotate(s.routers["report"].Device, v1alpha1.ResyncAnnotation, "1")
	s.quiesce()
	s.AwaitThat(report, "corrected on request", func() bool { return len(report.Status.History) == 2 })
	s.routers["report"].Expect(named("first"))

	s.Edit(values, func() { values.Data["name"] = "second" })
	for name, dc := range map[string]*v1alpha1.DeviceConfig{"ignore": ignore, "member": s.child(ro, "member")} {
		s.AwaitThat(dc, "changed", func() bool { return len(dc.Status.History) == 2 })
		s.routers[name].Expect(named("second"))
	}
}

func TestChecksNoEndsOnlyWithTheCheckThatFailed(t *testing.T) {
	n := newNetwork(t)
	setChecks := func(checks ...v1alpha1.Check) {
		for _, r := range n.routers {
			n.Edit(r.Device, func() { r.Device.Spec.Checks = checks })
		}
	}
	setChecks(notNamed("second"))
	n.quiesce()
	n.change(func(*v1alpha1.ChangeSpec) {})
	situations["failed"].holds(n)

	unchanged := n.noCommits()
	setChecks(notNamed("second"), world.XPathCheck("other", "/system/hostname != 'other'"))
	situations["failed"].holds(n)
	unchanged("for another check")

	n.stop()
	setChecks(notNamed("other"))
	n.start()
	n.rests(v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed, v1alpha1.PhaseConfirmed, "second", "second", "second")
}

func TestAbortUndoesACanaryWhoseDeviceWasEditedSince(t *testing.T) {
	n := newNetwork(t)
	between := situations["between waves"]
	between.begin(n)
	between.holds(n)
	canary := n.routers["r1"].Device
	n.Edit(canary, func() { canary.Spec.Checks = []v1alpha1.Check{notNamed("other")} })
	between.holds(n)
	n.Annotate(n.ro, v1alpha1.AbortAnnotation, "1")
	n.rests(v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted, v1alpha1.PhaseConfirmed, "first", "first", "second")
}

func TestPausedDeviceIsLeftAloneUntilItIsResumed(t *testing.T) {
	s := newSite(t)
	r := s.router("edge")
	dc := s.confirm(s.config("edge", named("new")))
	s.Annotate(r.Device, v1alpha1.PauseAnnotation, "incident 4711")
	s.AwaitThat(dc, "paused", func() bool { return meta.IsStatusConditionTrue(dc.Status.Conditions, v1alpha1.ConditionPaused) })
	s.AwaitThat(r.Device, "paused", func() bool { return meta.IsStatusConditionTrue(r.Device.Status.Conditions, v1alpha1.ConditionPaused) })
	table, err := s.Lab.Kubectl(t.Context(), "get", "--namespace", s.Namespace, "belay")
	if s.Must(err); strings.Count(table, v1alpha1.ReasonDevicePaused) != 2 {
		t.Errorf("the pause is not shown for both:\n%s", table)
	}

	unchanged := s.noCommits()
	r.HandEdit(handEdit)
	s.Clock.Advance(time.Hour)
	other := s.Config("other", "edge", `<interfaces xmlns="urn:belay:device"><interface><name>eth0</name></interface></interfaces>`)
	s.Add(other)
	s.wantIn(s.Await(other, v1alpha1.PhasePending, v1alpha1.ReasonDevicePaused), "incident 4711")
	s.quiesce()
	unchanged("while it was paused")
	s.Remove(other)
	s.AwaitGone(other)

	s.Edit(r.Device, func() { delete(r.Device.Annotations, v1alpha1.PauseAnnotation) })
	s.AwaitThat(dc, "corrected", func() bool { return len(dc.Status.History) == 2 })
	r.Expect(named("new"))
}

func TestSkippedRouterKeepsItsConfigurationAndIsBroughtInLater(t *testing.T) {
	n := newNetwork(t)
	dead := n.routers["r1"]
	dead.Unplug()
	n.change(func(*v1alpha1.ChangeSpec) {})
	n.AwaitThat(n.ro, "clear about the way on", func() bool {
		return strings.Contains(world.Ready(n.ro.Status.Conditions).Message, "kubectl belay pause --skip r1")
	})

	n.Annotate(dead.Device, v1alpha1.PauseAnnotation, "dead")
	n.Annotate(dead.Device, v1alpha1.SkipAnnotation, "true")
	n.wantIn(n.awaitRollout(n.ro, v1alpha1.PhasePending, v1alpha1.ReasonSkipped), "on 1 device", "r1")
	dead.Plug()
	n.rests(v1alpha1.PhasePending, v1alpha1.ReasonSkipped, v1alpha1.PhaseConfirmed, "first", "second", "second")

	n.Edit(dead.Device, func() { dead.Device.Annotations = nil })
	n.rests(v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed, v1alpha1.PhaseConfirmed, "second", "second", "second")
}

func TestRevisionAndDiffAlwaysMatch(t *testing.T) {
	s := newSite(t)
	s.router("edge")
	dc := s.config("edge", named("v0"))
	dc.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	s.Add(dc)
	names := map[string]string{}
	for i := range 3 {
		name := fmt.Sprint("v", i)
		s.Edit(dc, func() { dc.Spec.Config.XML = named(name) })
		s.AwaitThat(dc, "open for "+name, func() bool {
			return world.Ready(dc.Status.Conditions).Reason == v1alpha1.ReasonAwaitingApproval && strings.Contains(strings.Join(dc.Status.Diff, ""), name)
		})
		names[dc.Status.Revision] = name
	}
	for _, v := range s.Versions(dc) {
		diff, ready := strings.Join(v.Status.Diff, ""), world.Ready(v.Status.Conditions)
		asks := ready.Reason == v1alpha1.ReasonAwaitingApproval
		if (diff != "" || asks) && !strings.Contains(diff, names[v.Status.Revision]) || asks && !strings.Contains(ready.Message, "="+v.Status.Revision) {
			t.Errorf("revision %s is %s:\n%s", v.Status.Revision, names[v.Status.Revision], world.YAML(v))
		}
	}
}
