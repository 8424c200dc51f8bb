package tool

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// anyWillDo reports whether an early start matters more than the pinned tools, as for the demo and
// the lab. Tests and benchmarks need the pinned versions, and their speed.
func anyWillDo() bool { return os.Getenv("BELAY_TOOLS") == "any" }

// hurryFlags returns the flags for go build that get a first demo going soonest. Once the pinned API
// server is there, so are optimised builds of most packages, and other flags would only add work.
func hurryFlags() []string {
	if path, _, err := locate("kube-apiserver"); !anyWillDo() || err != nil || exists(path) {
		return nil
	}
	// The standard library and Belay's own code are a small part of the build, and most of the run.
	return []string{QuickCompile, "-gcflags=std=", "-gcflags=github.com/belay-netconf/belay/...="}
}

// standIn says how to ask a program for its version, and the oldest major and minor that will do.
type standIn struct {
	args   []string
	oldest []int
}

// oldestKubernetes is the oldest that the chart claims.
var oldestKubernetes = []int{1, 31}

var standIns = map[string]standIn{
	"etcd":           {[]string{"--version"}, []int{3, 5}},
	"kube-apiserver": {[]string{"--version"}, oldestKubernetes},
	"kubectl":        {[]string{"version", "--client"}, oldestKubernetes},
}

var majorAndMinor = regexp.MustCompile(`(\d+)\.(\d+)\.\d+`)

func (s standIn) suits(ctx context.Context, path string) bool {
	cmd := exec.CommandContext(ctx, path, s.args...)
	// Some builds of kubectl ask the user's cluster which version they should be.
	cmd.Env = append(os.Environ(), "KUBECONFIG="+os.DevNull)
	out, err := cmd.Output()
	version := majorAndMinor.FindSubmatch(out)
	if err != nil || version == nil {
		return false
	}
	major, _ := strconv.Atoi(string(version[1]))
	minor, _ := strconv.Atoi(string(version[2]))
	return slices.Compare([]int{major, minor}, s.oldest) >= 0
}

// searchPath returns the first program on the PATH that can stand in for the tool, or "".
func searchPath(ctx context.Context, name string) string {
	s, ok := standIns[name]
	if !ok {
		return ""
	}
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		// The lab's own kubectl is a link to what is found here.
		ours := strings.HasSuffix(filepath.Clean(dir), filepath.Join(".lab", "bin"))
		if path := filepath.Join(dir, name); filepath.IsAbs(dir) && !ours && s.suits(ctx, path) {
			return path
		}
	}
	return ""
}

var searched sync.Map

// onPath is searchPath, once in this process.
func onPath(ctx context.Context, name string) string {
	if path, ok := searched.Load(name); ok {
		return path.(string)
	}
	path := searchPath(ctx, name)
	if _, again := searched.LoadOrStore(name, path); !again && path != "" {
		fmt.Fprintf(os.Stderr, "Using %s. To build the pinned version instead, set BELAY_TOOLS=pinned.\n", path)
	}
	return path
}
