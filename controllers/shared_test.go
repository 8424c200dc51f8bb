package controllers_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func portsOf(mtu string, names ...string) string {
	var entries []string
	for _, name := range names {
		entries = append(entries, iface(name, "<mtu>"+mtu+"</mtu>"))
	}
	return interfaces(entries...)
}

func routeVia(name string) string {
	return `<routing xmlns="urn:belay:device"><route><prefix>192.0.2.0/24</prefix><interface>` + name + `</interface></route></routing>`
}

// unhurried leaves room for a slow kubectl.
func unhurried(d *v1alpha1.Device) { d.Spec.SettleTime = world.Duration(5 * time.Second) }

var namedGood = world.XPathCheck("name", "/system/hostname = 'good'")

func TestAnInterfaceThatMovesBetweenFilesNeverLeaves(t *testing.T) {
	s := newTaped(t, unhurried)
	s.edge.HandEdit(portsOf("1400", "eth1"))
	s.confirm(s.Config("a", "edge", portsOf("1600", "eth0", "eth1")), s.Config("b", "edge", portsOf("1600", "eth2")))
	s.take()

	a, b := s.Config("a", "edge", portsOf("1600", "eth0")), s.Config("b", "edge", portsOf("1600", "eth1", "eth2"))
	s.confirm(a, b)
	s.wantCommits(0)

	s.removeAll(b) // which now owns eth1, and knows what it was
	s.edge.Expect(interfaces(iface("eth0", "<mtu>1600</mtu>"), iface("eth1", "<mtu>1400</mtu>")))
}

func TestARenameLeavesNoGap(t *testing.T) {
	for mtu, commits := range map[string]int{"1600": 0, "9000": 1} {
		for _, deleteFirst := range []bool{true, false} {
			t.Run(fmt.Sprint(mtu, deleteFirst), func(t *testing.T) {
				s := newTaped(t, unhurried)
				old, renamed := s.Config("old", "edge", portsOf("1600", "eth0")), s.Config("new", "edge", portsOf(mtu, "eth0"))
				s.confirm(old)
				s.take()

				if deleteFirst {
					s.Remove(old)
					s.apply(renamed)
				} else {
					s.apply(renamed)
					s.Remove(old)
				}
				s.AwaitGone(old)
				s.Await(renamed, v1alpha1.PhaseConfirmed, "")
				s.wantCommits(commits, "eth0")
				s.edge.Expect(portsOf(mtu, "eth0"))
				if slices.ContainsFunc(s.Versions(renamed), func(v *v1alpha1.DeviceConfig) bool { return v.Status.Phase == v1alpha1.PhaseFailed }) {
					t.Error("the new name was Failed for a moment")
				}
				s.removeAll(renamed)
				s.edge.Expect("")
			})
		}
	}
}

func TestWhatASpecThatCannotBeAppliedStatesIsNotRemoved(t *testing.T) {
	for name, holdBack := range map[string]func(*v1alpha1.DeviceConfigSpec){
		"suspended":       func(spec *v1alpha1.DeviceConfigSpec) { spec.Suspend = true },
		"waiting":         func(spec *v1alpha1.DeviceConfigSpec) { spec.DependsOn = []v1alpha1.Reference{{Name: "missing"}} },
		"refused in part": func(spec *v1alpha1.DeviceConfigSpec) { spec.Config.XML += system("<hostnam>x</hostnam>") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newTaped(t, unhurried)
			old, heir := s.Config("old", "edge", portsOf("1600", "eth0", "eth1")), s.Config("heir", "edge", portsOf("1600", "eth1"))
			holdBack(&heir.Spec)
			s.confirm(old)
			s.take()

			s.apply(heir)
			s.removeAll(old)
			s.wantCommits(1, "eth1")
			s.edge.Expect(portsOf("1600", "eth1"))

			s.Edit(heir, func() { heir.Spec.Suspend = false })
			s.removeAll(heir)
			s.edge.Expect("")
		})
	}
}

func TestAValueThatSeveralStateChangesInOneCommit(t *testing.T) {
	s := newTaped(t, unhurried)
	site := &corev1.ConfigMap{ObjectMeta: s.Meta("site"), Data: map[string]string{"mtu": "1600"}}
	s.Add(site)
	both := func(mtu string) (a, b *v1alpha1.DeviceConfig) {
		a, b = s.Config("a", "edge", portsOf(mtu, "eth0")), s.Config("b", "edge", portsOf(mtu, "eth0"))
		a.Spec.ValuesFrom = []v1alpha1.ValuesSource{{ConfigMapRef: &v1alpha1.Reference{Name: "site"}}}
		b.Spec.ValuesFrom, b.Spec.DependsOn = a.Spec.ValuesFrom, []v1alpha1.Reference{{Name: "a"}}
		return a, b
	}
	a, b := both("${mtu}")
	s.confirm(a, b)
	s.take()

	s.Edit(site, func() { site.Data["mtu"] = "9000" })
	for _, dc := range []*v1alpha1.DeviceConfig{a, b} {
		s.AwaitThat(dc, "changed", func() bool { return dc.Status.Phase == v1alpha1.PhaseConfirmed && len(dc.Status.SharedWith) > 0 })
	}
	s.wantCommits(1, "9000")

	a, b = both("1500")
	s.confirm(a, b)
	s.wantCommits(1, "1500")
	s.wantShared(b, "a")
	wantIn(t, s.Events(), "The change is shared with a.", "The change is shared with b.")
}

