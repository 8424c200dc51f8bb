package device

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"
)

// tlsLogin is the TLS part of a Target.
type tlsLogin struct {
	certificate tls.Certificate
	roots       *x509.CertPool
	serverName  string
}

func newTLSLogin(t *TLS, hostPort string) (*tlsLogin, error) {
	certificate, err := tls.X509KeyPair(pemBytes(t.Cert), pemBytes(t.Key))
	if err != nil {
		return nil, fmt.Errorf("the client certificate cannot be used (%w). Check tls.crt and tls.key in the Secret", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pemBytes(t.CA)) {
		return nil, errors.New("there is no CA certificate to verify the device with. Put it, as PEM, in the Secret's ca.crt")
	}
	host, _, err := net.SplitHostPort(hostPort)
	return &tlsLogin{certificate, roots, cmp.Or(t.ServerName, host)}, err
}

func (l *tlsLogin) client(conn net.Conn, now func() time.Time) *tls.Conn {
	return tls.Client(conn, &tls.Config{
		MinVersion: tls.VersionTLS12, // RFC 7589 section 8
		RootCAs:    l.roots,
		ServerName: l.serverName,
		Time:       now,
		// Sent even if the device lists other CAs, so that its alert says what is wrong.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &l.certificate, nil },
	})
}

func certificateFingerprint(conn *tls.Conn) string {
	sum := sha256.Sum256(conn.ConnectionState().PeerCertificates[0].Raw)
	return "SHA256:" + base64.RawStdEncoding.EncodeToString(sum[:])
}

// outOfDate says how a certificate is outside its period of validity, or returns "".
func outOfDate(whose string, c *x509.Certificate, now time.Time) string {
	switch {
	case now.After(c.NotAfter):
		return fmt.Sprintf("%s certificate expired at %s. Renew it.", whose, c.NotAfter.UTC().Format(time.RFC3339))
	case now.Before(c.NotBefore):
		return fmt.Sprintf("%s certificate is not valid until %s. Check the clocks.", whose, c.NotBefore.UTC().Format(time.RFC3339))
	}
	return ""
}

// tlsProblem explains err, or returns an empty problem if TLS is not its cause.
// In TLS 1.3 the device's verdict on our certificate comes in place of its hello.
func tlsProblem(err error, now time.Time) (TLSProblem, string) {
	if e, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return WrongCA, fmt.Sprintf("the device's certificate is signed by an unknown CA, %q. "+
			"If that is the right CA, put its certificate in the Secret's ca.crt.", excerpt(e.Cert.Issuer.String()))
	}
	if e, ok := errors.AsType[x509.HostnameError](err); ok {
		return WrongName, fmt.Sprintf("the device's certificate has the wrong name: it is for %s, not for %s. "+
			"Set spec.tls.serverName, or issue it anew.", certificateNames(e.Certificate), e.Host)
	}
	if e, ok := errors.AsType[x509.CertificateInvalidError](err); ok && e.Reason == x509.Expired {
		return Expired, outOfDate("the device's", e.Cert, now)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return HandshakeFailed, fmt.Sprintf("the device's certificate cannot be used: %s. Issue it anew, for server authentication.", describe(err))
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return HandshakeFailed, "the device does not speak TLS on this port. Check spec.address; the usual port is " + tlsPort + "."
	}
	if e, ok := errors.AsType[*net.OpError](err); ok && e.Op == "remote error" {
		return alertProblem(strings.TrimPrefix(e.Err.Error(), "tls: "))
	}
	return "", ""
}

// alertProblem goes by the alert's text, as crypto/tls does not export its type.
func alertProblem(alert string) (TLSProblem, string) {
	switch {
	case alert == "expired certificate":
		return Expired, "the device says that the client certificate has expired. Renew it, or check the device's clock."
	case alert == "unknown certificate authority":
		return ClientRefused, "the device does not trust the CA of the client certificate. Install that CA on the device."
	case strings.Contains(alert, "certificate"), alert == "access denied":
		return ClientRefused, fmt.Sprintf("the device refused the client certificate (%s). "+
			"Check that it trusts the certificate's CA and maps its name to a user.", alert)
	}
	return HandshakeFailed, fmt.Sprintf("the device ended the TLS handshake (%s). It must offer TLS 1.2 or later.", alert)
}

func certificateNames(c *x509.Certificate) string {
	names := append([]string(nil), c.DNSNames...)
	for _, ip := range c.IPAddresses {
		names = append(names, ip.String())
	}
	return cmp.Or(excerpt(strings.Join(names, ", ")), "no subject alternative name")
}
