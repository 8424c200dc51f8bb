package install

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/apimachinery/pkg/util/yaml"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

var chart = checkout.Path("charts", "belay")

// running is a lab as "make lab" leaves it, started by the first test that needs one.
var running struct {
	once sync.Once
	err  error
	sampleLab
}

type sampleLab struct {
	*lab.Lab
	operator *lab.Operator
	devices  map[string]*lab.Netconfd
}

func TestMain(m *testing.M) {
	checkout.DependOn("charts", "config")
	code := m.Run()
	if running.Lab != nil {
		if err := running.Stop(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			code = 1
		}
	}
	os.Exit(code)
}

func sharedLab(t *testing.T) sampleLab {
	t.Helper()
	running.once.Do(func() {
		if running.Lab, running.err = lab.Start(context.Background(), lab.Options{}); running.err == nil {
			running.operator, running.devices, running.err = running.StartSamples(context.Background(),
				"--leader-elect", "--leader-election-lease-duration=5m")
		}
	})
	check(t, running.err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("The operator's log:\n%s", running.operator.Output())
		}
	})
	return running.sampleLab
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run returns the output of one of the lab's commands, which has to succeed.
func run(t *testing.T, command func(context.Context, ...string) (string, error), args ...string) string {
	t.Helper()
	out, err := command(t.Context(), args...)
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return out
}

// offline returns a command that runs a pinned tool with no cluster to talk to.
func offline(name string) func(context.Context, ...string) (string, error) {
	return func(ctx context.Context, args ...string) (string, error) {
		path, err := tool.Path(ctx, name)
		if err != nil {
			return "", err
		}
		var stderr strings.Builder
		cmd := exec.CommandContext(ctx, path, args...)
		cmd.Env, cmd.Stderr = append(os.Environ(), "KUBECONFIG="+os.DevNull), &stderr
		out, err := cmd.Output()
		if err != nil {
			err = fmt.Errorf("%s: %w: %s", name, err, &stderr)
		}
		return string(out), err
	}
}

// eventually waits until condition returns nil.
func eventually(t *testing.T, condition func() error) {
	t.Helper()
	var last error
	err := wait.PollUntilContextTimeout(t.Context(), 100*time.Millisecond, lab.WaitLimit, true, func(context.Context) (bool, error) {
		last = condition()
		return last == nil, nil
	})
	if err != nil {
		t.Fatalf("%v: %v", err, last)
	}
}

// objects holds manifests by "Kind/name".
type objects map[string]*unstructured.Unstructured

func parse(t *testing.T, manifests string) objects {
	t.Helper()
	all := objects{}
	for decoder := yaml.NewYAMLToJSONDecoder(strings.NewReader(manifests)); ; {
		var raw runtime.RawExtension
		err := decoder.Decode(&raw)
		if errors.Is(err, io.EOF) {
			return all
		}
		check(t, err)
		if len(raw.Raw) > 0 {
			object := &unstructured.Unstructured{}
			check(t, object.UnmarshalJSON(raw.Raw))
			all[object.GetKind()+"/"+object.GetName()] = object
		}
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return string(content)
}
