package restore_test

import (
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

// network is a rollout over r1 and r2, and a DeviceConfig on solo. All hold a first revision.
type network struct {
	*site

	ro *v1alpha1.ConfigRollout
	dc *v1alpha1.DeviceConfig
}

func newNetwork(t *testing.T) *network {
	s := newSite(t)
	s.router("r1", selected)
	s.router("r2", selected)
	s.router("solo", func(d *v1alpha1.Device) { d.Spec.HostKeys, d.Spec.TrustOnFirstUse = nil, true })
	s.Add(&corev1.ConfigMap{ObjectMeta: s.Meta("values"), Data: map[string]string{"name": "first"}})
	n := &network{site: s, ro: s.rollout(named("${name}")), dc: s.config("solo", named("${name}"))}
	n.dc.Spec.ValuesFrom = []v1alpha1.ValuesSource{{ConfigMapRef: &v1alpha1.Reference{Name: "values"}}}
	n.ro.Spec.Template.Spec.ValuesFrom = n.dc.Spec.ValuesFrom
	s.rollOut(n.ro)
	s.confirm(n.dc)
	return n
}

// change gives both a second revision.
func (n *network) change(edit func(*v1alpha1.ChangeSpec)) {
	for object, spec := range map[client.Object]*v1alpha1.ChangeSpec{n.ro: &n.ro.Spec.Template.Spec, n.dc: &n.dc.Spec.ChangeSpec} {
		n.Edit(object, func() { spec.Config.XML = named("second"); edit(spec) })
	}
}

func (n *network) openWindows() {
	n.change(func(spec *v1alpha1.ChangeSpec) { spec.ConfirmPolicy = v1alpha1.ConfirmManual })
	n.awaitWindows()
}

func (n *network) awaitWindows() {
	n.awaitRollout(n.ro, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	n.Await(n.dc, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
}

func (n *network) abort() {
	n.openWindows()
	n.Annotate(n.ro, v1alpha1.AbortAnnotation, "1")
	n.Annotate(n.dc, v1alpha1.AbortAnnotation, "1")
}

// rests waits for an end, and expects r1, r2 and solo to have these names.
func (n *network) rests(phase v1alpha1.Phase, rolloutReason string, configPhase v1alpha1.Phase, names ...string) {
	n.T.Helper()
	n.awaitRollout(n.ro, phase, rolloutReason)
	n.Await(n.dc, configPhase, "")
	n.quiesce()
	n.awaitRollout(n.ro, phase, rolloutReason)
	for i, router := range []string{"r1", "r2", "solo"} {
		n.routers[router].Expect(named(names[i]))
	}
}

// approve confirms the second revision everywhere, each router with one change.
func (n *network) approve() {
	n.Annotate(n.ro, v1alpha1.ApproveAnnotation, n.ro.Status.Revision)
	n.Annotate(n.dc, v1alpha1.ApproveAnnotation, n.dc.Status.Revision)
	n.rests(v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed, v1alpha1.PhaseConfirmed, "second", "second", "second")
	for _, dc := range []*v1alpha1.DeviceConfig{n.dc, n.child(n.ro, "r1"), n.child(n.ro, "r2")} {
		if n.Refresh(dc); len(dc.Status.History) != 2 {
			n.T.Errorf("it took more than one change for each revision:\n%s", world.YAML(dc))
		}
	}
}

func (n *network) deletionRestoresAll() {
	n.T.Helper()
	for _, object := range []client.Object{n.ro, n.dc} {
		n.Annotate(object, v1alpha1.ApproveAnnotation, v1alpha1.RevisionNone)
		n.Remove(object)
	}
	n.AwaitGone(n.ro)
	n.AwaitGone(n.dc)
	for _, r := range n.routers {
		r.Expect(original)
	}
}

// A situation is what a backup is taken in.
type situation struct {
	// begin leads to it, and holds waits until it is reached.
	begin, holds func(*network)
	// waitsForApproval says that the second revision is yet to be confirmed.
	waitsForApproval bool
}

var situations = map[string]situation{
	"healthy": {begin: func(*network) {}, holds: func(n *network) {
		n.rests(v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed, v1alpha1.PhaseConfirmed, "first", "first", "first")
	}},
	"aborted": {begin: (*network).abort, holds: func(n *network) {
		n.rests(v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted, v1alpha1.PhaseRolledBack, "first", "first", "first")
	}},
	"failed": {
		begin: func(n *network) {
			n.change(func(spec *v1alpha1.ChangeSpec) { spec.Health.Checks = []v1alpha1.Check{notNamed("second")} })
		},
		holds: func(n *network) {
			n.rests(v1alpha1.PhaseRolledBack, v1alpha1.ReasonWaveFailed, v1alpha1.PhaseRolledBack, "first", "first", "first")
		},
	},
	"in a window": {begin: (*network).openWindows, holds: (*network).awaitWindows, waitsForApproval: true},
	"between waves": {
		begin: func(n *network) {
			n.Edit(n.ro, func() { n.ro.Spec.RequireApproval = true })
			n.change(func(*v1alpha1.ChangeSpec) {})
		},
		holds: func(n *network) {
			n.rests(v1alpha1.PhasePending, v1alpha1.ReasonAwaitingApproval, v1alpha1.PhaseConfirmed, "second", "first", "second")
		},
		waitsForApproval: true,
	},
}

// everything lists what a backup of the namespace holds.
func (s *site) everything() []unstructured.Unstructured {
	var all []unstructured.Unstructured
	for kind, version := range map[string]string{
		"Device": v1alpha1.GroupVersion.String(), "DeviceConfig": v1alpha1.GroupVersion.String(), "ConfigRollout": v1alpha1.GroupVersion.String(),
		"Secret": "v1", "ConfigMap": "v1",
	} {
		list := &unstructured.UnstructuredList{Object: map[string]any{"apiVersion": version, "kind": kind + "List"}}
		s.Must(s.List(s.T.Context(), list, client.InNamespace(s.Namespace)))
		all = append(all, list.Items...)
	}
	slices.SortFunc(all, func(a, b unstructured.Unstructured) int {
		return strings.Compare(a.GetKind()+a.GetName(), b.GetKind()+b.GetName())
	})
	return all
}

// loseCluster leaves what a new cluster has: no operator, and no object.
func (s *site) loseCluster() {
	s.stop()
	for _, object := range s.everything() {
		patch := client.RawPatch("application/merge-patch+json", []byte(`{"metadata":{"finalizers":null}}`))
		s.Must(client.IgnoreNotFound(s.Patch(s.T.Context(), &object, patch)))
		s.Must(client.IgnoreNotFound(s.Delete(s.T.Context(), &object)))
	}
}

// withOwnerReferences adds those that the first release wrote, to the markers' own.
func withOwnerReferences(backup []unstructured.Unstructured) {
	owners := map[string]metav1.OwnerReference{}
	for _, o := range backup {
		owners[o.GetKind()+o.GetName()] = *metav1.NewControllerRef(&o, o.GroupVersionKind())
	}
	for _, o := range backup {
		config, isRecord := strings.CutPrefix(o.GetName(), record.SecretName(""))
		if rollout := o.GetAnnotations()[v1alpha1.RolloutAnnotation]; rollout != "" {
			o.SetOwnerReferences([]metav1.OwnerReference{owners["ConfigRollout"+rollout]})
		} else if isRecord {
			o.SetOwnerReferences([]metav1.OwnerReference{owners["DeviceConfig"+config]})
		}
	}
}

func withoutOwnersAndStatus(backup []unstructured.Unstructured) {
	for _, o := range backup {
		o.SetOwnerReferences(nil)
		delete(o.Object, "status")
	}
}

var forms = map[string]func([]unstructured.Unstructured){
	"stale ownerReferences": withOwnerReferences, "no ownerReferences or status": withoutOwnersAndStatus,
}

// restore creates the objects in a random order. The garbage collector, and an
// operator that is running, have time to act on each before the next comes.
func (s *site) restore(backup []unstructured.Unstructured, operatorFirst bool) {
	if operatorFirst {
		s.start()
	}
	random := rand.New(rand.NewPCG(*seed, uint64(crc32.ChecksumIEEE([]byte(s.T.Name())))))
	random.Shuffle(len(backup), func(i, j int) { backup[i], backup[j] = backup[j], backup[i] })
	for _, o := range backup {
		s.T.Log("restoring", o.GetKind(), o.GetName())
		o.SetResourceVersion("")
		s.Add(&o)
		if operatorFirst {
			s.Must(s.Lab.AwaitCollector(s.T.Context()))
			time.Sleep(150 * time.Millisecond)
		}
	}
	if s.Must(s.Lab.AwaitCollector(s.T.Context())); !operatorFirst {
		s.start()
	}
}

// expectNoGarbage waits until the garbage collector has no hold on a DeviceConfig or a record.
func (s *site) expectNoGarbage() {
	s.Eventually(func() string {
		for _, o := range s.everything() {
			if !strings.HasPrefix(o.GetName(), "deletion-marker-") && (o.GetDeletionTimestamp() != nil || len(o.GetOwnerReferences()) > 0) {
				return "this is garbage, or could become it:\n" + world.YAML(&o)
			}
		}
		return ""
	})
}

func TestRestoreCommitsNothingAndKeepsOwnership(t *testing.T) {
	t.Parallel()
	for name, situation := range situations {
		for form, shape := range forms {
			for _, operatorFirst := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s/%s/operator first %t", name, form, operatorFirst), func(t *testing.T) {
					n := newNetwork(t)
					situation.begin(n)
					situation.holds(n)
					backup, revision, unchanged := n.everything(), n.ro.Status.Revision, n.noCommits()
					n.loseCluster()
					shape(backup)
					n.restore(backup, operatorFirst)

					n.expectNoGarbage()
					situation.holds(n)
					if unchanged("from the restore"); n.ro.Status.Revision != revision {
						t.Errorf("the revision was %s, and is %s", revision, n.ro.Status.Revision)
					}
					if situation.waitsForApproval {
						n.approve()
					}
					n.deletionRestoresAll()
				})
			}
		}
	}
}

