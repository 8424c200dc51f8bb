package device_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
)

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// hostKeys are of three types: Ed25519, ECDSA and RSA.
var hostKeys = sync.OnceValue(func() []ssh.Signer {
	return []ssh.Signer{
		sure(sshkey.New()).Signer,
		sure(ssh.NewSignerFromKey(sure(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)))),
		sure(ssh.NewSignerFromKey(sure(rsa.GenerateKey(rand.Reader, 1024)))),
	}
})

func fingerprint(key ssh.Signer) string { return ssh.FingerprintSHA256(key.PublicKey()) }

func keyLine(key ssh.Signer) string { return string(ssh.MarshalAuthorizedKey(key.PublicKey())) }

func TestAnyOneOfADevicesKeysMayBePinnedInAnyForm(t *testing.T) {
	server := devicetest.New(t).ServeSSH(devicetest.SSHOptions{HostKeys: hostKeys()})
	stale := keyLine(sure(sshkey.New()))
	for _, key := range hostKeys() {
		for _, pins := range [][]string{
			{fingerprint(key)},
			{" " + fingerprint(key) + "=\n"},
			{"256 " + fingerprint(key) + " edge-1 (TYPE)"},
			{keyLine(key)},
			{"# edge-1:830 SSH-2.0\r\n[edge-1]:830 " + strings.TrimSpace(keyLine(key)) + "\r\n"},
			{"# a comment", stale, "|1|c2FsdA==|aGFzaA== " + keyLine(key)},
		} {
			dialer, target := &device.Dialer{}, server.Target
			target.HostKeys = pins
			wantEqual(t, "fingerprint", open(t, dialer, target).Fingerprint(), fingerprint(key))

			before := server.Connections.Load()
			must(t, tryLogin(t, dialer, target))
			wantEqual(t, "connections for the second login", server.Connections.Load()-before, 1)
		}
	}
}

func TestCredentialsNeverGoToAnUnverifiedHost(t *testing.T) {
	other := sure(sshkey.New())
	for name, c := range map[string]struct {
		keys     []ssh.Signer
		pins     []string
		firstUse bool
		says     string
	}{
		"other fingerprint":       {hostKeys(), []string{fingerprint(other)}, false, "If the device was replaced"},
		"other line":              {hostKeys(), []string{keyLine(other)}, false, "If the device was replaced"},
		"line of a type it lacks": {hostKeys()[1:], []string{keyLine(other)}, false, "If the device was replaced"},
		"only one key":            {hostKeys()[:1], []string{fingerprint(other)}, false, "If the device was replaced"},
		"after first use":         {hostKeys(), []string{fingerprint(other)}, true, "If the device was replaced"},
		"nothing pinned":          {hostKeys(), nil, false, "trustOnFirstUse"},
	} {
		t.Run(name, func(t *testing.T) {
			server := devicetest.New(t).ServeSSH(devicetest.SSHOptions{HostKeys: c.keys, AuthorizedKey: other.PublicKey()})
			target := server.Target
			target.HostKeys, target.TrustOnFirstUse, target.PrivateKey = c.pins, c.firstUse, string(other.PEM)
			seen := fingerprint(c.keys[0])
			e := wantError[*device.HostKeyError](t, tryLogin(t, &device.Dialer{}, target), "edge-1: host key "+seen+" is not in spec.hostKeys.", c.says)
			wantEqual(t, "fingerprint", e.Fingerprint, seen)
			wantEqual(t, "credentials received", server.Credentials.Load(), 0)
		})
	}
}

func TestOutageWhileLookingForThePinnedKeyIsNotAWrongKey(t *testing.T) {
	server := devicetest.New(t).ServeSSH(devicetest.SSHOptions{HostKeys: hostKeys()})
	target := server.Target
	target.HostKeys = []string{fingerprint(hostKeys()[2])}
	dialer := &device.Dialer{Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
		if server.Connections.Load() > 0 {
			return nil, errors.New("down")
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}}
	_ = wantError[*device.UnreachableError](t, tryLogin(t, dialer, target), "down")
}

