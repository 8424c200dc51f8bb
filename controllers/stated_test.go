package controllers_test

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

func TestSwitchingOwnershipCommitsNothingAndDecidesWhatADeletionDoes(t *testing.T) {
	t.Parallel()
	for last, want := range map[v1alpha1.Ownership]string{v1alpha1.OwnershipAdded: hostname("old"), v1alpha1.OwnershipStated: ""} {
		w, r := oneRouter(t)
		r.HandEdit(hostname("old"))
		dc := confirmed(w, w.Config("name", "edge", hostname("new")))
		before := commits(r)
		for _, ownership := range []v1alpha1.Ownership{v1alpha1.OwnershipStated, v1alpha1.OwnershipAdded, last} {
			w.Edit(dc, func() { dc.Spec.Ownership = ownership })
			w.Await(dc, v1alpha1.PhaseConfirmed, "")
		}
		if commits(r) != before {
			t.Errorf("a switch was committed:\n%s", r.Audit())
		}
		w.Remove(dc)
		w.AwaitGone(dc)
		r.Expect(want)
	}
}

func TestAFailedRolloutGivesBackWhatItFoundWhateverItsOwnership(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	routers := site(w, 2)
	for _, r := range routers {
		r.HandEdit(hostname("old"))
	}
	ro := siteRollout(w, "names", hostname("new"), "1")
	ro.Spec.Template.Spec.Ownership = v1alpha1.OwnershipStated
	ro.Spec.Targets = []v1alpha1.RolloutTarget{onDevice("r1"), onDevice("r2", notNamed("new"))}
	w.Add(ro)
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, "")
	wantHistory(t, childOf(w, ro, "r1"), "Revert:Confirmed Apply:Confirmed")
	expectAll(routers, hostname("old"))

	// Its deletion is no undo.
	w.Edit(ro, func() { ro.Spec.Targets[1].Checks = nil })
	awaitRollout(w, ro, v1alpha1.PhaseConfirmed, "")
	w.Remove(ro)
	w.AwaitGone(ro)
	expectAll(routers, "")
}

func TestARolloutSaysWhatItLeftOnItsDevices(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	both := system("<hostname>edge</hostname><location>ams</location>")
	site(w, 1)[0].HandEdit(both)
	ro := rolledOut(w, siteRollout(w, "base", both))
	w.Edit(ro, func() { ro.Spec.Template.Spec.Config.XML = hostname("edge") })
	w.AwaitThat(ro, "naming the location", func() bool {
		left := meta.FindStatusCondition(ro.Status.Conditions, v1alpha1.ConditionLeftOnDevice)
		return left != nil && strings.HasPrefix(left.Message, "r1: ") && strings.Contains(left.Message, "/system/location")
	})
}
