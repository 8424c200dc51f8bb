package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/testkit/pki"
	"github.com/belay-netconf/belay/internal/version"
)

const testPassword = "pass word"

// served is "netconfd serve", running in this process.
type served struct {
	t    *testing.T
	stop func() error
	done chan struct{}

	mu  sync.Mutex
	log strings.Builder
}

func (s *served) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(p)
}

func (s *served) output() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.String()
}

func launch(t *testing.T, args ...string) *served {
	s := &served{t: t, done: make(chan struct{})}
	ctx, cancel := context.WithCancel(t.Context())
	cmd := newRootCommand()
	cmd.SetArgs(args)
	cmd.SetOut(s)
	cmd.SetErr(s)
	var err error
	go func() {
		defer close(s.done)
		err = cmd.ExecuteContext(ctx)
	}()
	s.stop = func() error {
		cancel()
		<-s.done
		return err
	}
	t.Cleanup(func() { _ = s.stop() })
	return s
}

// serveAsAdmin starts a server on a free port, with the user admin.
func serveAsAdmin(t *testing.T, flags ...string) *served {
	return launch(t, append([]string{"serve", "--listen", "127.0.0.1:0", "--hello-timeout", "1h",
		"--user", "admin", "--password-file", saved(t, "password", testPassword+"\n")}, flags...)...)
}

