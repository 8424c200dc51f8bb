// Package tool builds the programs that Belay's development needs from the Go modules under hack/
// that pin them. Each is built once and kept, by version, in the user's cache folder.
package tool

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// pin says where a tool comes from.
type pin struct {
	// module is a folder under hack/, and pkg the main package to build in it.
	module, pkg string
	// folder names the cache folder and stamp holds linker flags. In both, {path} stands for the
	// version of that module in go.mod, and {path major} and {path minor} for its parts.
	folder, stamp string
	// flags are for go build.
	flags []string
}

// QuickCompile is a flag of go build for programs whose speed does not matter. It costs more than
// it saves for one that shares most of its packages with another, which is built without it.
const QuickCompile = "-gcflags=all=-N -l -dwarf=false"

const (
	controlPlane = "controlplane-{k8s.io/kubernetes}-etcd-{go.etcd.io/etcd/server/v3}"
	// Clients cannot parse the version of a Kubernetes binary that is built without these.
	kubernetesStamp = "-X k8s.io/component-base/version.gitVersion={k8s.io/kubernetes}" +
		" -X k8s.io/component-base/version.gitMajor={k8s.io/kubernetes major}" +
		" -X k8s.io/component-base/version.gitMinor={k8s.io/kubernetes minor}"
)

var pins = map[string]pin{
	"etcd":           {module: "controlplane", pkg: "go.etcd.io/etcd/server/v3", folder: controlPlane},
	"kube-apiserver": {module: "controlplane", pkg: "k8s.io/kubernetes/cmd/kube-apiserver", folder: controlPlane, stamp: kubernetesStamp},
	"kubectl":        {module: "controlplane", pkg: "k8s.io/kubernetes/cmd/kubectl", folder: controlPlane, stamp: kubernetesStamp},
	"kube-controller-manager": {
		module: "controlplane", pkg: "k8s.io/kubernetes/cmd/kube-controller-manager", folder: controlPlane, stamp: kubernetesStamp,
	},
	"controller-gen": {
		module: "controller-gen", pkg: "sigs.k8s.io/controller-tools/cmd/controller-gen",
		folder: "controller-gen-{sigs.k8s.io/controller-tools}",
	},
	"golangci-lint": {
		module: "golangci-lint", pkg: "github.com/golangci/golangci-lint/v2/cmd/golangci-lint",
		folder: "golangci-lint-{github.com/golangci/golangci-lint/v2}",
	},
	"helm": {
		module: "helm", pkg: "helm.sh/helm/v4/cmd/helm",
		folder: "helm-{helm.sh/helm/v4}", stamp: "-X helm.sh/helm/v4/internal/version.version={helm.sh/helm/v4}",
	},
	"helm3": {
		module: "helm3", pkg: "helm.sh/helm/v3/cmd/helm",
		folder: "helm-{helm.sh/helm/v3}", stamp: "-X helm.sh/helm/v3/internal/version.version={helm.sh/helm/v3}",
	},
	"argocd": {
		module: "argocd", pkg: "github.com/argoproj/argo-cd/v3/cmd",
		folder: "argocd-{github.com/argoproj/argo-cd/v3}", flags: []string{QuickCompile},
	},
}

// Path returns the absolute path of the named tool, and builds it first if it is not cached.
// For etcd, kube-apiserver and kubectl, the folder in KUBEBUILDER_ASSETS wins when that is set, and
// with BELAY_TOOLS=any one on the PATH or a quick build takes the place of one that is not cached.
// Any number of processes may ask at once: one builds and the others wait.
func Path(ctx context.Context, name string) (string, error) {
	_, replaceable := standIns[name]
	if assets := os.Getenv("KUBEBUILDER_ASSETS"); assets != "" && replaceable {
		return asset(assets, name)
	}
	path, p, err := locate(name)
	if err != nil {
		return "", err
	}
	if replaceable && anyWillDo() && !exists(path) {
		if found := onPath(ctx, name); found != "" {
			return found, nil
		}
		if flags := hurryFlags(); flags != nil {
			path, p.flags = filepath.Join(filepath.Dir(path), "unoptimised", name), flags
		}
	}
	if err := once(path, func(out string) error { return p.build(ctx, name, out) }); err != nil {
		return "", fmt.Errorf("build %s: %w", name, err)
	}
	return path, nil
}

// locate returns where the pinned build of a tool is kept, and its resolved pin.
func locate(name string) (string, pin, error) {
	p, ok := pins[name]
	if !ok {
		return "", p, fmt.Errorf("no tool named %q is pinned in internal/lab/tool", name)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", p, fmt.Errorf("find a folder to keep %s in: %w", name, err)
	}
	p, err = p.resolve()
	return filepath.Join(cache, "belay", p.folder, name), p, err
}

func asset(dir, name string) (string, error) {
	path, err := filepath.Abs(filepath.Join(dir, name))
	if err == nil {
		_, err = exec.LookPath(path)
	}
	if err != nil {
		return "", fmt.Errorf("KUBEBUILDER_ASSETS holds no usable %s; unset it to have one built: %w", name, err)
	}
	return path, nil
}

var placeholder = regexp.MustCompile(`\{(\S+?)(?: (major|minor))?\}`)

// resolve fills in the versions that the pin's go.mod requires.
func (p pin) resolve() (pin, error) {
	file := checkout.Path("hack", p.module, "go.mod")
	mod, err := os.ReadFile(file)
	if err != nil {
		return p, err
	}
	fill := func(match string) string {
		asked := placeholder.FindStringSubmatch(match)
		line := regexp.MustCompile(`(?m)^(?:require|\s)\s*` + regexp.QuoteMeta(asked[1]) + ` (v(\d+)\.(\d+)\S*)`)
		version := line.FindSubmatch(mod)
		if version == nil {
			err = fmt.Errorf("%s does not require %s", file, asked[1])
			return ""
		}
		return string(version[map[string]int{"": 1, "major": 2, "minor": 3}[asked[2]]])
	}
	p.folder = placeholder.ReplaceAllStringFunc(p.folder, fill)
	p.stamp = placeholder.ReplaceAllStringFunc(p.stamp, fill)
	return p, err
}

func (p pin) build(ctx context.Context, name, out string) error {
	fmt.Fprintf(os.Stderr, "Building %s into %s. This happens once and can take several minutes.\n", name, filepath.Dir(out))
	return goBuild(ctx, checkout.Path("hack", p.module), p.pkg, p.stamp, out, p.flags...)
}
