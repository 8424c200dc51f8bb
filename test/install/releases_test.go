package install

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

// operatorPod is a replica of a release's operator: its Pod, and the process that a kubelet would run.
type operatorPod struct {
	*lab.Operator
	pod *corev1.Pod
}

// startPod runs the binary with the arguments and the account that the release's Deployment has now.
func startPod(t *testing.T, l *lab.Lab, release, binary string) operatorPod {
	t.Helper()
	var deployment appsv1.Deployment
	check(t, l.Client.Get(t.Context(), client.ObjectKey{Namespace: home, Name: release + "-belay-operator"}, &deployment))
	pod := &corev1.Pod{ObjectMeta: deployment.Spec.Template.ObjectMeta, Spec: deployment.Spec.Template.Spec}
	pod.Namespace, pod.GenerateName = home, deployment.Name+"-"
	check(t, l.Client.Create(t.Context(), pod))

	kubeconfig, err := l.ServiceAccountKubeconfig(t.Context(), home, pod.Spec.ServiceAccountName)
	check(t, err)
	// The long lease outlasts any stall of the machine; an operator that stops gives it back.
	args := []string{"--kubeconfig=" + kubeconfig, "--leader-election-lease-duration=60s"}
	for _, arg := range pod.Spec.Containers[0].Args {
		if !strings.Contains(arg, "-bind-address=") {
			args = append(args, strings.ReplaceAll(arg, "$(POD_NAMESPACE)", home))
		}
	}
	operator, err := l.RunOperator(t.Context(), binary, args...)
	check(t, err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("The log of %s:\n%s", pod.Name, operator.Output())
		}
	})
	return operatorPod{operator, pod}
}

func (p operatorPod) end(t *testing.T, l *lab.Lab) {
	t.Helper()
	p.Stop()
	check(t, l.Client.Delete(t.Context(), p.pod))
}

func (p operatorPod) awaitLog(t *testing.T, text string) {
	t.Helper()
	eventually(t, func() error {
		if !strings.Contains(p.Output(), text) {
			return fmt.Errorf("%s has not logged %q", p.pod.Name, text)
		}
		return nil
	})
}

func currentOperator(t *testing.T) string {
	t.Helper()
	binary, err := tool.Belay(t.Context(), "belay-operator")
	check(t, err)
	return binary
}

// site is a namespace with one device.
type site struct {
	t         *testing.T
	lab       *lab.Lab
	namespace string
	device    *lab.Netconfd
}

func newSite(t *testing.T, l *lab.Lab, namespace string) site {
	t.Helper()
	server, err := l.StartNetconfd(t.Context())
	check(t, err)
	check(t, l.Client.Create(t.Context(), &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: lab.LoginSecret},
		Data:       map[string][]byte{"username": []byte(lab.User), corev1.SSHAuthPrivateKey: l.Login.PEM},
	}))
	s := site{t, l, namespace, server}
	s.apply("Device", "edge", fmt.Sprintf("{address: %q, credentialsRef: {name: %s}, hostKeys: [%q]}",
		server.Address, lab.LoginSecret, ssh.FingerprintSHA256(server.HostKey)))
	return s
}

func (s site) apply(kind, name, spec string) {
	s.t.Helper()
	eventually(s.t, func() error { // The CRDs may be only a moment old.
		_, err := s.lab.Apply(s.t.Context(), fmt.Appendf(nil, "apiVersion: %s\nkind: %s\nmetadata: {name: %s}\nspec: %s",
			v1alpha1.GroupVersion, kind, name, spec), "--namespace="+s.namespace)
		return err
	})
}

func (s site) setLocation(location string) {
	s.t.Helper()
	s.apply("DeviceConfig", "location", `{deviceRef: {name: edge}, health: {period: 200ms},
  config: {xml: '<system xmlns="urn:belay:device"><location>`+location+`</location></system>'}}`)
	run(s.t, s.lab.Kubectl, "wait", "--namespace="+s.namespace, "--for=condition=Ready", "--timeout="+lab.WaitLimit.String(), "deviceconfig/location")
	if !s.holds(location) {
		s.t.Fatalf("the device in %s does not hold %q", s.namespace, location)
	}
}

func (s site) holds(text string) bool {
	s.t.Helper()
	running, err := s.device.Running(s.t.Context(), "")
	check(s.t, err)
	return strings.Contains(running.String(), text)
}

