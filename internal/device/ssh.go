package device

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/ssh"
)

var (
	errUntrustedKey = errors.New("untrusted host key")
	errAskedAgain   = errors.New("asked for the password again")
	errSecondPrompt = errors.New("asks for more than the password, such as a one-time code or a new password")
)

// sshLogin is the SSH part of a Target.
type sshLogin struct {
	pins   pins
	signer ssh.Signer
}

func newSSHLogin(t Target) (l *sshLogin, err error) {
	switch {
	case t.Username == "":
		return nil, errors.New("the credentials have no username. Add one to the Secret")
	case t.Password == "" && t.PrivateKey == "":
		return nil, errors.New("the credentials have neither password nor ssh-privatekey. Add one to the Secret")
	}
	l = &sshLogin{}
	if l.pins, err = parsePins(t.HostKeys); err != nil {
		return nil, err
	}
	if t.PrivateKey != "" {
		l.signer, err = signerFor(t.PrivateKey, t.Passphrase)
	}
	return l, err
}

// sshHandshake is one attempt at an SSH login, and what was seen in it.
type sshHandshake struct {
	*login
	hostKey atomic.Pointer[pin] // set by the library's key exchange goroutine

	nothingInCommon bool
	offered         []string // the methods that the device takes
	sent            []string // the methods with which we sent credentials
}

// run logs in over conn and starts the netconf subsystem (RFC 6242 section 3).
func (h *sshHandshake) run(conn net.Conn, keyTypes []string) (io.ReadWriter, error) {
	client, channels, requests, err := ssh.NewClientConn(conn, h.hostPort, h.config(keyTypes))
	if err != nil {
		return nil, err
	}
	go refuseAll(channels, requests)

	channel, channelRequests, err := client.OpenChannel("session", nil)
	if err != nil {
		return nil, h.noSubsystem(err)
	}
	go ssh.DiscardRequests(channelRequests)
	// Unread, standard error would use up the channel's window and stall the replies.
	go drain(channel.Stderr())

	ok, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))
	if err == nil && !ok {
		err = errors.New("the netconf subsystem was refused")
	}
	if err != nil {
		return nil, h.noSubsystem(err)
	}
	return channel, nil
}

func refuseAll(channels <-chan ssh.NewChannel, requests <-chan *ssh.Request) {
	for channels != nil || requests != nil {
		// A failed answer means that the connection is ending, which closes both channels.
		select {
		case channel, ok := <-channels:
			if !ok {
				channels = nil
				continue
			}
			_ = channel.Reject(ssh.Prohibited, "")
		case request, ok := <-requests:
			if !ok {
				requests = nil
				continue
			}
			_ = request.Reply(false, nil)
		}
	}
}

// drain is io.Copy to io.Discard without the 8 KB that it would hold for each idle session.
func drain(r io.Reader) {
	buffer := make([]byte, 256)
	for {
		if _, err := r.Read(buffer); err != nil {
			return
		}
	}
}

func (h *sshHandshake) config(keyTypes []string) *ssh.ClientConfig {
	sound := ssh.SupportedAlgorithms()
	config := &ssh.ClientConfig{
		Config:            ssh.Config{KeyExchanges: sound.KeyExchanges, Ciphers: sound.Ciphers, MACs: sound.MACs},
		User:              h.Username,
		ClientVersion:     "SSH-2.0-Belay",
		HostKeyAlgorithms: hostKeyAlgorithms(keyTypes, h.LegacyAlgorithms),
		HostKeyCallback:   h.verify,
		Auth:              h.methods(),
		AuthCallback: func(c *ssh.ClientAuthContext) (ssh.AuthMethod, error) {
			h.offered = c.AllowedMethods
			return nil, nil // go on with Auth
		},
	}
	if h.LegacyAlgorithms {
		old := ssh.InsecureAlgorithms()
		config.KeyExchanges = slices.Concat(sound.KeyExchanges, old.KeyExchanges)
		config.Ciphers = slices.Concat(sound.Ciphers, []string{ssh.InsecureCipherAES128CBC, ssh.InsecureCipherTripleDESCBC})
		config.MACs = slices.Concat(sound.MACs, old.MACs)
	}
	return config
}

