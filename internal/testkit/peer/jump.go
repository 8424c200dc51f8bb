package peer

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
)

// The account gets no shell, and can reach one address. MaxStartups has its default.
const jumpHostConfig = `ListenAddress %[1]s
HostKey %[2]s/host_key
AuthorizedKeysFile %[2]s/authorized_keys
AuthenticationMethods publickey
StrictModes no
UsePAM no
PidFile none
MaxSessions 0
AllowTcpForwarding local
PermitOpen %[3]s
`

// JumpHost prepares Debian's OpenSSH to listen on one address and forward to
// another. It returns the command to run, and the way to log in.
func JumpHost(tb testing.TB, listen, forwardTo string) (child.Command, device.JumpHost) {
	tb.Helper()
	dir := tb.TempDir()
	me, userErr := user.Current()
	host, hostErr := sshkey.New()
	login, loginErr := sshkey.New()
	if err := errors.Join(userErr, hostErr, loginErr); err != nil {
		tb.Fatal(err)
	}
	command, err := sshdCommand(Require(tb, "sshd", "openssh-server"), dir, map[string][]byte{
		"host_key":        host.PEM,
		"authorized_keys": login.AuthorizedKey(),
		"sshd_config":     fmt.Appendf(nil, jumpHostConfig, listen, dir, forwardTo),
	})
	if err != nil {
		tb.Fatal(err)
	}
	return command, device.JumpHost{
		Address: listen, Username: me.Username, PrivateKey: string(login.PEM), HostKeys: []string{ssh.FingerprintSHA256(host.PublicKey())},
	}
}

// sshdCommand writes files, of which one is sshd_config, and returns the command that serves them.
func sshdCommand(sshd, dir string, files map[string][]byte) (child.Command, error) {
	var err error
	for name, content := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	// As root, sshd needs this empty folder, which otherwise only its service makes.
	if os.Geteuid() == 0 {
		err = errors.Join(err, os.MkdirAll("/run/sshd", 0o755))
	}
	return child.Command{Path: sshd, Args: []string{"-D", "-e", "-f", filepath.Join(dir, "sshd_config")}, Log: filepath.Join(dir, "sshd.log")}, err
}
