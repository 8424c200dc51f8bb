//go:build gitops && linux

package gitops

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

// The names in config/argocd/example, and what the device holds for each.
const (
	link, linkOnDevice   = "edge-3-link", "192.0.2.5/31"
	route, routeOnDevice = "edge-3-route", "0.0.0.0/0"
)

// app is an Application with a Git repository, a namespace of the same name and a device of its own.
type app struct {
	*testing.T
	name, repo string
	device     *lab.Netconfd
	// manifest is the Application, and files are the repository's. They start as in config/argocd.
	manifest string
	files    map[string]string
	// commit is the last that was pushed.
	commit string
}

func newApp(t *testing.T) *app {
	t.Helper()
	a := &app{T: t, name: cluster.Namespace(t), repo: t.TempDir()}
	var err error
	a.device, err = cluster.StartNetconfd(t.Context())
	check(t, err)
	check(t, cluster.Client.Create(t.Context(), &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: a.name, Name: lab.LoginSecret},
		Data:       map[string][]byte{"username": []byte(lab.User), corev1.SSHAuthPrivateKey: cluster.Login.PEM},
	}))
	a.git("init", "--initial-branch=main")

	a.manifest = readFile(t, "config", "argocd", "application.yaml")
	a.set("name: edge-network", "name: "+a.name)
	a.set("https://git.example.net/network.git", "file://"+a.repo)
	a.set("path: config/argocd/example", "path: .")
	a.set("namespace: default", "namespace: "+a.name)
	example := strings.Split(readFile(t, "config", "argocd", "example", "network.yaml"), "---\n")
	a.files = map[string]string{
		"device": replace(t, example[0], "127.0.0.1:8832", a.device.Address), link: example[1], route: example[2],
		"last-wave": readFile(t, "config", "argocd", "example", "last-wave.yaml"),
	}
	t.Cleanup(func() {
		if t.Failed() {
			state, err := cluster.Kubectl(context.WithoutCancel(t.Context()), "get", "devices,deviceconfigs,configrollouts", "--namespace="+a.name, "--output=wide")
			t.Logf("The namespace has (%v):\n%s", err, state)
		}
	})
	return a
}

// set changes the Application before it is created.
func (a *app) set(old, replacement string) {
	a.Helper()
	a.manifest = replace(a.T, a.manifest, old, replacement)
}

// edit changes a file for the next push.
func (a *app) edit(file, old, replacement string) {
	a.Helper()
	a.files[file] = replace(a.T, a.files[file], old, replacement)
}

func (a *app) git(args ...string) string {
	a.Helper()
	cmd := exec.CommandContext(a.Context(), "git", append([]string{"-c", "user.name=test", "-c", "user.email=test@example.net"}, args...)...)
	cmd.Dir, cmd.Env = a.repo, argo.env
	out, err := output(cmd)
	check(a.T, err)
	return strings.TrimSpace(out)
}

// push commits the files, and creates the Application or tells it as a webhook would.
func (a *app) push() {
	a.Helper()
	first := a.commit == ""
	if !first {
		a.git("rm", "--quiet", "*.yaml")
	}
	for name, content := range a.files {
		check(a.T, os.WriteFile(filepath.Join(a.repo, name+".yaml"), []byte(content), 0o644))
	}
	a.git("add", "--all")
	a.git("commit", "--message=Change the network")
	a.commit = a.git("rev-parse", "HEAD")
	if first {
		_, err := cluster.Apply(a.Context(), []byte(a.manifest))
		check(a.T, err)
	}
	// Argo CD takes the annotation away when any refresh ends, also one that began before the push.
	eventually(a.T, func() error {
		if a.status().Sync.Revision == a.commit {
			return nil
		}
		a.refresh("normal")
		return fmt.Errorf("the Application is not at %s: %+v", a.commit, a.status())
	})
}

func (a *app) object() *unstructured.Unstructured {
	return &unstructured.Unstructured{Object: map[string]any{
		"apiVersion": "argoproj.io/v1alpha1", "kind": "Application", "metadata": map[string]any{"namespace": "argocd", "name": a.name},
	}}
}

func (a *app) refresh(kind string) {
	a.Helper()
	patch := fmt.Appendf(nil, `{"metadata": {"annotations": {"argocd.argoproj.io/refresh": %q}}}`, kind)
	check(a.T, cluster.Client.Patch(a.Context(), a.object(), client.RawPatch(types.MergePatchType, patch)))
}

type appStatus struct {
	Sync           struct{ Status, Revision string }
	Health         struct{ Status string }
	Conditions     []struct{ Message string }
	Resources      []struct{ Kind, Name, Status string }
	OperationState struct {
		Phase, Message string
		RetryCount     int
		SyncResult     struct{ Revision string }
	}
}

func (a *app) status() (status appStatus) {
	a.Helper()
	object := a.object()
	check(a.T, cluster.Client.Get(a.Context(), client.ObjectKeyFromObject(object), object))
	content, err := yaml.Marshal(object.Object["status"])
	check(a.T, errors.Join(err, yaml.Unmarshal(content, &status)))
	return status
}

