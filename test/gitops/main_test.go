//go:build gitops && linux

package gitops

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

// These tell the process in the network namespace what was built and fetched for it.
const (
	binDirVariable = "BELAY_GITOPS_BIN"
	crdsVariable   = "BELAY_GITOPS_CRDS"
)

var (
	cluster *lab.Lab
	argo    *argoCD
)

// Some of Argo CD's parts listen on all addresses, and its server here asks for no login. So the
// test binary runs itself again in a network namespace that has only loopback.
func TestMain(m *testing.M) {
	var err error
	if os.Getenv(binDirVariable) == "" {
		err = runIsolated(context.Background())
	} else {
		err = runTests(context.Background(), m)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runIsolated(ctx context.Context) error {
	for _, name := range []string{"etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "helm3", "argocd"} {
		if _, err := tool.Path(ctx, name); err != nil {
			return err
		}
	}
	var binDir string
	for _, name := range []string{"belay-operator", "netconfd"} {
		path, err := tool.Belay(ctx, name)
		if err != nil {
			return err
		}
		binDir = filepath.Dir(path)
	}
	// Listing a package, unlike listing a module, downloads what is missing.
	common, err := output(exec.CommandContext(ctx, "go", "list", "-C", checkout.Path("hack", "argocd"), "-find", "-f", "{{.Dir}}", "github.com/argoproj/argo-cd/v3/common"))
	if err != nil {
		return err
	}

	runtime.LockOSThread() // The signal is sent when the thread that started the child ends.
	self := exec.CommandContext(ctx, "/proc/self/exe", os.Args[1:]...)
	self.Env = append(os.Environ(), binDirVariable+"="+binDir, crdsVariable+"="+filepath.Join(strings.TrimSpace(common), "..", "manifests", "crds"))
	self.Stdout, self.Stderr = os.Stdout, os.Stderr
	self.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if err := self.Start(); err != nil {
		return fmt.Errorf("make a network namespace, which needs root: %w", err)
	}
	return self.Wait()
}

func runTests(ctx context.Context, m *testing.M) (err error) {
	ip, err := peer.Find("ip", "iproute2")
	if err != nil {
		return err
	}
	if _, err := output(exec.CommandContext(ctx, ip, "link", "set", "lo", "up")); err != nil {
		return err
	}
	if cluster, err = lab.Start(ctx, lab.Options{BinDir: os.Getenv(binDirVariable), ControllerManager: true}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, cluster.Stop()) }()
	if _, err := cluster.StartOperator(ctx); err != nil {
		return err
	}
	if argo, err = startArgoCD(ctx, os.Getenv(crdsVariable)); err != nil {
		return err
	}
	// The tests wait for Argo CD far longer than they compute.
	if err := flag.Set("test.parallel", "8"); err != nil {
		return err
	}
	if m.Run() != 0 {
		return fmt.Errorf("the tests failed. Argo CD's warnings:\n%s", argo.warnings())
	}
	return nil
}

// output returns a command's standard output. An error holds all that it wrote.
func output(cmd *exec.Cmd) (string, error) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", cmd, err, out, &stderr)
	}
	return string(out), err
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits until condition returns nil.
func eventually(t *testing.T, condition func() error) {
	t.Helper()
	var last error
	err := wait.PollUntilContextTimeout(t.Context(), 500*time.Millisecond, lab.WaitLimit, true, func(context.Context) (bool, error) {
		last = condition()
		return last == nil, nil
	})
	if err != nil {
		t.Fatalf("%v: %v", err, last)
	}
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(checkout.Path(path...))
	check(t, err)
	return string(content)
}

// replace is strings.ReplaceAll for text that has to be there.
func replace(t *testing.T, text, old, replacement string) string {
	t.Helper()
	if !strings.Contains(text, old) {
		t.Fatalf("there is no %q in\n%s", old, text)
	}
	return strings.ReplaceAll(text, old, replacement)
}