// verify runs in each key exchange, so before any credentials are sent.
func (h *sshHandshake) verify(_ string, _ net.Addr, key ssh.PublicKey) error {
	seen := &pin{ssh.FingerprintSHA256(key), key.Type()}
	h.hostKey.CompareAndSwap(nil, seen)
	firstUse := h.TrustOnFirstUse && len(h.ssh.pins) == 0 && *h.hostKey.Load() == *seen
	if !firstUse && !h.ssh.pins.trust(seen.fingerprint) {
		return errUntrustedKey
	}
	return nil
}

func (h *sshHandshake) methods() []ssh.AuthMethod {
	var methods []ssh.AuthMethod
	if h.ssh.signer != nil {
		methods = append(methods, ssh.PublicKeysCallback(func() ([]ssh.Signer, error) {
			h.sent = append(h.sent, "the private key")
			return []ssh.Signer{h.ssh.signer}, nil
		}))
	}
	if h.Password == "" {
		return methods
	}
	password := func() (string, error) { //nolint:unparam // the signature is ssh.PasswordCallback's
		h.sent = append(h.sent, "the password")
		return h.Password, nil
	}
	answered := false
	challenge := func(_, _ string, questions []string, _ []bool) ([]string, error) {
		switch {
		case len(questions) == 0:
			return nil, nil
		case len(questions) > 1, answered && !isPasswordPrompt(questions[0]):
			return nil, errSecondPrompt
		case answered:
			return nil, errAskedAgain
		}
		answered = true
		answer, err := password()
		return []string{answer}, err
	}
	// Some devices offer both, and take only the second.
	return append(methods, ssh.PasswordCallback(password), ssh.KeyboardInteractive(challenge))
}

func isPasswordPrompt(question string) bool {
	question = strings.ToLower(question)
	return strings.Contains(question, "password") && !strings.Contains(question, "new") && !strings.Contains(question, "time")
}

// explain turns an error of run into one of this package's.
func (h *sshHandshake) explain(err error) error {
	if _, explained := errors.AsType[*UnreachableError](err); explained {
		return err
	}
	if reason := h.refusal(err); reason != "" {
		refused := &AuthError{Device: h.String(), Username: h.Username, reason: reason, route: h.route()}
		if h.jumpField == "" {
			refused.Fingerprint = h.hostKey.Load().fingerprint
		}
		return refused
	}
	advice := "Check that this port speaks SSH, and that its access list and session limit let the operator in."
	if mismatch, ok := errors.AsType[*ssh.AlgorithmNegotiationError](err); ok {
		h.nothingInCommon = true
		err = fmt.Errorf("no %s in common; %s offers %s", mismatch.What, h.peer(), strings.Join(mismatch.RequestedAlgorithms, ", "))
		advice = "Enable a newer one on " + h.peer() + "."
		if !h.LegacyAlgorithms {
			advice = fmt.Sprintf("Enable a newer one on %s, or set %s.legacyAlgorithms.", h.peer(), cmp.Or(h.jumpField, "spec"))
		}
	}
	return h.unreachable("no SSH login at", err, advice)
}

// refusal returns why the device refused the credentials, or "" if err is
// something else. The library has no types for these errors.
func (h *sshHandshake) refusal(err error) string {
	exhausted := strings.Contains(err.Error(), "unable to authenticate") || errors.Is(err, errAskedAgain)
	thrownOut := strings.Contains(err.Error(), "ssh: disconnect")
	switch {
	case h.hostKey.Load() == nil:
		return ""
	case errors.Is(err, errSecondPrompt):
		return h.peer() + " " + errSecondPrompt.Error()
	case exhausted && len(h.sent) == 0:
		return h.peer() + " takes only " + excerpt(strings.Join(h.offered, ", "))
	case !exhausted && (!thrownOut || len(h.sent) == 0):
		return ""
	}
	reason := h.peer() + " refused " + strings.Join(slices.Compact(slices.Clone(h.sent)), " and ")
	if slices.Contains(h.sent, "the password") {
		reason += flawOf(h.Password)
	}
	return reason
}

func (l *login) noSubsystem(err error) error {
	return l.unreachable("logged in, but got no NETCONF session at", err,
		"Check that NETCONF is enabled on this port and for this user, and the device's session limit.")
}

func (l *login) unreachable(step string, err error, advice string) error {
	if l.jumpField != "" {
		step += " jump host"
	}
	return &UnreachableError{Device: l.String(), Address: l.hostPort, Err: err, step: step, advice: advice}
}
