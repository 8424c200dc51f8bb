package device

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	sshPort = "830"  // RFC 6242 section 3
	tlsPort = "6513" // RFC 7589 section 2
)

// Target is all that it takes to log in to one device. Change records store it
// as JSON, so its tags never change.
type Target struct {
	// Name stands for the device in errors and traces.
	Name string `json:"name"`
	// Address is a host with an optional port: 830 by default, 6513 with TLS.
	Address string `json:"address"`

	Username string `json:"username,omitempty"`
	Password string `json:"password,omitempty"`
	// PrivateKey is in PEM or OpenSSH form. It is tried before Password.
	PrivateKey string `json:"privateKey,omitempty"`
	Passphrase string `json:"passphrase,omitempty"`

	// HostKeys holds SHA256 fingerprints, or lines as ssh-keyscan prints them.
	// One match is enough.
	HostKeys []string `json:"hostKeys,omitempty"`
	// TrustOnFirstUse accepts any host key while HostKeys is empty. The caller
	// then pins [Session.Fingerprint] by putting it there.
	TrustOnFirstUse bool `json:"trustOnFirstUse,omitempty"`
	// LegacyAlgorithms also offers SHA-1 and CBC algorithms, after the sound ones.
	LegacyAlgorithms bool `json:"legacyAlgorithms,omitempty"`

	// TLS replaces SSH, and with it the fields from Username to LegacyAlgorithms.
	TLS *TLS `json:"tls,omitempty"`

	// JumpHosts lead to the device, in this order.
	JumpHosts []JumpHost `json:"jumpHosts,omitempty"`

	// Dialect names a [Dialect]. Empty or "Auto" takes it from the hello.
	Dialect string `json:"dialect,omitempty"`
	// LoginsPerMinute limits the connections made in any minute. Zero takes the dialect's limit.
	LoginsPerMinute int `json:"loginsPerMinute,omitempty"`
	// Qualified is what trying the device has shown, if it was tried.
	Qualified *Qualification `json:"qualified,omitempty"`
	// Trace sends an outline of each message to [Dialer.Trace].
	Trace bool `json:"trace,omitempty"`
	// SecretPaths name the nodes whose values no message may show.
	SecretPaths []string `json:"secretPaths,omitempty"`
}

// TLS holds the PEM material for NETCONF over mutually authenticated TLS (RFC 7589).
type TLS struct {
	Cert string `json:"cert"`
	Key  string `json:"key"`
	// CA is what the device's certificate must chain to.
	CA string `json:"ca"`
	// ServerName is what that certificate must name. It defaults to the address's host.
	ServerName string `json:"serverName,omitempty"`
}

// String names the device, so that printing a Target never shows its secrets.
func (t Target) String() string { return cmp.Or(t.Name, t.Address) }

// Secrets returns the passwords and passphrases, which no message may show.
func (t Target) Secrets() []string {
	secrets := []string{t.Password, t.Passphrase}
	for _, j := range t.JumpHosts {
		secrets = append(secrets, j.Password, j.Passphrase)
	}
	return secrets
}

// Validate returns a [*TargetError] if no login could succeed with t as it is.
func (t Target) Validate() error {
	_, err := t.prepare()
	return err
}

// login is a Target with its text parsed. Exactly one of ssh and tls is set.
type login struct {
	Target
	hostPort string
	dialect  *Dialect // nil: from the hello
	ssh      *sshLogin
	tls      *tlsLogin
	// via is the jump host that forwards to this address.
	via *login
	// jumpField is where the Device names this jump host. It is empty for the device.
	jumpField string
	// inWindow is set for OpenInWindow.
	inWindow bool
}

func (t Target) prepare() (*login, error) {
	l := &login{Target: t}
	if err := l.parse(); err != nil {
		return nil, &TargetError{Device: t.String(), Err: err}
	}
	return l, nil
}

func (l *login) parse() (err error) {
	if l.hostPort, err = l.dialAddress(); err != nil {
		return err
	}
	if l.dialect, err = dialectNamed(l.Dialect); err != nil {
		return err
	}
	if l.LoginsPerMinute < 0 {
		return fmt.Errorf("loginsPerMinute is %d. Give a positive number, or none for the default", l.LoginsPerMinute)
	}
	if !l.isUTF8() {
		return errors.New("the credentials or host keys are not UTF-8 text. Save them as UTF-8, not as UTF-16 or in a code page")
	}
	if err := l.parseJumpHosts(); err != nil {
		return err
	}
	if l.TLS != nil {
		l.tls, err = newTLSLogin(l.TLS, l.hostPort)
	} else {
		l.ssh, err = newSSHLogin(l.Target)
	}
	return err
}

// isUTF8 reports whether t survives JSON. One that does not could start a change, but not resume it.
func (t Target) isUTF8() bool {
	texts := append([]string{t.Username, t.Password, t.PrivateKey, t.Passphrase}, t.HostKeys...)
	if t.TLS != nil {
		texts = append(texts, t.TLS.Cert, t.TLS.Key, t.TLS.CA)
	}
	return utf8.ValidString(strings.Join(texts, "\n"))
}

// dialAddress returns Address as host:port, in one spelling for one device.
func (t Target) dialAddress() (string, error) {
	if t.TLS != nil {
		return parseAddress(t.Address, tlsPort)
	}
	return parseAddress(t.Address, sshPort)
}

func parseAddress(text, defaultPort string) (string, error) {
	address := strings.TrimSpace(text)
	if address == "" {
		return "", errors.New("the address is empty. Give host or host:port")
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = address, defaultPort
		if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
			host = host[1 : len(host)-1]
		}
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		host = ip.String()
	} else if host = strings.ToLower(host); host == "" || strings.ContainsFunc(host, notInHostName) {
		return "", fmt.Errorf("address %q is not host or host:port. Put an IPv6 address in brackets", text)
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 {
		return "", fmt.Errorf("address %q has no port between 1 and 65535 after its colon", text)
	}
	return net.JoinHostPort(host, strconv.FormatUint(number, 10)), nil
}

func notInHostName(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(".-_", r)
}

// credentialsID tells credentials apart without keeping them.
type credentialsID [sha256.Size]byte

func (t Target) credentialsID() credentialsID {
	return sha256.Sum256(fmt.Appendf(nil, "%q%q%q", t.Username, t.Password, t.PrivateKey))
}
