package install

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	rbacv1 "k8s.io/api/rbac/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// user acts in the namespace "ams" with the chart's roles.
type user struct {
	client.Client

	t *testing.T
}

func newUser(t *testing.T, l *lab.Lab, name string, roles ...string) user {
	t.Helper()
	for _, role := range roles {
		check(t, l.Client.Create(t.Context(), &rbacv1.RoleBinding{
			ObjectMeta: metav1.ObjectMeta{Namespace: "ams", GenerateName: role},
			RoleRef:    rbacv1.RoleRef{Kind: "ClusterRole", Name: role},
			Subjects:   []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: name}},
		}))
	}
	config := rest.CopyConfig(l.Config)
	config.Impersonate.UserName = name
	c, err := client.New(config, client.Options{Scheme: l.Client.Scheme(), Mapper: l.Client.RESTMapper()})
	check(t, err)
	return user{c, t}
}

func (u user) patch(object client.Object, patch string, options ...client.PatchOption) error {
	copied, _ := object.DeepCopyObject().(client.Object)
	return u.Patch(u.t.Context(), copied, client.RawPatch(types.MergePatchType, []byte(patch)), options...)
}

func (u user) annotate(object client.Object, annotations map[string]string, options ...client.PatchOption) error {
	text, err := json.Marshal(annotations)
	return errors.Join(err, u.patch(object, fmt.Sprintf(`{"metadata": {"annotations": %s}}`, text), options...))
}

func denied(err error, why string) error {
	if !apierrors.IsForbidden(err) || !strings.Contains(err.Error(), why) {
		return fmt.Errorf("want a denial that says %q, got: %w", why, err)
	}
	return nil
}

// manualChanges returns a DeviceConfig and a ConfigRollout that ask for every approval.
func manualChanges(name string, annotations map[string]string) []client.Object {
	meta := metav1.ObjectMeta{Namespace: "ams", Name: name, Annotations: annotations}
	edge := v1alpha1.Reference{Name: "edge-1"}
	spec := v1alpha1.ChangeSpec{Config: &v1alpha1.Config{XML: "<system/>"}, StartPolicy: v1alpha1.StartManual, ConfirmPolicy: v1alpha1.ConfirmManual}
	return []client.Object{
		&v1alpha1.DeviceConfig{ObjectMeta: meta, Spec: v1alpha1.DeviceConfigSpec{DeviceRef: edge, ChangeSpec: spec}},
		&v1alpha1.ConfigRollout{ObjectMeta: meta, Spec: v1alpha1.ConfigRolloutSpec{
			Targets: []v1alpha1.RolloutTarget{{DeviceRef: &edge}}, Template: v1alpha1.RolloutTemplate{Spec: spec}, RequireApproval: true,
		}},
	}
}

var approvals = []string{v1alpha1.StartAnnotation, v1alpha1.ApproveAnnotation, v1alpha1.OverrideAnnotation}

