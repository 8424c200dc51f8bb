// Package lab runs a real etcd and kube-apiserver on loopback, and Belay's real binaries against
// them. It needs only Go: whatever is missing is built. No process that it starts outlives it.
//
// The API server enforces RBAC, Pod Security and permissions on owner references. There is no
// kubelet, so pods never run. Without Options.ControllerManager, nothing collects an owner's
// dependents, and a deleted namespace stays.
package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/runtime"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

// WaitLimit bounds every wait for something that should happen. It is reached only when something
// is wrong, so it can be long enough for a badly overloaded machine.
const WaitLimit = 3 * time.Minute

// Options changes how a lab starts.
type Options struct {
	// WithoutCRDs leaves installing the CRDs to the caller.
	WithoutCRDs bool
	// ControllerManager also runs the real garbage collector and namespace controller.
	ControllerManager bool
	// SamplePorts keeps the sample Devices on the ports that their file names, where those are free.
	SamplePorts bool
	// BinDir holds Belay's binaries, to be run instead of builds of the checkout.
	BinDir string
}

// Lab is a running control plane. Its methods may be called concurrently.
type Lab struct {
	// Config is a cluster administrator's.
	Config *rest.Config
	// Kubeconfig is the path of the same credentials as a file.
	Kubeconfig string
	// Dir holds the logs of all processes, and is removed by Stop.
	Dir string
	// Login is the key that every netconfd of the lab accepts for User.
	Login sshkey.Pair
	// Client is the administrator's, reads from no cache and knows Belay's kinds.
	Client client.WithWatch

	options Options
	env     *envtest.Environment
	tether  *child.Tether

	mu       sync.Mutex
	children []*child.Process
}

// New starts a lab that stops when the test ends. A control plane takes several seconds of CPU
// to start, so a package with many tests should share one from Start, with a Namespace each.
func New(tb testing.TB, options Options) *Lab {
	tb.Helper()
	l, err := Start(tb.Context(), options)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := l.Stop(); err != nil {
			tb.Error(err)
		}
	})
	return l
}

// Start starts a lab. The caller calls Stop.
func Start(ctx context.Context, options Options) (*Lab, error) {
	login, err := sshkey.New()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "belay-lab")
	if err != nil {
		return nil, err
	}
	l := &Lab{Kubeconfig: filepath.Join(dir, "kubeconfig"), Login: login, Dir: dir, options: options}
	if l.tether, err = child.NewTether(dir); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	if err := l.start(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("start the control plane (its logs are in %s): %w", dir, err), l.tether.Close())
	}
	return l, nil
}

// Without any logger, envtest prints a stack trace. One that the caller has set stays.
var quietEnvtest = sync.OnceFunc(func() { ctrllog.SetLogger(logr.Discard()) })

func (l *Lab) start(ctx context.Context) error {
	quietEnvtest()
	plane, err := l.controlPlane(ctx)
	if err != nil {
		return err
	}
	l.env = &envtest.Environment{
		ControlPlane:             plane,
		UseExistingCluster:       new(false),
		ControlPlaneStartTimeout: WaitLimit,
		ControlPlaneStopTimeout:  WaitLimit,
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: WaitLimit},
		ErrorIfCRDPathMissing:    true,
	}
	if !l.options.WithoutCRDs {
		l.env.CRDDirectoryPaths = []string{checkout.Path("config", "crd", "bases")}
	}
	if l.Config, err = l.env.Start(); err != nil {
		return err
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	if l.Client, err = client.NewWithWatch(l.Config, client.Options{Scheme: scheme}); err != nil {
		return err
	}
	if err := os.WriteFile(l.Kubeconfig, l.env.KubeConfig, 0o600); err != nil || !l.options.ControllerManager {
		return err
	}
	return l.StartControllerManager(ctx)
}

func (l *Lab) controlPlane(ctx context.Context) (envtest.ControlPlane, error) {
	etcd := &envtest.Etcd{DataDir: filepath.Join(l.Dir, "etcd")}
	server := &envtest.APIServer{CertDir: l.Dir}
	server.Configure().Append("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	// The default would advertise, and look for, an address on the machine's own network.
	server.Configure().Set("advertise-address", "127.0.0.1").Set("endpoint-reconciler-type", "none")

	var etcdLog, serverLog *os.File
	var err error
	if etcd.Path, etcdLog, err = l.tethered(ctx, "etcd"); err != nil {
		return envtest.ControlPlane{}, err
	}
	if server.Path, serverLog, err = l.tethered(ctx, "kube-apiserver"); err != nil {
		return envtest.ControlPlane{}, err
	}
	etcd.Err, server.Err = etcdLog, serverLog
	return envtest.ControlPlane{Etcd: etcd, APIServer: server}, nil
}

// tethered returns a way to run a tool that ends with the lab, and a file for its log.
func (l *Lab) tethered(ctx context.Context, name string) (string, *os.File, error) {
	path, err := tool.Path(ctx, name)
	if err != nil {
		return "", nil, err
	}
	if path, err = l.tether.Wrap(path); err != nil {
		return "", nil, err
	}
	log, err := os.Create(filepath.Join(l.Dir, name+".log"))
	return path, log, err
}

// Stop ends every process of the lab and removes its files.
func (l *Lab) Stop() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.children {
		p.Kill()
	}
	return errors.Join(l.env.Stop(), l.tether.Close(), os.RemoveAll(l.Dir))
}

// Run starts a process that ends with the lab at the latest. Its log goes into the lab's folder
// unless the command names another.
func (l *Lab) Run(command child.Command) (*child.Process, error) {
	if command.Log == "" {
		log, err := l.writeFile(filepath.Base(command.Path)+"-*.log", nil)
		if err != nil {
			return nil, err
		}
		command.Log = log
	}
	p, err := child.Start(command)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.children = append(l.children, p)
	return p, nil
}

// writeFile puts content into a new file, named by a pattern as os.CreateTemp takes it.
func (l *Lab) writeFile(pattern string, content []byte) (string, error) {
	f, err := os.CreateTemp(l.Dir, pattern)
	if err != nil {
		return "", err
	}
	_, err = f.Write(content)
	return f.Name(), errors.Join(err, f.Close())
}