// The first release kept a rollout's run only in status, and marked its DeviceConfigs
// only with ownerReferences.
func TestBackupOfTheFirstReleaseCommitsNothing(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]struct {
		phase  v1alpha1.Phase
		reason string
	}{"healthy": {v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed}, "aborted": {v1alpha1.PhaseFailed, v1alpha1.ReasonRecordLost}} {
		for form, shape := range forms {
			t.Run(name+"/"+form, func(t *testing.T) {
				n := newNetwork(t)
				situations[name].begin(n)
				situations[name].holds(n)
				backup, unchanged := n.everything(), n.noCommits()
				n.loseCluster()
				shape(backup)
				for _, o := range backup {
					for _, key := range []string{v1alpha1.RolloutAnnotation, v1alpha1.RunAnnotation, v1alpha1.StoppedAnnotation, v1alpha1.RecordAnnotation} {
						unstructured.RemoveNestedField(o.Object, "metadata", "annotations", key)
					}
				}
				n.restore(backup, false)

				n.expectNoGarbage()
				n.rests(end.phase, end.reason, n.dc.Status.Phase, "first", "first", "first")
				unchanged("from the restore")
				n.deletionRestoresAll()
			})
		}
	}
}

func TestPinnedHostKeySurvivesARestore(t *testing.T) {
	s := newSite(t)
	r, impostor := s.router("edge", func(d *v1alpha1.Device) { d.Spec.HostKeys, d.Spec.TrustOnFirstUse = nil, true }), s.router("impostor")
	s.AwaitThat(r.Device, "pinned", func() bool { return r.Device.Status.PinnedHostKey != "" })
	pin, backup := r.Device.Status.PinnedHostKey, s.everything()
	s.loseCluster()
	for _, o := range backup {
		if o.GetKind() == "Device" {
			s.Must(unstructured.SetNestedField(o.Object, impostor.Device.Spec.Address, "spec", "address"))
		}
	}
	s.restore(backup, false)
	s.AwaitThat(r.Device, "refused", func() bool { return world.Ready(r.Device.Status.Conditions).Reason == v1alpha1.ReasonHostKeyRejected })
	if r.Device.Status.PinnedHostKey != pin {
		t.Errorf("the pin was %s, and is %s", pin, r.Device.Status.PinnedHostKey)
	}
}