func TestChangesThatNeedEachOtherGoTogetherAndLeaveOthersOut(t *testing.T) {
	s := newTaped(t, unhurried)
	s.confirm(s.Config("a", "edge", portsOf("1600", "eth1")), s.Config("b", "edge", routeVia("eth1")))
	s.take()

	a, b, typo := s.Config("a", "edge", portsOf("1600", "eth2")), s.Config("b", "edge", routeVia("eth2")), s.Config("0", "edge", system("<hostnam/>"))
	s.apply(typo)
	s.confirm(a, b)
	s.wantCommits(1, "eth2", "192.0.2.0/24")
	s.wantShared(a, "b")
	s.Await(typo, v1alpha1.PhaseFailed, v1alpha1.ReasonDeviceRejected)
	wantHistory(t, typo, "Apply:Failed")
}

func TestChangesThatNeedEachOtherMeetOnADeviceThatJudgesOnlyAtTheCommit(t *testing.T) {
	t.Parallel()
	s := &taped{World: world.New(t), tape: &tape{}}
	s.edge = s.Router("edge", netconfd.Options{Backend: s.tape, Disable: []netconfd.Capability{netconfd.Validate}})
	s.confirm(s.Config("a", "edge", portsOf("1600", "eth1")), s.Config("b", "edge", routeVia("eth1")))
	s.take()

	s.confirm(s.Config("a", "edge", portsOf("1600", "eth2")), s.Config("b", "edge", routeVia("eth2")))
	s.wantCommits(1, "eth2", "192.0.2.0/24")
}

func TestARefusedChangeIsValidatedAgainWhenAnotherIsConfirmed(t *testing.T) {
	s := newTaped(t)
	route := s.Config("route", "edge", routeVia("eth1"))
	s.apply(route)
	s.Await(route, v1alpha1.PhaseFailed, v1alpha1.ReasonDeviceRejected)

	s.confirm(s.Config("port", "edge", portsOf("1600", "eth1")))
	s.Await(route, v1alpha1.PhaseConfirmed, "")
	s.wantCommits(2, "eth1")
}

