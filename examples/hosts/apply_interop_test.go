//go:build interop

package hosts_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func TestInteropHostsExampleLeavesAFileThatItDidNotWrite(t *testing.T) {
	peer.Require(t, "python3", "python3")
	checkout.DependOn("examples")
	const theirs = "127.0.0.1 localhost\n"
	file := filepath.Join(t.TempDir(), "hosts")
	if err := os.WriteFile(file, []byte(theirs), 0o600); err != nil {
		t.Fatal(err)
	}
	apply := exec.CommandContext(t.Context(), "./apply.py", file)
	apply.Stdin = strings.NewReader(`{"version": 1, "operation": "start", "config": {}}`)
	if out, err := apply.CombinedOutput(); err == nil || !strings.Contains(string(out), "was not written by this program") {
		t.Errorf("got %v: %s", err, out)
	}
	if got, _ := os.ReadFile(file); string(got) != theirs {
		t.Errorf("the file has %q, want %q", got, theirs)
	}
}