func TestThePageOnBackupWorksAsWritten(t *testing.T) {
	n := newNetwork(t)
	path := checkout.Path("docs", "guides", "backup.md")
	page, err := os.ReadFile(path)
	n.Must(err)
	kubectl, err := tool.Path(t.Context(), "kubectl")
	n.Must(err)
	dir := t.TempDir()
	follow := func(heading string) {
		t.Helper()
		block := regexp.MustCompile("(?s)\n## " + heading + "\n.*?```sh\n(.*?)```").FindSubmatch(page)
		if block == nil {
			t.Fatalf("%s has no commands under %q", path, heading)
		}
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", strings.ReplaceAll(string(block[1]), "--namespace network", "--namespace "+n.Namespace))
		cmd.Dir, cmd.Env = dir, append(n.Lab.Env(), "PATH="+filepath.Dir(kubectl)+string(os.PathListSeparator)+os.Getenv("PATH"))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", heading, err, out)
		}
	}
	// Every namespace of a real cluster has this one.
	rootCA := func() { n.Add(&corev1.ConfigMap{ObjectMeta: n.Meta("kube-root-ca.crt")}) }

	rootCA()
	n.abort()
	situations["aborted"].holds(n)
	unchanged := n.noCommits()
	follow("Back up")
	n.loseCluster()
	rootCA()
	n.start()
	follow("Restore")
	situations["aborted"].holds(n)
	unchanged("from the restore")
	n.deletionRestoresAll()
}