// address waits for the listener of a protocol.
func (s *served) address(protocol string) string {
	s.t.Helper()
	pattern := regexp.MustCompile(`protocol=` + protocol + ` address=(\S+)`)
	for {
		if match := pattern.FindStringSubmatch(s.output()); match != nil {
			return match[1]
		}
		select {
		case <-s.done:
			s.t.Fatalf("the server ended: %v\n%s", s.stop(), s.output())
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func (s *served) login(user string, auth ssh.AuthMethod) *bare.Client {
	s.t.Helper()
	conn, err := net.Dial("tcp", s.address("ssh"))
	noError(s.t, err)
	client, err := bare.Login(conn, &ssh.ClientConfig{User: user, Auth: []ssh.AuthMethod{auth},
		HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error {
			if !strings.Contains(s.output(), ssh.FingerprintSHA256(key)) {
				return errors.New("the log does not show the host key")
			}
			return nil
		}})
	noError(s.t, err)
	s.t.Cleanup(client.Close)
	return client
}

func (s *served) admin() *bare.Client { return s.login("admin", ssh.Password(testPassword)) }

func saved(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	overwrite(t, path, []byte(content))
	return path
}

func overwrite(t *testing.T, path string, content []byte) {
	t.Helper()
	noError(t, os.WriteFile(path, content, 0o600))
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustSay(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is not in:\n%s", part, text)
		}
	}
}

func newKey(t *testing.T) sshkey.Pair {
	t.Helper()
	key, err := sshkey.New()
	noError(t, err)
	return key
}

const getRunning = `<get-config><source><running/></source></get-config>`

var editHostname = bare.Edit(`<system xmlns="urn:belay:device"><hostname>edge-1</hostname></system>`)

func TestServeKeepsItsStateAndAppendsToItsAuditLog(t *testing.T) {
	dir, audit, key := t.TempDir(), saved(t, "audit", "earlier\n"), newKey(t)
	flags := []string{"--state-dir", dir, "--audit-log", audit, "--host-key", saved(t, "key", string(key.PEM))}
	s := serveAsAdmin(t, flags...)
	_, err := s.admin().Call(editHostname, `<commit/>`)
	noError(t, err)
	noError(t, s.stop())
	mustSay(t, s.output(), ssh.FingerprintSHA256(key.PublicKey()))

	reply, err := serveAsAdmin(t, flags...).admin().Call(getRunning)
	noError(t, err)
	mustSay(t, string(reply), "edge-1")
	log, err := os.ReadFile(audit)
	noError(t, err)
	mustSay(t, string(log), "earlier\n{", `"source":"127.0.0.1","operation":"commit"`)
}

func TestUsersFileGivesRightsAndNamesFilesBesideIt(t *testing.T) {
	key := newKey(t)
	users := saved(t, "users.yaml", "\ufeffusers:\r\n- {name: viewer, authorizedKeys: keys, readOnly: true}\r\n"+
		"- {name: namer, passwordFile: secret, writePaths: [/belay-device:system/hostname]}\r\n")
	overwrite(t, beside(users, "keys"), append([]byte("# a comment\n\nrestrict,no-pty "), key.AuthorizedKey()...))
	overwrite(t, beside(users, "secret"), []byte("\xff\xfep\x00w\x00\r\x00\n\x00")) // as PowerShell writes it
	s := serveAsAdmin(t, "--users", users)

	_, err := s.login("viewer", ssh.PublicKeys(key)).Call(editHostname)
	mustSay(t, fmt.Sprint(err), "access-denied")
	namer := s.login("namer", ssh.Password("pw"))
	_, err = namer.Call(editHostname, `<commit/>`)
	noError(t, err)
	_, err = namer.Call(strings.ReplaceAll(editHostname, "hostname", "location"))
	mustSay(t, fmt.Sprint(err), "access-denied")
}

func TestBadFlagsAreRefusedWithTheWayOut(t *testing.T) {
	key := newKey(t)
	password := saved(t, "password", testPassword)
	admin := func(flags ...string) []string {
		return append([]string{"--user", "admin", "--password-file", password}, flags...)
	}
	keys := func(text string) []string { return admin("--authorized-keys", saved(t, "keys", text)) }
	users := func(text string) []string { return admin("--users", saved(t, "users", text)) }
	for want, flags := range map[string][]string{
		"nobody could log in":            nil,
		"there is no default password":   {"--user", "admin"},
		"Name one with --user":           {"--password-file", password},
		"must hold one line":             {"--user", "admin", "--password-file", saved(t, "empty", "\n")},
		"is not text in UTF-8":           {"--user", "admin", "--password-file", saved(t, "latin1", "caf\xe9")},
		"keys:1 is not a public key":     keys(string(key.PEM)),
		"cannot honour":                  keys(`from="192.0.2.1" ` + string(key.AuthorizedKey())),
		"holds no public key":            keys("# none\n"),
		"readonly is unknown. A user":    users("users: [{name: a, readonly: true}]"),
		`writePaths of user "a"`:         users("users: [{name: a, writePaths: []}]"),
		`writePaths of user "b"`:         users("users:\n- name: b\n  writePaths:\n  # - /belay-device:system\n"),
		"`a` as a list of users":         users("users: a"),
		"field user is unknown":          users("user: []"),
		"has no users":                   users(""),
		"must be a private key":          admin("--host-key", saved(t, "public", string(key.AuthorizedKey()))),
		"choose standard, junos":         admin("--dialect", "cisco"),
		`no capability "candidat"`:       admin("--disable", "startup,candidat"),
		"--disable checkpoint":           admin("--rollback-depth", "0"),
		"not switched off":               admin("--idle-timeout", "0"),
		"512KiB or 64MiB":                admin("--max-message-size", "64 megs"),
		"no-such-module":                 admin("--module", "no-such-module"),
		"--tls-listen needs":             admin("--tls-listen", "127.0.0.1:0"),
		"no effect without --tls-listen": admin("--tls-cert", "tls.crt"),
		"no effect without --backend":    admin("--interface", "eth0"),
		"--http-listen 127.0.0.1":        admin("--http-listen", "127.0.0.1"),
		"nowhere to listen":              admin("--listen", ""),
	} {
		// A server that starts after all stops at once, since its context has ended.
		mustSay(t, fmt.Sprint(launch(t, append([]string{"serve", "--listen", "127.0.0.1:0"}, flags...)...).stop()), want)
	}
}

func TestVersionIsPrinted(t *testing.T) {
	s := launch(t, "--version")
	noError(t, s.stop())
	mustSay(t, s.output(), version.String())
}

func (s *served) fetch(path string) string {
	s.t.Helper()
	response, err := http.Get("http://" + s.address("http") + path)
	noError(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	noError(s.t, err)
	return response.Status + "\n" + string(body)
}

func TestHealthFailsAndMetricsShowItWhileARevertIsFailing(t *testing.T) {
	broken := filepath.Join(t.TempDir(), "broken")
	s := serveAsAdmin(t, "--http-listen", "127.0.0.1:0",
		"--backend", "exec", "--exec", "/bin/sh", "--exec-arg", saved(t, "backend.sh", `cat >/dev/null; test ! -e "$1"`), "--exec-arg", broken)
	client := s.admin()
	_, err := client.Call(editHostname, `<commit><confirmed/></commit>`)
	noError(t, err)
	mustSay(t, s.fetch("/healthz"), "200 OK")
	mustSay(t, s.fetch("/metrics"), "netconfd_confirmed_commit_pending 1", "netconfd_rpc_duration_seconds_bucket", "go_goroutines")

	overwrite(t, broken, nil)
	_, err = client.Call(`<cancel-commit/>`)
	mustSay(t, fmt.Sprint(err), "rollback-failed")
	mustSay(t, s.fetch("/healthz"), "503")
	mustSay(t, s.fetch("/readyz"), "200 OK")
	mustSay(t, s.fetch("/metrics"), "netconfd_revert_failing 1")
	mustSay(t, fmt.Sprint(s.stop()), "revert failed")
}

// tlsSecret is a folder like a mounted kubernetes.io/tls Secret.
type tlsSecret string

func (dir tlsSecret) path(name string) string { return filepath.Join(string(dir), name) }

func (dir tlsSecret) write(t *testing.T, ca, cert pki.Certificate) tlsSecret {
	overwrite(t, dir.path("ca.crt"), ca.CertPEM)
	overwrite(t, dir.path("tls.crt"), cert.CertPEM)
	overwrite(t, dir.path("tls.key"), cert.KeyPEM)
	return dir
}

func serveTLS(t *testing.T, ca pki.Certificate) (*served, tlsSecret) {
	dir := tlsSecret(t.TempDir()).write(t, ca, ca.Issue(t, "device", time.Hour, "127.0.0.1"))
	return launch(t, "serve", "--listen", "", "--user", "admin", "--hello-timeout", "1h", "--tls-listen", "127.0.0.1:0",
		"--tls-cert", dir.path("tls.crt"), "--tls-key", dir.path("tls.key"), "--tls-client-ca", dir.path("ca.crt")), dir
}

func TestTLSFilesRotateWithoutARestartAndSurviveAHalfWrittenPair(t *testing.T) {
	old, next := pki.NewAuthority(t, "old"), pki.NewAuthority(t, "next")
	s, dir := serveTLS(t, old)
	connect := func(serverCA, clientCA pki.Certificate) error {
		conn, err := tls.Dial("tcp", s.address("tls"), &tls.Config{
			RootCAs: serverCA.Pool(), Certificates: []tls.Certificate{clientCA.Issue(t, "admin", time.Hour).Certificate},
		})
		if err != nil {
			return err
		}
		defer conn.Close()
		_, err = conn.Read(make([]byte, 1))
		return err
	}
	noError(t, connect(old, old))

	renewed := next.Issue(t, "device", time.Hour, "127.0.0.1")
	overwrite(t, dir.path("tls.crt"), renewed.CertPEM)
	noError(t, connect(old, old))
	mustSay(t, s.output(), "keeping the previous TLS certificates")

	dir.write(t, next, renewed)
	noError(t, connect(next, next))
	mustSay(t, fmt.Sprint(connect(next, old)), "certificate")
}
