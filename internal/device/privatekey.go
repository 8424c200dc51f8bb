package device

import (
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/ssh"
)

func parsePrivateKey(text, passphrase string) (ssh.Signer, error) {
	signer, err := ssh.ParsePrivateKey(pemBytes(text))
	if _, encrypted := errors.AsType[*ssh.PassphraseMissingError](err); encrypted {
		if passphrase == "" {
			return nil, errors.New("the private key is encrypted. Add its passphrase to the Secret")
		}
		signer, err = ssh.ParsePrivateKeyWithPassphrase(pemBytes(text), []byte(passphrase))
	}
	switch {
	case err == nil:
		return signer, nil
	case errors.Is(err, x509.IncorrectPasswordError):
		return nil, errors.New("the passphrase does not open the private key" + flawOf(passphrase) + ". Correct it in the Secret")
	}
	if mistake := mistakeIn(string(pemBytes(text))); mistake != "" {
		return nil, errors.New("ssh-privatekey " + mistake)
	}
	return nil, fmt.Errorf("the private key cannot be read (%w). Give it in OpenSSH or PEM form", err)
}

// mistakeIn recognises what people give in place of a private key in OpenSSH or PEM form.
func mistakeIn(text string) string {
	_, _, _, _, notPublic := ssh.ParseAuthorizedKey([]byte(text)) //nolint:dogsled // only the verdict counts
	decoded, _ := base64.StdEncoding.DecodeString(text)
	switch {
	case strings.HasPrefix(text, "PuTTY-User-Key-File"):
		return "is a PuTTY key. Convert it with: puttygen KEY.ppk -O private-openssh -o KEY"
	case notPublic == nil, strings.Contains(text, "PUBLIC KEY"):
		return "is a public key. Give the private one, whose file does not end in .pub"
	case strings.Contains(text, "BEGIN SSH2 ENCRYPTED PRIVATE KEY"):
		return "is in the format of ssh.com. Convert it with: ssh-keygen -i -f KEY"
	case strings.Contains(text, "BEGIN ENCRYPTED PRIVATE KEY"):
		return "is encrypted as PKCS #8. Convert it to OpenSSH's format with: ssh-keygen -p -f KEY"
	case strings.Contains(string(decoded), "PRIVATE KEY"):
		return "is encoded as base64 twice. In a Secret's stringData, give the text of the key"
	case strings.Contains(text, "PRIVATE KEY") && !strings.Contains(text, "\n"):
		return "has lost its line breaks. Give it with --from-file, or as a YAML block after |"
	case strings.Contains(text, "-----BEGIN") && !strings.Contains(text, "-----END"):
		return "is cut short: its -----END line is missing"
	}
	return ""
}

// pemBytes drops the byte-order mark that some editors write, and the indentation of pasted lines.
func pemBytes(text string) []byte {
	text = strings.NewReplacer("\uFEFF", "", "\r\n", "\n", "\r", "\n").Replace(text)
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(text)) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return []byte(strings.Join(lines, "\n"))
}

// flawOf gives a remark on a refused password or passphrase that looks pasted with more than was meant.
func flawOf(secret string) string {
	const quotes = `"'“”„‘’`
	switch {
	case strings.HasSuffix(secret, "\n"):
		return " (it ends in a line break)"
	case strings.Trim(secret, " \t\r\n\u00a0\u200b\uFEFF") != secret:
		return " (it starts or ends with white space or an invisible character)"
	case strings.TrimLeft(secret, quotes) != secret && strings.TrimRight(secret, quotes) != secret:
		return " (it has quotes around it)"
	}
	return ""
}
