package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"strings"

	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// guide returns the commands under one heading of docs/guides/management-access.md, which must be that many blocks.
func (s *site) guide(heading string, blocks int) []string {
	s.Helper()
	page, err := os.ReadFile(checkout.Path("docs", "guides", "management-access.md"))
	s.check(err)
	_, section, _ := strings.Cut(string(page), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	var steps []string
	for _, match := range shellBlock.FindAllStringSubmatch(section, -1) {
		steps = append(steps, match[1])
	}
	if len(steps) != blocks {
		s.Fatalf("%q has %d blocks of commands, and the tests know %d", heading, len(steps), blocks)
	}
	return steps
}

// paste runs commands in a shell whose kubectl is for the site's namespace.
func (s *site) paste(steps ...string) {
	s.Helper()
	kubectl, err := tool.Path(s.Context(), "kubectl")
	s.check(err)
	for _, step := range steps {
		shell := exec.CommandContext(s.Context(), "sh", "-ec", `kubectl() { "$KUBECTL" --namespace "$NAMESPACE" "$@"; }`+"\n"+step)
		shell.Env = append(cluster.Env(), "KUBECTL="+kubectl, "NAMESPACE="+s.namespace)
		if out, err := shell.CombinedOutput(); err != nil {
			s.Fatalf("%s\n%v: %s", step, err, out)
		}
	}
}
