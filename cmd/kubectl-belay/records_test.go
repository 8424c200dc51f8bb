package main

import (
	"maps"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/record"
)

func TestHistoryTellsWhyAChangeWasRolledBack(t *testing.T) {
	d := newDesk(t)
	dc := d.confirmed(d.Config("name", "edge", manyInterfaces(20)))
	first := dc.Status.Revision
	bad := d.change(dc, manyInterfaces(20)+hostname("bad"), v1alpha1.PhaseRolledBack, neverPasses)

	d.belay(0, "history", "name").prints(bad, "RolledBack", "FAIL  uplink", `"bad"`, "kubectl belay history name "+first).lacks("eth19")
	d.belay(0, "history", "name", first).prints("eth19").lacks(bad)
	d.belay(plugin.ExitError, "history", "name", "abc").notes("has no revision abc")
	var changes []v1alpha1.HistoryEntry
	if d.belay(0, "history", "name", "-o", "json").decode(&changes); len(changes) != 2 || changes[0].FailedCheck != "uplink" {
		t.Errorf("the history is %+v", changes)
	}
}

func TestUndoGoesBackToTheLastConfirmedRevision(t *testing.T) {
	d := newDesk(t)
	const awkward = "\n" + `<system xmlns="urn:belay:device">` + "\n\t<hostname>one</hostname><location>\u202e\u0085no</location></system>"
	dc := d.Config("name", "edge", awkward)
	dc.Labels, dc.Spec.Values = map[string]string{"team": "core"}, map[string]string{"on": "yes"}
	first := d.confirmed(dc).Status.Revision
	d.belay(plugin.ExitError, "undo", "name").notes("no earlier revision")

	second := d.change(dc, hostname("two"), v1alpha1.PhaseConfirmed)
	bad := d.change(dc, hostname("bad"), v1alpha1.PhaseRolledBack, neverPasses)
	d.belay(0, "undo", "name", bad).prints("bad").notes("not show this revision as ever confirmed")
	d.belay(0, "undo", "name").notes(second).prints("team: core").lacks("warning", "status")

	d.change(dc, hostname("two"), v1alpha1.PhaseConfirmed)
	d.belay(0, "undo", "name").notes(first).apply()
	if d.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed"); dc.Status.Revision != first || dc.Spec.Config.XML != awkward {
		t.Errorf("the undo gave revision %s, want %s, and %q", dc.Status.Revision, first, dc.Spec.Config.XML)
	}
}

func TestRecordsGiveAwayNoSecrets(t *testing.T) {
	d := newDesk(t)
	const secret = "undisclosed"
	d.Add(d.Secret("site", map[string]string{"where": secret}))
	dc := d.Config("name", "edge", system("<location>${where}</location><user><name>${where}</name></user>"))
	dc.Spec.ValuesFrom = []v1alpha1.ValuesSource{{SecretRef: &v1alpha1.Reference{Name: "site"}}}
	d.confirmed(dc)
	d.edge.HandEdit(system("<user><name>plain</name></user>"))
	d.belay(0, "import", "edge").prints("plain").notes("/system/location", "/system/user").lacks(secret)

	d.Edit(dc, func() { dc.Spec.Config.XML, dc.Spec.ConfirmPolicy = hostname("new"), v1alpha1.ConfirmManual })
	d.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	stored := &corev1.Secret{ObjectMeta: d.Meta(record.SecretName("name"))}
	d.Refresh(stored)
	rec, err := record.Decode(stored.Data[record.SecretKey])
	d.Must(err)

	for _, args := range [][]string{{"history", "name"}, {"undo", "name"}, {"blame", "edge"}, {"status", "name"}} {
		d.belay(0, args...).prints("location").lacks(secret, rec.Pending.Change.Token)
		d.belay(0, append(args, "-o", "json")...).prints("location").lacks(secret, rec.Pending.Change.Token)
	}
	d.belay(0, "undo", "name").notes("Secret site", "may have changed since")
}