// await waits for the phase of the last commit's sync, and for the Application's sync status and health.
func (a *app) await(phase, sync, health string) {
	a.Helper()
	eventually(a.T, func() error {
		s := a.status()
		if s.OperationState.SyncResult.Revision != a.commit || s.OperationState.Phase != phase || s.Sync.Status != sync || s.Health.Status != health {
			return fmt.Errorf("want %s, %s and %s at %s, got %+v", phase, sync, health, a.commit, s)
		}
		return nil
	})
}

func (a *app) awaitSynced() {
	a.Helper()
	a.await("Succeeded", "Synced", "Healthy")
}

// ask decodes an answer of the API that Argo CD's web interface uses.
func (a *app) ask(path string, answer any) error {
	body, err := lab.Get(a.Context(), serverAddress, "/api/v1/applications/"+a.name+path)
	if err != nil {
		return err
	}
	return json.Unmarshal([]byte(body), answer)
}

// awaitShown waits until Argo CD shows a resource with the health, and a message that has the texts.
func (a *app) awaitShown(name, health string, texts ...string) {
	a.Helper()
	eventually(a.T, func() error {
		var tree struct {
			Nodes []struct {
				Name   string
				Health struct{ Status, Message string }
			}
		}
		err := a.ask("/resource-tree", &tree)
		for _, node := range tree.Nodes {
			missing := func(text string) bool { return !strings.Contains(node.Health.Message, text) }
			if node.Name == name && node.Health.Status == health && !slices.ContainsFunc(texts, missing) {
				return nil
			}
		}
		return errors.Join(err, fmt.Errorf("want %s to be %s with %q, got %+v", name, health, texts, tree))
	})
}

// act waits until Argo CD offers an action, and runs it.
func (a *app) act(action, kind, name string) {
	a.Helper()
	type offer struct {
		Name     string
		Disabled bool
	}
	eventually(a.T, func() error {
		var menu struct{ Actions []offer }
		err := a.ask(fmt.Sprintf("/resource/actions?group=netconf.belay.dev&version=v1alpha1&namespace=%s&kind=%s&resourceName=%s", a.name, kind, name), &menu)
		if !slices.Contains(menu.Actions, offer{Name: action}) {
			return errors.Join(err, fmt.Errorf("%s is not offered: %+v", action, menu))
		}
		// The command goes by Argo CD's cache, which may not have the resource yet.
		_, err = argo.cli(a.Context(), "app", "actions", "run", a.name, action, "--kind", kind, "--resource-name", name)
		return err
	})
}

// cli runs "argocd app VERB" on the Application.
func (a *app) cli(verb string, args ...string) error {
	_, err := argo.cli(a.Context(), append([]string{"app", verb, a.name}, args...)...)
	return err
}

func (a *app) get(name string, object client.Object) error {
	return cluster.Client.Get(a.Context(), client.ObjectKey{Namespace: a.name, Name: name}, object)
}

// config returns a DeviceConfig once it satisfies the condition.
func (a *app) config(name string, condition func(*v1alpha1.DeviceConfig) bool) *v1alpha1.DeviceConfig {
	a.Helper()
	var dc *v1alpha1.DeviceConfig
	eventually(a.T, func() error {
		dc = &v1alpha1.DeviceConfig{}
		if err := a.get(name, dc); err != nil || condition(dc) {
			return err
		}
		return fmt.Errorf("%s has the status %+v", name, dc.Status)
	})
	return dc
}

func inPhase(phase v1alpha1.Phase) func(*v1alpha1.DeviceConfig) bool {
	return func(dc *v1alpha1.DeviceConfig) bool {
		return dc.Status.Phase == phase && dc.Status.ObservedGeneration == dc.Generation
	}
}

// absent is nil if there is no such object.
func (a *app) absent(name string, object client.Object) error {
	if err := a.get(name, object); !apierrors.IsNotFound(err) {
		return errors.Join(err, fmt.Errorf("%s exists", name))
	}
	return nil
}

// expectDevice reads the device back.
func (a *app) expectDevice(holds map[string]bool) {
	a.Helper()
	running, err := a.device.Running(a.Context(), "")
	check(a.T, err)
	for text, want := range holds {
		if strings.Contains(running.String(), text) != want {
			a.Fatalf("the device holds %s: want %t, but it has %s", text, want, running)
		}
	}
}

var commitCounter = regexp.MustCompile(`(?m)^netconfd_confirmed_commits_total\{event="start"\} (\d+)$`)

// commits is the device's own count of the changes that were made on it.
func (a *app) commits() int {
	a.Helper()
	metrics, err := lab.Get(a.Context(), a.device.HTTPAddress, "/metrics")
	check(a.T, err)
	match := commitCounter.FindStringSubmatch(metrics)
	if match == nil {
		a.Fatalf("the device counts no commit:\n%s", metrics)
	}
	count, err := strconv.Atoi(match[1])
	check(a.T, err)
	return count
}
