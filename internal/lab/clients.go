package lab

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"

	"github.com/belay-netconf/belay/internal/lab/tool"
)

// Namespace creates a namespace for one test and returns its name.
func (l *Lab) Namespace(tb testing.TB) string {
	tb.Helper()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "test-"}}
	if err := l.Client.Create(tb.Context(), namespace); err != nil {
		tb.Fatal(err)
	}
	return namespace.Name
}

// Kubectl runs the real kubectl as the administrator and returns its standard output. An error
// holds its standard error.
func (l *Lab) Kubectl(ctx context.Context, args ...string) (string, error) {
	return l.runTool(ctx, "kubectl", nil, args)
}

// Apply pipes manifests to kubectl apply, with any further arguments.
func (l *Lab) Apply(ctx context.Context, manifests []byte, args ...string) (string, error) {
	return l.runTool(ctx, "kubectl", manifests, append([]string{"apply", "--filename=-"}, args...))
}

// Helm is Kubectl for the real Helm.
func (l *Lab) Helm(ctx context.Context, args ...string) (string, error) {
	return l.runTool(ctx, "helm", nil, args)
}

// Helm3 is Helm for its version 3.
func (l *Lab) Helm3(ctx context.Context, args ...string) (string, error) {
	return l.runTool(ctx, "helm3", nil, args)
}

// Env returns this process's environment, changed so that Kubernetes clients talk to the lab and
// neither read nor write the user's own settings and caches.
func (l *Lab) Env() []string {
	env := append(os.Environ(), "KUBECONFIG="+l.Kubeconfig, "KUBERC=off")
	for _, name := range []string{"KUBECACHEDIR", "HELM_CACHE_HOME", "HELM_CONFIG_HOME", "HELM_DATA_HOME"} {
		env = append(env, name+"="+filepath.Join(l.Dir, strings.ToLower(name)))
	}
	return env
}

func (l *Lab) runTool(ctx context.Context, name string, stdin []byte, args []string) (string, error) {
	path, err := tool.Path(ctx, name)
	if err != nil {
		return "", err
	}
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = l.Env()
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s %s: %w\n%s", name, strings.Join(args, " "), err, strings.TrimSpace(stderr.String()))
	}
	return stdout.String(), nil
}

// Token returns a token of an existing ServiceAccount.
func (l *Lab) Token(ctx context.Context, namespace, name string) (string, error) {
	const year = 365 * 24 * 60 * 60 // make lab can run for a long time.
	account := &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}}
	request := &authenticationv1.TokenRequest{Spec: authenticationv1.TokenRequestSpec{ExpirationSeconds: new(int64(year))}}
	if err := l.Client.SubResource("token").Create(ctx, account, request); err != nil {
		return "", fmt.Errorf("get a token for ServiceAccount %s/%s: %w", namespace, name, err)
	}
	return request.Status.Token, nil
}

// ServiceAccountKubeconfig returns the path of a kubeconfig that holds a Token, and so can do only
// what RBAC allows the ServiceAccount.
func (l *Lab) ServiceAccountKubeconfig(ctx context.Context, namespace, name string) (string, error) {
	token, err := l.Token(ctx, namespace, name)
	if err != nil {
		return "", err
	}
	content, err := clientcmd.Write(clientcmdapi.Config{
		Clusters:       map[string]*clientcmdapi.Cluster{"lab": {Server: l.Config.Host, CertificateAuthorityData: l.Config.CAData}},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{name: {Token: token}},
		Contexts:       map[string]*clientcmdapi.Context{"lab": {Cluster: "lab", AuthInfo: name, Namespace: namespace}},
		CurrentContext: "lab",
	})
	if err != nil {
		return "", err
	}
	return l.writeFile("kubeconfig-*", content)
}
