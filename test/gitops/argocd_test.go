//go:build gitops && linux

package gitops

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

// The network namespace is the tests' own, so Argo CD's usual ports are free.
const (
	serverAddress = "127.0.0.1:8080"
	repoAddress   = "127.0.0.1:8081"
	redisAddress  = "127.0.0.1:6379"
)

// settings are what Argo CD's own manifests would create.
const settings = `
apiVersion: v1
kind: Namespace
metadata: {name: argocd}
---
apiVersion: v1
kind: ConfigMap
metadata: {name: argocd-cm, namespace: argocd, labels: {app.kubernetes.io/part-of: argocd}}
---
apiVersion: v1
kind: Secret
metadata: {name: argocd-secret, namespace: argocd, labels: {app.kubernetes.io/part-of: argocd}}
`

// argoCD is Argo CD's server, repository server and application controller, with its defaults.
type argoCD struct {
	binary string
	env    []string
	parts  []*child.Process
}

func startArgoCD(ctx context.Context, crds string) (*argoCD, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*lab.WaitLimit)
	defer cancel()
	if _, err := cluster.Apply(ctx, []byte(settings)); err != nil {
		return nil, err
	}
	for _, args := range [][]string{
		{"apply", "--server-side", "--kustomize", crds},
		{"-n", "argocd", "patch", "configmap", "argocd-cm", "--patch-file", checkout.Path("config", "argocd", "argocd-cm.yaml")},
	} {
		if _, err := cluster.Kubectl(ctx, args...); err != nil {
			return nil, err
		}
	}
	// kubectl wait fails on a CRD that has no conditions yet.
	if err := wait.PollUntilContextCancel(ctx, 200*time.Millisecond, true, func(ctx context.Context) (bool, error) {
		_, err := cluster.Kubectl(ctx, "get", "applications,applicationsets,appprojects")
		return err == nil, nil
	}); err != nil {
		return nil, fmt.Errorf("waiting for Argo CD's CRDs: %w", err)
	}
	a, err := newArgoCD(ctx)
	if err != nil {
		return nil, err
	}

	redis, err := peer.Find("redis-server", "redis-server")
	if err != nil {
		return nil, err
	}
	cache, err := cluster.Run(child.Command{Path: redis, Args: []string{"--bind", "127.0.0.1", "--save", ""}, Dir: cluster.Dir})
	if err != nil {
		return nil, err
	}
	if err := cache.AwaitListening(ctx, "tcp", redisAddress); err != nil {
		return nil, err
	}
	inCluster := []string{"--namespace=argocd", "--repo-server=" + repoAddress}
	for _, part := range []struct {
		name, address string
		args          []string
	}{
		{"argocd-repo-server", repoAddress, nil},
		// The server makes the default project and the keys that the controller waits for.
		{"argocd-server", serverAddress, append([]string{"--insecure", "--disable-auth"}, inCluster...)},
		{"argocd-application-controller", "127.0.0.1:8082", inCluster},
	} {
		p, err := cluster.Run(child.Command{
			Path: a.binary, Args: append(part.args, "--redis="+redisAddress, "--loglevel=warn"),
			Env: slices.Concat(a.env, []string{"ARGOCD_BINARY_NAME=" + part.name}),
		})
		if err != nil {
			return nil, err
		}
		if err := p.AwaitListening(ctx, "tcp", part.address); err != nil {
			return nil, err
		}
		a.parts = append(a.parts, p)
	}
	return a, nil
}

// newArgoCD gives Argo CD a home, and none of this process's environment but the PATH.
func newArgoCD(ctx context.Context) (*argoCD, error) {
	binary, binaryErr := tool.Path(ctx, "argocd")
	helm, helmErr := tool.Path(ctx, "helm3")
	_, gitErr := peer.Find("git", "git")
	home := filepath.Join(cluster.Dir, "argocd")
	if err := errors.Join(binaryErr, helmErr, gitErr, os.Mkdir(home, 0o700), os.Symlink(helm, filepath.Join(home, "helm"))); err != nil {
		return nil, err
	}
	env := []string{
		"PATH=" + home + ":" + os.Getenv("PATH"), "KUBECONFIG=" + cluster.Kubeconfig,
		"ARGOCD_FAKE_IN_CLUSTER=true", "ARGOCD_GPG_ENABLED=false", "ARGOCD_ASK_PASS_SOCK=" + filepath.Join(cluster.Dir, "askpass.sock"),
	}
	for _, name := range []string{"HOME", "TMPDIR", "ARGOCD_SSH_DATA_PATH", "ARGOCD_TLS_DATA_PATH", "ARGOCD_PLUGINSOCKFILEPATH"} {
		env = append(env, name+"="+home)
	}
	return &argoCD{binary: binary, env: env}, nil
}

// cli runs the argocd command.
func (a *argoCD) cli(ctx context.Context, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, lab.WaitLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, a.binary, args...)
	cmd.Env = slices.Concat(a.env, []string{"ARGOCD_SERVER=" + serverAddress, "ARGOCD_OPTS=--plaintext"})
	return output(cmd)
}

func (a *argoCD) warnings() string {
	var last []string
	for _, part := range a.parts {
		lines := strings.Split(part.Output(), "\n")
		last = append(last, lines[max(0, len(lines)-15):]...)
	}
	return strings.Join(last, "\n")
}