func TestBlameNamesEveryOwner(t *testing.T) {
	d := newDesk(t)
	d.belay(0, "blame", "edge").notes("No DeviceConfig owns anything")
	d.edge.HandEdit(hostname("factory"))
	d.confirmed(d.Config("a", "edge", system("<hostname>new</hostname><location>ams</location>")))
	d.confirmed(d.Config("b", "edge", system("<location>ams</location>")))

	d.belay(0, "blame", "edge").prints("a      overwritten  /system/hostname", "a,b ")
	var owned []plan.Ownership
	d.belay(0, "blame", "edge", "location", "-o", "json").decode(&owned)
	if len(owned) != 1 || !slices.Equal(owned[0].Owners, []string{"a", "b"}) {
		t.Errorf("the owners of the location are %+v", owned)
	}
}

// bind gives a user one of the shipped roles, and returns the flag to act as them.
func (d *desk) bind(role string) (as string) {
	d.T.Helper()
	_, err := d.Lab.Kubectl(d.T.Context(), "apply", "--server-side", "--filename", checkout.Path("config", "default", "user_roles.yaml"))
	d.Must(err)
	d.Add(&rbacv1.RoleBinding{
		ObjectMeta: d.Meta(role),
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: role},
		Subjects:   []rbacv1.Subject{{APIGroup: rbacv1.GroupName, Kind: rbacv1.UserKind, Name: role}},
	})
	d.Eventually(func() string {
		i := d.start("", "status", "--as="+role)
		<-i.done
		return i.err.String()
	})
	return "--as=" + role
}

func TestAViewerSeesStatusAndNothingFromSecrets(t *testing.T) {
	d := newDesk(t)
	dc := d.confirmed(d.Config("name", "edge", hostname("bygone")))
	first := dc.Status.Revision
	d.change(dc, hostname("second"), v1alpha1.PhaseConfirmed)
	d.edge.HandEdit(system("<location>by-hand</location>"))
	file := d.file(d.manifests(d.Config("name", "edge", hostname("x"))))
	viewer := d.bind("belay-viewer")
	d.belay(plugin.ExitError, "import", "edge", viewer).notes("forbidden").lacks("by-hand")

	d.Edit(dc, func() { dc.Spec.Config.XML, dc.Spec.ConfirmPolicy = hostname("third"), v1alpha1.ConfirmManual })
	d.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	d.belay(0, "status", "name", viewer).prints("third")
	d.belay(0, "history", "name").prints("bygone")
	d.belay(0, "history", "name", viewer).prints(first, "Confirmed").notes("may not read").lacks("bygone")
	annotations := maps.Clone(dc.Annotations)
	for _, args := range [][]string{
		{"undo", "name", first}, {"blame", "edge"}, {"diff", "-f", file}, {"add-device", "new", d.edge.Device.Spec.Address},
		{"approve", "name", "--revision", dc.Status.Revision}, {"abort", "name"}, {"extend", "name", "1h"},
		{"status", "--namespace", "default"},
	} {
		if i := d.belay(plugin.ExitError, append(args, viewer)...).notes("forbidden"); i.out.String() != "" {
			t.Errorf("a refused command has output: %s", i)
		}
	}
	if d.Refresh(dc); !maps.Equal(dc.Annotations, annotations) {
		t.Errorf("a viewer set %v", dc.Annotations)
	}
	d.expectNoLeftovers()
}

func TestAnEditorPlansButCannotImport(t *testing.T) {
	d := newDesk(t)
	d.confirmed(d.Config("name", "edge", hostname("old")))
	editor := d.bind("belay-editor")
	file := d.file(d.manifests(d.Config("ports", "edge", manyInterfaces(60))))
	d.belay(plugin.ExitDiffers, "diff", "-f", file, editor).prints("eth0", "more").notes("cut short")
	d.belay(0, "add-device", "new", d.edge.Device.Spec.Address, "--credentials", d.edge.Secret.Name, editor)
	d.belay(plugin.ExitError, "import", "edge", editor).notes("create, get and delete Secrets")
	d.expectNoLeftovers()
}
