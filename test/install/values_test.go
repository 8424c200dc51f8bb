package install

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"
)

// expectPodValues checks that a component's pods and account have what testdata/pods.yaml sets.
func expectPodValues(t *testing.T, pod *corev1.Pod, account *corev1.ServiceAccount) {
	t.Helper()
	container := pod.Spec.Containers[0]
	got, err := yaml.Marshal([]any{
		pod.Labels["team"], account.Annotations["example.net/role"], container.Image,
		pod.Spec.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms[0].MatchExpressions[0].Key,
		pod.Spec.DNSConfig.Searches[0], pod.Spec.HostAliases[0].IP, container.Env[len(container.Env)-1].Name,
		container.VolumeMounts[len(container.VolumeMounts)-1].MountPath, pod.Spec.Volumes[len(pod.Spec.Volumes)-1].Name,
	})
	check(t, err)
	want := "- network\n- belay\n- belay@sha256:" + strings.Repeat("ab", 32) + "\n- management\n- oob.example.net\n- 192.0.2.1\n- TZ\n- /etc/extra\n- extra\n"
	if diff := cmp.Diff(want, string(got)); diff != "" {
		t.Errorf("pod %s:\n%s", pod.Name, diff)
	}
}

func TestPodValuesReachPodsThatTheAPIServerTakes(t *testing.T) {
	t.Parallel()
	l := sharedLab(t)
	namespace := l.Namespace(t)
	manifests := run(t, offline("helm"), "template", "values", chart, "--namespace="+namespace, "--values=testdata/pods.yaml")
	_, err := l.Apply(t.Context(), []byte(manifests))
	check(t, err)

	all := parse(t, manifests)
	for _, name := range []string{"Deployment/values-belay-operator", "StatefulSet/values-belay-netconfd"} {
		template, err := yaml.Marshal(all[name].Object["spec"].(map[string]any)["template"])
		check(t, err)
		pod, account := &corev1.Pod{}, &corev1.ServiceAccount{}
		check(t, yaml.UnmarshalStrict(template, pod))
		pod.Namespace, pod.Name = namespace, all[name].GetName()
		check(t, l.Client.Get(t.Context(), client.ObjectKeyFromObject(pod), account))
		expectPodValues(t, pod, account)
		args := strings.Join(pod.Spec.Containers[0].Args, " ")
		if all[name].GetKind() != "Deployment" {
			if !strings.Contains(args, "--lenient") {
				t.Errorf("netconfd's arguments are %s", args)
			}
			continue
		}
		volume, mount := pod.Spec.Volumes[0], pod.Spec.Containers[0].VolumeMounts[0]
		if volume.PersistentVolumeClaim == nil || mount.Name != volume.Name || !strings.Contains(args, "--yang-dir="+mount.MountPath) {
			t.Errorf("the operator has the arguments %s, the volume %+v and the mount %+v", args, volume, mount)
		}
		if !pod.Spec.HostNetwork || pod.Spec.DNSPolicy != corev1.DNSClusterFirstWithHostNet ||
			!strings.Contains(args, "--metrics-bind-address=:9100 --health-probe-bind-address=:9101 --log-level=debug") {
			t.Errorf("the operator's pod is %+v", pod.Spec)
		}
		check(t, l.Client.Create(t.Context(), pod, client.DryRunAll))
	}
}