func TestBatchChangesMakesOneCommitOfMany(t *testing.T) {
	s := newTaped(t, unhurried, func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	typo := s.Config("typo", "edge", system("<hostnam/>"))
	var good []*v1alpha1.DeviceConfig
	for i := range 16 {
		good = append(good, s.Config(fmt.Sprint("port-", i), "edge", portsOf("1600", fmt.Sprint("eth", i))))
	}
	s.apply(append(slices.Clone(good), typo)...)
	for _, dc := range good {
		s.Await(dc, v1alpha1.PhaseConfirmed, "")
	}
	s.Await(typo, v1alpha1.PhaseFailed, v1alpha1.ReasonDeviceRejected)
	s.wantCommits(1, `"eth0"`, `"eth15"`)
	if diff := strings.Join(good[3].Status.Diff, "\n"); len(good[3].Status.SharedWith) != 15 || !strings.Contains(diff, "eth3") || strings.Contains(diff, "eth4") {
		t.Errorf("port-3 has %+v", good[3].Status)
	}
}

func TestUnrelatedChangesHaveTheirOwnOutcomes(t *testing.T) {
	s := newTaped(t)
	bad, good := s.Config("bad", "edge", hostname("bad"), namedGood), s.Config("good", "edge", portsOf("1600", "eth0"))
	s.apply(bad, good)
	s.Await(bad, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed)
	s.Await(good, v1alpha1.PhaseConfirmed, "")
	s.wantShared(good)
	s.wantCommits(3)
	s.edge.Expect(portsOf("1600", "eth0"))
}

func TestASharedChangeFailsForAllAndIsNotSplitUp(t *testing.T) {
	s := newTaped(t, unhurried, func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	bad, good := s.Config("bad", "edge", hostname("bad"), namedGood), s.Config("good", "edge", portsOf("1600", "eth0"))
	s.apply(bad, good)
	wantIn(t, s.Await(good, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed), `check "name"`, "shared with bad")
	wantIn(t, s.Await(bad, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed), `check "name"`, "shared with good")

	s.Clock.Advance(time.Hour)
	s.confirm(s.Config("later", "edge", system("<location>ams</location>")))
	s.wantCommits(3)
	s.edge.Expect(system("<location>ams</location>"))
}

func TestASharedChangeWaitsForEveryApprovalThroughAChangeOfLeader(t *testing.T) {
	t.Parallel()
	s := &taped{World: world.NewIdle(t), tape: &tape{}}
	stop := s.StartOperator(controllers.Options{})
	s.edge = s.Router("edge", netconfd.Options{Backend: s.tape}, unhurried, func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	auto, manual := s.Config("auto", "edge", hostname("good")), s.Config("manual", "edge", portsOf("1600", "eth0"))
	manual.Spec.ConfirmPolicy, manual.Spec.ConfirmTimeout = v1alpha1.ConfirmManual, world.Duration(5*time.Minute)
	s.apply(auto, manual)
	wantIn(t, s.Await(auto, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingMember), "approval of DeviceConfig manual")
	s.Await(manual, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	if left := s.Clock.Until(auto.Status.ConfirmDeadline.Time); left > 5*time.Minute || !auto.Status.ConfirmDeadline.Equal(manual.Status.ConfirmDeadline) {
		t.Errorf("the deadlines are %v and %v", auto.Status.ConfirmDeadline, manual.Status.ConfirmDeadline)
	}

	stop()
	s.StartOperator(controllers.Options{})
	s.Annotate(manual, v1alpha1.ExtendAnnotation, "1h")
	s.AwaitThat(auto, "extended", func() bool {
		return auto.Status.ConfirmDeadline != nil && s.Clock.Until(auto.Status.ConfirmDeadline.Time) > 30*time.Minute
	})
	approve(s.World, manual)
	s.Await(auto, v1alpha1.PhaseConfirmed, "")
	s.Await(manual, v1alpha1.PhaseConfirmed, "")
	s.wantCommits(1, "good", "eth0")
}

func TestASharedChangeIsUndoneWhenItsFirstMemberIsRemovedByForce(t *testing.T) {
	s := newTaped(t, unhurried, func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	a, b := s.Config("a", "edge", hostname("unapproved")), s.Config("b", "edge", portsOf("1600", "eth0"))
	a.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	s.apply(a, b)
	s.Await(a, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)

	s.Eventually(func() string { // the operator puts its finalizer back
		s.Refresh(a)
		a.Finalizers = nil
		if err := s.Update(t.Context(), a); err != nil {
			return err.Error()
		}
		return ""
	})
	s.removeAll(a)
	s.Await(b, v1alpha1.PhaseConfirmed, "")
	s.edge.Expect(portsOf("1600", "eth0"))
	s.edge.ExpectUnlocked()
}

func TestAReplacedRouterIsRestoredInOneChange(t *testing.T) {
	s := newTaped(t)
	a, b := s.Config("a", "edge", hostname("good")), s.Config("b", "edge", portsOf("1600", "eth0"))
	s.confirm(a, b)
	d := s.edge.Device
	s.Edit(d, func() {
		d.Spec.Checks = []v1alpha1.Check{namedGood, world.XPathCheck("port", "/interfaces/interface[name='eth0']/mtu = 1600")}
	})
	s.AwaitThat(d, "seen", func() bool { return d.Status.ObservedGeneration == d.Generation })
	for _, dc := range []*v1alpha1.DeviceConfig{a, b} {
		before := dc.Status.Revision
		s.AwaitThat(dc, "at rest", func() bool { return dc.Status.Revision != before && dc.Status.Phase == v1alpha1.PhaseConfirmed })
	}

	blank := s.edge.Replace(netconfd.Options{Backend: s.tape})
	s.take()
	s.Edit(d, func() { d.Spec.HostKeys = []string{ssh.FingerprintSHA256(blank.HostKey())} })
	s.AwaitThat(b, "restored", func() bool { return len(b.Status.SharedWith) > 0 && b.Status.Phase == v1alpha1.PhaseConfirmed })
	s.wantCommits(1, "good", "eth0")
	blank.Expect(hostname("good") + portsOf("1600", "eth0"))
}

func TestDependentsAreRevertedFirstWhicheverIsDeletedFirst(t *testing.T) {
	s := newTaped(t, unhurried)
	port, route := s.Config("port", "edge", portsOf("1600", "eth1")), s.Config("route", "edge", routeVia("eth1"))
	route.Spec.DependsOn = []v1alpha1.Reference{{Name: "port"}}
	s.confirm(route, port)
	s.take()

	s.removeAll(port, route)
	if held := s.take(); len(held) != 2 || !strings.Contains(held[0], "eth1") || strings.Contains(held[0], "192.0.2.0") || held[1] != "" {
		t.Errorf("the router held %q", held)
	}
}

func TestARolloutNamesASecondTargetForOneDevice(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := site(w, 1)[0]
	ro := siteRollout(w, "base", hostname("template"))
	ro.Spec.Targets = []v1alpha1.RolloutTarget{onDevice("r1"), onDevice("r1")}
	ro.Spec.Targets[0].Config = &v1alpha1.Config{XML: hostname("first")}
	ro.Spec.Targets[1].Config = &v1alpha1.Config{XML: system("<location>second</location>")}
	rolledOut(w, ro)
	r.Expect(hostname("first"))
	left := meta.FindStatusCondition(ro.Status.Conditions, v1alpha1.ConditionTargetLeftOut)
	if left == nil {
		t.Fatalf("status does not name the second target: %+v", ro.Status.Conditions)
	}
	wantIn(t, left.Message, "spec.targets[1] is left out on r1")
}
