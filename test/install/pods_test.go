//go:build interop && linux

package install

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
)

const signModule = `module example-sign { namespace "urn:example:sign"; prefix s; container sign { leaf text { type string; } } }`

func TestInteropChartsPodsTakeTheChangeInItsNotesToConfirmed(t *testing.T) {
	l := emptyCluster(t)
	notes := run(t, l.Helm, "install", "belay", chart, "--namespace="+home, "--set=netconfd.enabled=true")
	pods := podsOf(t, l)
	n := newNode(t, l, pods)
	processes := map[string]*child.Process{}
	for _, pod := range pods {
		processes[pod.Name] = n.start(pod)
		check(t, n.get(pod, "metrics", "/metrics"))
	}

	_, manifest, _ := strings.Cut(notes, "<<EOF\n")
	manifest, _, _ = strings.Cut(manifest, "\nEOF\n")
	applyAndAwait(t, l, manifest, "hello")
	server := pods[len(pods)-1]
	expectRunning(t, n, server, "<hostname>hello</hostname>")

	// Neither an upgrade nor a restart changes the keys or loses the configuration.
	login, device := registration(t, l, server)
	run(t, l.Helm, "upgrade", "belay", chart, "--namespace="+home, "--reuse-values", "--set=networkPolicy.enabled=true")
	processes[server.Name].Stop()
	n.start(server)
	loginAfter, deviceAfter := registration(t, l, server)
	if !cmp.Equal(login.Data, loginAfter.Data) || !cmp.Equal(device.Spec, deviceAfter.Spec) {
		t.Errorf("the login or the Device has changed:\n%s", cmp.Diff(device.Spec, deviceAfter.Spec))
	}
	expectRunning(t, n, server, "<hostname>hello</hostname>")
}

func TestInteropChartsPodsWorkWithEveryOptionSet(t *testing.T) {
	l := emptyCluster(t)
	check(t, l.Client.Create(t.Context(), &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{Namespace: home, Name: "models"},
		Data:       map[string]string{"example-sign.yang": signModule},
	}))
	run(t, l.Helm, "install", "belay", chart, "--namespace="+home, "--values=testdata/everything.yaml", "--set=operator.replicas=1")
	pods := podsOf(t, l)
	n := newNode(t, l, pods)
	for _, pod := range pods {
		n.start(pod)
	}

	applyAndAwait(t, l, `
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: sign}
spec:
  deviceRef: {name: belay-netconfd-1}
  config: {data: {"example-sign:sign": {text: open}}}
  health: {period: 200ms}`, "sign")
	server := pods[len(pods)-1]
	expectRunning(t, n, server, "<text>open</text>")
	login, device := registration(t, l, server)
	if owners := device.OwnerReferences; device.Labels["site"] != "lab" || len(owners) != 1 || owners[0].UID != login.UID {
		t.Errorf("the Device has labels %v and owners %v, want site=lab and its Secret", device.Labels, owners)
	}
}

func applyAndAwait(t *testing.T, l *lab.Lab, manifest, name string) {
	t.Helper()
	_, err := l.Apply(t.Context(), []byte(manifest), "--namespace="+home)
	check(t, err)
	eventually(t, func() error {
		var config v1alpha1.DeviceConfig
		check(t, l.Client.Get(t.Context(), client.ObjectKey{Namespace: home, Name: name}, &config))
		if config.Status.Phase != v1alpha1.PhaseConfirmed {
			return fmt.Errorf("%s is not confirmed: %+v", name, config.Status)
		}
		return nil
	})
}

func registration(t *testing.T, l *lab.Lab, pod *corev1.Pod) (login corev1.Secret, device v1alpha1.Device) {
	t.Helper()
	check(t, l.Client.Get(t.Context(), client.ObjectKeyFromObject(pod), &login))
	check(t, l.Client.Get(t.Context(), client.ObjectKeyFromObject(pod), &device))
	return login, device
}

func expectRunning(t *testing.T, n *node, pod *corev1.Pod, want string) {
	t.Helper()
	login, device := registration(t, n.lab, pod)
	key, err := ssh.ParsePrivateKey(login.Data[corev1.SSHAuthPrivateKey])
	check(t, err)
	conn, err := n.dial(pod, "netconf")
	check(t, err)
	data, err := lab.ReadRunning(conn, &ssh.ClientConfig{
		User: string(login.Data["username"]),
		Auth: []ssh.AuthMethod{ssh.PublicKeys(key)},
		HostKeyCallback: func(_ string, _ net.Addr, shown ssh.PublicKey) error {
			if !cmp.Equal(device.Spec.HostKeys, []string{ssh.FingerprintSHA256(shown)}) {
				return errors.New("the Device does not pin the server's host key")
			}
			return nil
		},
	}, "")
	check(t, err)
	if !strings.Contains(data.String(), want) {
		t.Errorf("%s runs %s, which lacks %s", pod.Name, data, want)
	}
}
