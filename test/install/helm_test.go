package install

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	authorizationv1 "k8s.io/api/authorization/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

const home = "belay-system"

// emptyCluster has no CRDs, and a namespace for the release that enforces restricted Pod Security.
func emptyCluster(t *testing.T) *lab.Lab {
	t.Helper()
	l := lab.New(t, lab.Options{WithoutCRDs: true})
	for _, name := range []string{home, "ams", "fra"} {
		check(t, l.Client.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
			Name:   name,
			Labels: map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
		}}))
	}
	return l
}

// podsOf returns the pods that the controllers of the release's workloads would create.
func podsOf(t *testing.T, l *lab.Lab) []*corev1.Pod {
	t.Helper()
	var deployments appsv1.DeploymentList
	var sets appsv1.StatefulSetList
	check(t, l.Client.List(t.Context(), &deployments, client.InNamespace(home)))
	check(t, l.Client.List(t.Context(), &sets, client.InNamespace(home)))

	var pods []*corev1.Pod
	add := func(owner string, ordinal int32, template corev1.PodTemplateSpec) *corev1.Pod {
		pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: *template.Spec.DeepCopy()}
		pod.Namespace, pod.Name = home, fmt.Sprintf("%s-%d", owner, ordinal)
		pods = append(pods, pod)
		return pod
	}
	for _, d := range deployments.Items {
		for i := range *d.Spec.Replicas {
			add(d.Name, i, d.Spec.Template)
		}
	}
	for _, s := range sets.Items {
		for i := range *s.Spec.Replicas {
			pod := add(s.Name, i, s.Spec.Template)
			pod.Spec.Hostname, pod.Spec.Subdomain = pod.Name, s.Spec.ServiceName
			for _, claim := range s.Spec.VolumeClaimTemplates {
				pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: claim.Name, VolumeSource: corev1.VolumeSource{
					PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name + "-" + pod.Name},
				}})
			}
		}
	}
	return pods
}

func TestHelmInstallsUpgradesAndUninstalls(t *testing.T) {
	t.Parallel()
	l := emptyCluster(t)
	device := &v1alpha1.Device{
		ObjectMeta: metav1.ObjectMeta{Namespace: "ams", Name: "edge-1"},
		Spec:       v1alpha1.DeviceSpec{Address: "127.0.0.1", CredentialsRef: v1alpha1.Reference{Name: "login"}, TrustOnFirstUse: true},
	}

	run(t, l.Helm, "install", "belay", olderChart(t), "--namespace="+home)
	eventually(t, func() error { return l.Client.Create(t.Context(), device) })
	expectAccess(t, l, map[access]bool{
		{"belay-operator", "list", "", "secrets", "default", ""}:                 true,
		{"belay-operator", "update", "coordination.k8s.io", "leases", home, ""}:  true,
		{"belay-operator", "update", "coordination.k8s.io", "leases", "ams", ""}: false,
	})

	run(t, l.Helm, "upgrade", "belay", chart, "--namespace="+home, "--values=testdata/everything.yaml")
	if crd := run(t, l.Kubectl, "get", "crd", "devices.netconf.belay.dev", "--output=json"); !strings.Contains(crd, `"trustOnFirstUse"`) || strings.Contains(crd, olderColumn) {
		t.Errorf("the upgrade did not replace the CRD:\n%s", crd)
	}
	group := v1alpha1.GroupVersion.Group
	expectAccess(t, l, map[access]bool{
		{"belay-operator", "list", "", "secrets", "ams", ""}:                  true,
		{"belay-operator", "list", group, "deviceconfigs", home, ""}:          true,
		{"belay-operator", "list", "", "secrets", "default", ""}:              false,
		{"belay-operator", "list", group, "deviceconfigs", "", ""}:            false,
		{"belay-netconfd", "update", "", "secrets", home, "belay-netconfd-1"}: true,
		{"belay-netconfd", "get", "", "secrets", home, "someone-elses"}:       false,
		{"belay-netconfd", "create", "", "secrets", home, ""}:                 false,
		{"belay-netconfd", "patch", group, "devices", home, "someone-elses"}:  false,
	})
	expectRestrictedPods(t, l, 4)

	run(t, l.Helm, "uninstall", "belay", "--namespace="+home, "--cascade=background")
	if left := run(t, l.Kubectl, "get", "all,secrets,serviceaccounts,roles,clusterroles,networkpolicies,pdb",
		"--all-namespaces", "--selector=app.kubernetes.io/name=belay", "--output=name"); left != "" {
		t.Errorf("the uninstall left:\n%s", left)
	}
	if deleting := run(t, l.Kubectl, "get", "crds", "--output=jsonpath={..deletionTimestamp}"); deleting != "" {
		t.Errorf("the uninstall deletes CRDs")
	}
	check(t, l.Client.Get(t.Context(), client.ObjectKeyFromObject(device), device))
	run(t, l.Helm, "install", "belay", chart, "--namespace="+home) // It has to adopt the CRDs again.
}