func TestFirstUseGivesAFingerprintThatCanBePinned(t *testing.T) {
	target := devicetest.New(t).ServeSSH(devicetest.SSHOptions{HostKeys: hostKeys()}).Target
	target.HostKeys, target.TrustOnFirstUse = nil, true
	target.HostKeys = []string{open(t, &device.Dialer{}, target).Fingerprint()}
	must(t, tryLogin(t, &device.Dialer{}, target))
}

func TestEachKindOfCredentialLogsIn(t *testing.T) {
	_, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	public := sure(ssh.NewSignerFromKey(private)).PublicKey()
	plain := string(pem.EncodeToMemory(sure(ssh.MarshalPrivateKey(private, ""))))
	encrypted := string(pem.EncodeToMemory(sure(ssh.MarshalPrivateKeyWithPassphrase(private, "", []byte("phrase")))))
	for name, c := range map[string]struct {
		options         devicetest.SSHOptions
		key, passphrase string
		password        string
	}{
		"password":             {password: "correct horse"},
		"keyboard-interactive": {options: devicetest.SSHOptions{Prompts: []string{"Password: "}}, password: "correct horse"},
		"key":                  {options: devicetest.SSHOptions{AuthorizedKey: public}, key: plain},
		"key saved on Windows": {options: devicetest.SSHOptions{AuthorizedKey: public}, key: "\uFEFF" + strings.ReplaceAll(plain, "\n", "\r\n")},
		"indented key":         {options: devicetest.SSHOptions{AuthorizedKey: public}, key: strings.ReplaceAll(plain, "\n", " \n    ")},
		"encrypted key":        {options: devicetest.SSHOptions{AuthorizedKey: public}, key: encrypted, passphrase: "phrase"},
		"password after key":   {options: devicetest.SSHOptions{AuthorizedKey: hostKeys()[0].PublicKey()}, key: plain, password: "correct horse"},
		"noise on stderr":      {options: devicetest.SSHOptions{Stderr: strings.Repeat("x", 3<<20)}, password: "correct horse"},
	} {
		t.Run(name, func(t *testing.T) {
			target := devicetest.New(t).ServeSSH(c.options).Target
			target.PrivateKey, target.Passphrase, target.Password = c.key, c.passphrase, c.password
			must(t, open(t, &device.Dialer{}, target).Lock(t.Context(), device.Running))
		})
	}
	target := device.Target{Address: "edge-1", Username: "u", PrivateKey: encrypted}
	_ = wantError[*device.TargetError](t, target.Validate(), "Add its passphrase")
}

func TestWhatIsGivenInPlaceOfAPrivateKeyIsNamed(t *testing.T) {
	_, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	plain := string(pem.EncodeToMemory(sure(ssh.MarshalPrivateKey(private, ""))))
	for says, key := range map[string]string{
		"is a PuTTY key":           "\uFEFFPuTTY-User-Key-File-3: ssh-ed25519\r\nEncryption: none\r\n",
		"is a public key":          keyLine(hostKeys()[0]),
		"not end in .pub":          "---- BEGIN SSH2 PUBLIC KEY ----\nAAAA\n---- END SSH2 PUBLIC KEY ----\n",
		"format of ssh.com":        "---- BEGIN SSH2 ENCRYPTED PRIVATE KEY ----\nAAAA\n",
		"PKCS #8":                  string(pem.EncodeToMemory(&pem.Block{Type: "ENCRYPTED PRIVATE KEY", Bytes: []byte{1}})),
		"base64 twice":             base64.StdEncoding.EncodeToString([]byte(plain)),
		"lost its line breaks":     strings.ReplaceAll(plain, "\n", " "),
		"--from-file":              strings.ReplaceAll(plain, "\n", `\n`),
		"is cut short":             plain[:len(plain)/2],
		"passphrase does not open": string(pem.EncodeToMemory(sure(ssh.MarshalPrivateKeyWithPassphrase(private, "", []byte("phrase"))))),
	} {
		target := device.Target{Address: "edge-1", Username: "u", PrivateKey: key, Passphrase: "other"}
		_ = wantError[*device.TargetError](t, target.Validate(), says)
	}
}