func TestDeletedNamespaceIsRevertedAndTheOthersAreStillServed(t *testing.T) {
	t.Parallel()
	l := emptyCluster(t)
	run(t, l.Helm, "install", "net", chart, "--namespace="+home, "--set=operator.namespaces={ams,fra}")
	ams, fra := newSite(t, l, "ams"), newSite(t, l, "fra")
	operator := startPod(t, l, "net", currentOperator(t))
	ams.setLocation("Amsterdam")

	// The namespace controller gets there first, as it does when a revert takes its time.
	operator.end(t, l)
	role := &rbacv1.Role{ObjectMeta: metav1.ObjectMeta{Namespace: "ams", Name: "net-belay-operator"}}
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: "ams"}}
	check(t, l.Client.Delete(t.Context(), namespace))
	eventually(t, func() error { // The API server looks for a policy's new kinds every 30 seconds.
		if err := l.Client.Delete(t.Context(), role, client.DryRunAll); !apierrors.IsForbidden(err) {
			return errors.Join(errors.New("the Role is not kept"), err)
		}
		return nil
	})
	check(t, l.StartControllerManager(t.Context()))
	run(t, l.Kubectl, "wait", "--for=condition=NamespaceDeletionContentFailure", "--timeout="+lab.WaitLimit.String(), "namespace/ams")

	operator = startPod(t, l, "net", currentOperator(t))
	run(t, l.Kubectl, "wait", "--for=delete", "--timeout="+lab.WaitLimit.String(), "namespace/ams")
	if ams.holds("Amsterdam") {
		t.Error("the namespace is gone, and its configuration is still on the device")
	}
	operator.awaitLog(t, "Not serving a namespace")
	fra.setLocation("Frankfurt")
	metrics, err := lab.Get(t.Context(), operator.MetricsAddress, "/metrics")
	if err != nil || !strings.Contains(metrics, "belay_namespaces_unserved 1\n") {
		t.Errorf("the metrics do not count the lost namespace: %v", err)
	}

	// It is served again once it is back with its Role.
	run(t, l.Kubectl, "create", "namespace", "ams")
	run(t, l.Helm, "upgrade", "net", chart, "--namespace="+home, "--reuse-values")
	newSite(t, l, "ams").setLocation("Amsterdam again")

	// Outside a namespace's deletion, nothing keeps the operator's rights.
	run(t, l.Helm, "uninstall", "net", "--namespace="+home)
	if left := run(t, l.Kubectl, "get", "roles,rolebindings,validatingadmissionpolicies", "--all-namespaces",
		"--selector=app.kubernetes.io/instance=net", "--output=name"); left != "" {
		t.Errorf("the uninstall left:\n%s", left)
	}
}

func TestHelmUpgradesTheFirstReleaseAndOnlyOneOfItsPodsLeads(t *testing.T) {
	t.Parallel()
	source, err := tool.ReleasedSource(t.Context(), tool.FirstRelease)
	check(t, err)
	first, err := tool.Released(t.Context(), tool.FirstRelease, "belay-operator")
	check(t, err)
	for name, command := range map[string]func(*lab.Lab, context.Context, ...string) (string, error){"Helm 3": (*lab.Lab).Helm3, "Helm 4": (*lab.Lab).Helm} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := emptyCluster(t)
			helm := func(ctx context.Context, args ...string) (string, error) {
				return command(l, ctx, append(args, "--namespace="+home)...)
			}
			run(t, helm, "install", "west", filepath.Join(source, "charts", "belay"), "--set=operator.namespaces={ams},netconfd.enabled=true")
			ams := newSite(t, l, "ams")
			old := startPod(t, l, "west", first)
			ams.setLocation("before")
			ams.apply("ConfigRollout", "stored", `{targets: [{selector: {matchLabels: {site: nowhere}}}], waves: [1, "25%"], template: {spec: {config: {xml: <a/>}}}}`)

			// With --reuse-values, the templates get no default for a value that is new.
			run(t, helm, "upgrade", "west", chart, "--reuse-values")
			run(t, helm, "upgrade", "west", chart, "--reset-then-reuse-values")
			if crd := run(t, l.Kubectl, "get", "crd", "devices.netconf.belay.dev", "--output=json"); !strings.Contains(crd, `"settleTime"`) {
				t.Error("the upgrade did not replace the CRDs")
			}
			run(t, l.Kubectl, "patch", "--namespace=ams", "configrollout/stored", "--type=json", `--patch=[{"op": "add", "path": "/spec/waves/-", "value": 9}]`)
			current := startPod(t, l, "west", currentOperator(t))
			current.awaitLog(t, "waiting for the older pod "+old.pod.Name)
			expectLeases(t, l, "belay-operator")
			old.end(t, l)
			ams.setLocation("after")

			// Another release in the namespace acts too.
			run(t, helm, "install", "east", chart, "--set=operator.namespaces={fra},crds.install=false")
			startPod(t, l, "east", currentOperator(t))
			newSite(t, l, "fra").setLocation("Frankfurt")
			expectLeases(t, l, "belay-operator", "east-belay-operator", "west-belay-operator")

			// The record of the first release still says what to take away.
			run(t, l.Kubectl, "delete", "--namespace=ams", "deviceconfig/location", "--timeout="+lab.WaitLimit.String())
			if ams.holds("<location>") {
				t.Error("the deletion left the location on the device")
			}
		})
	}
}

func expectLeases(t *testing.T, l *lab.Lab, want ...string) {
	t.Helper()
	if got := strings.Fields(run(t, l.Kubectl, "get", "leases", "--namespace="+home, "--output=jsonpath={.items[*].metadata.name}")); !slices.Equal(got, want) {
		t.Errorf("the leases are %v, want %v", got, want)
	}
}

func TestLogLevelDecidesWhatIsLogged(t *testing.T) {
	t.Parallel()
	l := sharedLab(t)
	for level, want := range map[string][2]bool{"debug": {true, true}, "info": {false, true}, "error": {false, false}} {
		operator, err := l.StartOperator(t.Context(), "--shard=log", "--log-level="+level)
		check(t, err)
		operator.Stop()
		log := operator.Output()
		if got := [2]bool{strings.Contains(log, `"level":"DEBUG`), strings.Contains(log, `"level":"INFO`)}; got != want {
			t.Errorf("at level %s, the log has debug and info lines: %v, want %v\n%s", level, got, want, log)
		}
	}
	if _, err := l.StartOperator(t.Context(), "--log-level=loud"); err == nil || !strings.Contains(err.Error(), "must be debug, info or error") {
		t.Errorf("an unknown level got %v", err)
	}
}