const olderColumn = "Formerly"

// olderChart returns a copy of the chart whose Device CRD differs.
func olderChart(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(chart)))
	crd := filepath.Join(dir, "files", "crds", "netconf.belay.dev_devices.yaml")
	before, after, found := strings.Cut(readFile(t, crd), "name: Address")
	if !found {
		t.Fatal("the Device CRD has no Address column to rename")
	}
	check(t, os.WriteFile(crd, []byte(before+"name: "+olderColumn+after), 0o600))
	return dir
}

type access struct{ account, verb, group, resource, namespace, name string }

func expectAccess(t *testing.T, l *lab.Lab, want map[access]bool) {
	t.Helper()
	// The authorizer follows changes to roles with a delay.
	eventually(t, func() error {
		for a, allowed := range want {
			review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{
				User: "system:serviceaccount:" + home + ":" + a.account,
				ResourceAttributes: &authorizationv1.ResourceAttributes{
					Verb: a.verb, Group: a.group, Resource: a.resource, Namespace: a.namespace, Name: a.name,
				},
			}}
			check(t, l.Client.Create(t.Context(), review))
			if review.Status.Allowed != allowed {
				return fmt.Errorf("%+v: allowed is %t, want %t", a, review.Status.Allowed, allowed)
			}
		}
		return nil
	})
}

// Pod Security judges pods, and only warns about workloads.
func expectRestrictedPods(t *testing.T, l *lab.Lab, count int) {
	t.Helper()
	pods := podsOf(t, l)
	if len(pods) != count {
		t.Fatalf("the release has %d pods, want %d", len(pods), count)
	}
	for _, pod := range pods {
		lax := pod.DeepCopy()
		lax.Spec.Containers[0].SecurityContext = nil
		if err := l.Client.Create(t.Context(), lax, client.DryRunAll); !apierrors.IsForbidden(err) {
			t.Errorf("Pod Security is not enforced: a pod without a securityContext got %v", err)
		}
		check(t, l.Client.Create(t.Context(), pod, client.DryRunAll))
	}
}

func TestHelmWaitSucceedsOnConfirmedAndFailsOnRolledBack(t *testing.T) {
	t.Parallel()
	l := sharedLab(t)
	for release, want := range map[string]v1alpha1.Phase{"good": v1alpha1.PhaseConfirmed, "bad": v1alpha1.PhaseRolledBack} {
		_, err := l.Helm(t.Context(), "install", release, "testdata/config-chart", "--wait", "--timeout="+lab.WaitLimit.String(),
			fmt.Sprintf("--set=enabled=%t", want == v1alpha1.PhaseConfirmed))
		var config v1alpha1.DeviceConfig
		check(t, l.Client.Get(t.Context(), client.ObjectKey{Namespace: "default", Name: release}, &config))
		if config.Status.Phase != want || (err == nil) != (want == v1alpha1.PhaseConfirmed) {
			t.Errorf("helm returned %v in phase %s, want it to return in phase %s", err, config.Status.Phase, want)
		}
		if err != nil && strings.Contains(err.Error(), "deadline exceeded") {
			t.Errorf("helm did not notice the rollback, it timed out: %v", err)
		}
	}
}
