package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Each page is followed from top to bottom on the lab's four routers. A block of sh is run, and a
// block of text is what the commands before it must print.
func TestThePagesForTheLabWorkAsWritten(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ page, device, holds, lacks string }{
		{"tutorial.md", "edge-2", "0.0.0.0/0", "deny"},
		{"guides/adopt-a-router.md", "edge-4", "only-for-the-lab", "Old customer"},
		{"guides/roll-out-to-a-site.md", "edge-3", "", "eth3"},
		{"guides/respond-to-a-rollback.md", "edge-1", "", "eth0"},
		{"guides/change-control.md", "edge-1", "", "Hall"},
	} {
		t.Run(filepath.Base(c.page), func(t *testing.T) {
			s := newSite(t)
			devices, err := cluster.StartSampleDevices(t.Context(), s.namespace)
			s.check(err)
			s.kubectl("wait", "--for=condition=Ready", "--timeout=5m", "devices", "--all")
			s.follow(c.page)
			running, err := devices[c.device].Running(t.Context(), "")
			s.check(err)
			if held := values(running); !strings.Contains(held, c.holds) || strings.Contains(held, c.lacks) {
				t.Errorf("%s should end with %q and without %q, and holds: %s", c.device, c.holds, c.lacks, held)
			}
		})
	}
}

func values(e *xmltree.Element) string {
	text := e.Text
	for _, child := range e.Children {
		text += " " + values(child)
	}
	return text
}

var (
	fencedBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	// exitComment is how a page tells its reader that a command does not exit with 0.
	exitComment = regexp.MustCompile(`(?m)^(.*\S) +# exits with (\d).*$`)
	// varying matches what differs between runs: revisions, times, durations, ports and bars.
	varying = regexp.MustCompile(`\b[0-9a-f]{12}\b|\b\d{4}-\d\d-\d\dT[\d:]+Z|\b(\d+[hms])+\b|127\.0\.0\.1:\d+|\[[#-]{30}\]`)
)

func (s *site) follow(page string) {
	s.Helper()
	text, err := os.ReadFile(checkout.Path("docs", page))
	s.check(err)
	dir, env := s.terminal()
	var commands, printed string
	for _, block := range fencedBlock.FindAllStringSubmatch(string(text), -1) {
		switch language, content := block[1], block[2]; {
		case language == "sh" && !strings.HasPrefix(content, "make lab") && !strings.HasPrefix(content, "export KUBECONFIG"):
			commands, printed = content, s.typeIn(dir, env, content)
			s.Logf("%s\n%s", commands, printed)
		case language == "text":
			if missing := firstMissing(content, printed); missing != "" {
				s.Errorf("the page shows %q, which these commands did not print:\n%s", missing, commands)
			}
		}
	}
	if commands == "" {
		s.Fatalf("%s has no commands", page)
	}
}

// terminal returns a stand-in for the checkout, and an environment in which kubectl has the plugin
// and uses the site's namespace.
func (s *site) terminal() (dir string, env []string) {
	s.Helper()
	dir = s.TempDir()
	checkout.DependOn("config/samples", "examples/lab")
	for _, folder := range []string{"config", "examples"} {
		s.check(os.Symlink(checkout.Path(folder), filepath.Join(dir, folder)))
	}
	config, err := clientcmd.LoadFromFile(cluster.Kubeconfig)
	s.check(err)
	config.Contexts[config.CurrentContext].Namespace = s.namespace
	kubeconfig := filepath.Join(dir, "kubeconfig")
	s.check(clientcmd.WriteToFile(*config, kubeconfig))
	kubectl, err := tool.Path(s.Context(), "kubectl")
	s.check(err)
	plugin, err := tool.Belay(s.Context(), "kubectl-belay")
	s.check(err)
	path := strings.Join([]string{filepath.Dir(kubectl), filepath.Dir(plugin), os.Getenv("PATH")}, string(os.PathListSeparator))
	return dir, append(cluster.Env(), "KUBECONFIG="+kubeconfig, "PATH="+path, "TERM=xterm")
}

// typeIn runs commands for a reader who answers y to a question, and returns all that they print.
func (s *site) typeIn(dir string, env []string, commands string) string {
	s.Helper()
	keyboard, stdin, err := pty.Open()
	s.check(err)
	defer keyboard.Close()
	defer stdin.Close()
	_, err = keyboard.WriteString(strings.Repeat("y\n", strings.Count(commands, "# answer y")))
	s.check(err)
	script := exitComment.ReplaceAllString(commands, `code=0; $1 || code=$$?; [ $$code = $2 ]`)
	shell := exec.CommandContext(s.Context(), "sh", "-ec", script)
	shell.Dir, shell.Env, shell.Stdin = dir, env, stdin
	out, err := shell.CombinedOutput()
	if err != nil {
		s.Fatalf("%s\n%v: %s", commands, err, out)
	}
	return string(out)
}

// firstMissing looks for each line that a page shows, in order. An ellipsis stands for any text.
func firstMissing(shown, printed string) string {
	plain := func(text string) string {
		return strings.Join(strings.Fields(varying.ReplaceAllString(text, "*")), " ")
	}
	rest := plain(printed)
	for part := range strings.FieldsFuncSeq(shown, func(r rune) bool { return r == '\n' || r == '…' }) {
		var found bool
		if _, rest, found = strings.Cut(rest, plain(part)); !found {
			return part
		}
	}
	return ""
}