func TestAdmissionPolicyHoldsPeopleToTheirOwnNamesAndRights(t *testing.T) {
	t.Parallel()
	l := emptyCluster(t)
	run(t, l.Kubectl, "apply", "--server-side", "--dry-run=server", "--kustomize="+checkout.Path("config", "default"))
	run(t, l.Helm, "install", "belay", chart, "--namespace="+home)
	alice, bob := newUser(t, l, "alice", "belay-editor"), newUser(t, l, "bob", "belay-editor")
	changes := manualChanges("uplink", nil)
	for _, object := range changes {
		eventually(t, func() error { return alice.Create(t.Context(), object) })
		expectOnlyOwnNames(t, alice, bob, object)
	}
	for _, backup := range manualChanges("restored", approval.Signed(v1alpha1.AbortAnnotation, "1", "alice")) {
		check(t, denied(bob.Create(t.Context(), backup), "only your own name"))
		check(t, l.Client.Create(t.Context(), backup))
	}
	history := map[string]string{v1alpha1.RunAnnotation: `{"history":[{"approvedBy":"alice"}]}`}
	check(t, denied(bob.annotate(changes[1], history), "only your own name"))
	operator := newUser(t, l, "system:serviceaccount:"+home+":belay-operator")
	check(t, operator.annotate(changes[1], history))

	run(t, l.Helm, "upgrade", "belay", chart, "--namespace="+home, "--set=rbac.separateApprovers=true")
	carol := newUser(t, l, "carol", "belay-approver")
	for _, object := range changes {
		expectSeparateRights(t, bob, carol, object)
	}
	for _, approved := range manualChanges("approved", map[string]string{v1alpha1.ApproveAnnotation: "none"}) {
		check(t, denied(bob.Create(t.Context(), approved), `the verb "approve"`))
	}

	const automatic = `{"spec": {"startPolicy": null}}`
	for _, patch := range []string{automatic, `{"spec": {"confirmPolicy": "Automatic"}}`} {
		check(t, denied(bob.patch(changes[0], patch), "take an approval out"))
		check(t, denied(bob.patch(changes[1], `{"spec": {"template": `+patch+`}}`), "take an approval out"))
	}
	check(t, denied(bob.patch(changes[1], `{"spec": {"requireApproval": false}}`), "take an approval out"))
	check(t, operator.patch(changes[0], automatic, client.DryRunAll))
	check(t, bob.patch(changes[0], `{"spec": {"config": {"xml": "<other/>"}}}`))
	check(t, denied(carol.patch(changes[0], `{"spec": {"config": {"xml": "<system/>"}}}`), "but not edit"))
	dave := newUser(t, l, "dave", "belay-editor", "belay-approver")
	eventually(t, func() error { return dave.patch(changes[0], automatic) })
}

func expectOnlyOwnNames(t *testing.T, alice, bob user, object client.Object) {
	t.Helper()
	const why = "only your own name"
	for _, key := range append(approvals, v1alpha1.AbortAnnotation) {
		// The API server takes a new policy up with a delay.
		eventually(t, func() error {
			return denied(bob.annotate(object, approval.Signed(key, "1", "alice"), client.DryRunAll), why)
		})
		check(t, alice.annotate(object, approval.Signed(key, "1", "alice")))
		check(t, bob.patch(object, `{"metadata": {"labels": {"edited": "yes"}}}`))

		// The annotation alone works, and can neither inherit a name nor bring it back.
		check(t, bob.annotate(object, map[string]string{key: "2"}))
		check(t, bob.Get(t.Context(), client.ObjectKeyFromObject(object), object))
		if requests := fmt.Sprint(approval.Of(object.GetAnnotations())); strings.Contains(requests, "alice") {
			t.Errorf("what bob set in %s passes for alice's: %s", key, requests)
		}
		check(t, denied(bob.annotate(object, map[string]string{key: "1"}), why))
		planted := approval.Signed(key, "3", "alice")
		delete(planted, key)
		check(t, denied(bob.annotate(object, planted), why))
		check(t, bob.annotate(object, approval.Signed(key, "1", "bob")))
	}
}

func expectSeparateRights(t *testing.T, editor, approver user, object client.Object) {
	t.Helper()
	for _, key := range approvals {
		eventually(t, func() error {
			return denied(editor.annotate(object, map[string]string{key: "4"}, client.DryRunAll), "the role belay-approver")
		})
		eventually(t, func() error { return approver.annotate(object, approval.Signed(key, "4", "carol")) })
	}
	check(t, editor.annotate(object, approval.Signed(v1alpha1.AbortAnnotation, "4", "bob")))
	check(t, approver.annotate(object, approval.Signed(v1alpha1.AbortAnnotation, "5", "carol")))
	check(t, approver.annotate(object, map[string]string{v1alpha1.ExtendAnnotation: "15m"}))
	for _, metadata := range []string{`"labels": null`, `"finalizers": ["example.net/hold"]`, `"annotations": {"note": "x"}`} {
		check(t, denied(approver.patch(object, `{"metadata": {`+metadata+`}}`), "but not edit"))
	}
}