func TestRefusedLoginSaysWhatWasRefused(t *testing.T) {
	key := sure(sshkey.New())
	for says, c := range map[string]struct {
		options       devicetest.SSHOptions
		password, key string
		received      int32
	}{
		"refused the password.":    {password: "wrong", received: 1},
		"ends in a line break":     {options: devicetest.SSHOptions{Prompts: []string{"Password:"}}, password: "correct horse\n", received: 1},
		"quotes around it":         {password: "“correct horse”", received: 1},
		"ends with white space":    {password: "correct horse\u00a0", received: 1},
		"refused the private key.": {options: devicetest.SSHOptions{AuthorizedKey: hostKeys()[0].PublicKey()}, key: string(key.PEM), received: 1},
		"takes only password":      {key: string(key.PEM)},
		"such as a one-time code":  {options: devicetest.SSHOptions{Prompts: []string{"Password:", "Code:"}}, password: "correct horse", received: 1},
		"or a new password":        {options: devicetest.SSHOptions{Prompts: []string{"Password:", "New password:"}}, password: "correct horse", received: 1},
		"device refused the pass":  {options: devicetest.SSHOptions{Prompts: []string{"Password:", "Password:"}}, password: "correct horse", received: 1},
	} {
		t.Run(says, func(t *testing.T) {
			server := devicetest.New(t).ServeSSH(c.options)
			target := server.Target
			target.Password, target.PrivateKey = c.password, c.key
			e := wantError[*device.AuthError](t, tryLogin(t, &device.Dialer{}, target), `edge-1: login as "belay" failed`, says)
			wantEqual(t, "fingerprint", e.Fingerprint, target.HostKeys[0])
			wantEqual(t, "credentials received", server.Credentials.Load(), c.received)
		})
	}
}

func TestOldAlgorithmsNeedTheOptIn(t *testing.T) {
	sha1Only := sure(ssh.NewSignerWithAlgorithms(hostKeys()[2].(ssh.AlgorithmSigner), []string{ssh.KeyAlgoRSA}))
	for offered, options := range map[string]devicetest.SSHOptions{
		ssh.InsecureCipherAES128CBC:     {Algorithms: ssh.Config{Ciphers: []string{ssh.InsecureCipherAES128CBC}}},
		ssh.InsecureKeyExchangeDH14SHA1: {Algorithms: ssh.Config{KeyExchanges: []string{ssh.InsecureKeyExchangeDH14SHA1}}},
		ssh.KeyAlgoRSA:                  {HostKeys: []ssh.Signer{sha1Only}},
	} {
		target := devicetest.New(t).ServeSSH(options).Target
		_ = wantError[*device.UnreachableError](t, tryLogin(t, &device.Dialer{}, target), "the device offers "+offered, "spec.legacyAlgorithms")
		target.LegacyAlgorithms = true
		must(t, tryLogin(t, &device.Dialer{}, target))
	}
}

func TestUnreachableSaysHowFarTheLoginGotTheSameWayEachTime(t *testing.T) {
	d := devicetest.New(t)
	target := d.ServeSSH(devicetest.SSHOptions{NoSubsystem: true}).Target
	_ = wantError[*device.UnreachableError](t, tryLogin(t, &device.Dialer{}, target), "logged in, but", "subsystem was refused")

	target.Address = d.Listen(func(net.Conn) {})
	_ = wantError[*device.UnreachableError](t, tryLogin(t, &device.Dialer{}, target), "no SSH login at "+target.Address+": the device closed the connection. ", "access list")

	dialer := &device.Dialer{Dial: func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.OpError{Op: "dial", Err: &net.DNSError{Err: "no such host", Server: "192.0.2.53:53"}}
	}}
	_ = wantError[*device.UnreachableError](t, tryLogin(t, dialer, target), "cannot connect to "+target.Address+": looking up the name: no such host. Check spec.address")
}
