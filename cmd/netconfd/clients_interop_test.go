//go:build interop

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func withProtocolModules(t *testing.T) *served {
	return serveAsAdmin(t, "--yang-dir", filepath.Join(peer.Corpus(t), "yang", "ietf"))
}

// useEmptyHome keeps a client from reading or writing the user's own files.
func useEmptyHome(t *testing.T) {
	home, err := os.MkdirTemp("", "home") //nolint:usetesting // Ansible puts a socket here, whose path must be short
	noError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	t.Setenv("HOME", home)
}

func TestInteropAnsibleConfiguresReadsAndCallsRPCs(t *testing.T) {
	playbook := peer.Require(t, "ansible-playbook", "ansible")
	useEmptyHome(t)
	t.Setenv("LC_ALL", "C.UTF-8")
	t.Setenv("ANSIBLE_HOST_KEY_CHECKING", "False")
	t.Setenv("ANSIBLE_PERSISTENT_COMMAND_TIMEOUT", "300")
	t.Setenv("ANSIBLE_PERSISTENT_CONNECT_TIMEOUT", "300")
	s := withProtocolModules(t)
	inventory := saved(t, "hosts", "127.0.0.1 ansible_port="+s.sshPort()+" ansible_user=admin ansible_password='"+testPassword+"' "+
		"ansible_python_interpreter="+peer.RequirePython(t, "ncclient", "python3-ncclient")+"\n")
	output, _ := runPeer(t, "", playbook, "-i", inventory, "testdata/playbook.yaml")
	mustSay(t, output, "every task worked", "failed=0")
	mustSay(t, s.output(), "commit confirmed")
}

func TestInteropYangcliConnectsWithoutAnErrorOnceTheProtocolModulesAreSupplied(t *testing.T) {
	yangcli := peer.Require(t, "yangcli", "yangcli")
	script := saved(t, "script", "merge /system/hostname --value=edge-1\ncommit confirmed confirm-timeout=600\ncommit\nxget /system\n")
	session := func(s *served) string {
		useEmptyHome(t) // It keeps the modules that it has fetched.
		output, _ := runPeer(t, "", yangcli, "--server=127.0.0.1", "--ncport="+s.sshPort(), "--user=admin", "--password="+testPassword,
			"--timeout=300", "--batch-mode", "--run-script="+script)
		return output
	}
	s := withProtocolModules(t)
	output := session(s)
	mustSay(t, output, "hostname edge-1")
	mustSay(t, s.output(), "commit confirmed")
	if regexp.MustCompile(`Error|Warning|rpc-error`).MatchString(output) {
		t.Errorf("yangcli complains:\n%s", output)
	}
	mustSay(t, session(serveAsAdmin(t)), "Error")
}
