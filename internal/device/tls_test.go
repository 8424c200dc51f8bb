package device_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/pki"
)

func tlsTarget(address string, client, ca pki.Certificate) device.Target {
	return device.Target{Name: "edge-1", Address: address, TLS: &device.TLS{
		Cert: string(client.CertPEM), Key: string(client.KeyPEM), CA: string(ca.CertPEM), ServerName: "edge-1.test",
	}}
}

func TestTLSIsMutualAndEachRefusalSaysWhy(t *testing.T) {
	const lifetime = 30 * time.Minute
	ca, otherCA := pki.NewAuthority(t, "ours"), pki.NewAuthority(t, "theirs")
	server, client := ca.Issue(t, "edge-1.test", lifetime, "edge-1.test"), ca.Issue(t, "belay", lifetime)
	for name, c := range map[string]struct {
		server, client pki.Certificate
		problem        device.TLSProblem
		says           string
	}{
		"good":            {server, client, "", ""},
		"wrong CA":        {otherCA.Issue(t, "edge-1.test", lifetime, "edge-1.test"), client, device.WrongCA, `unknown CA, "CN=theirs"`},
		"wrong name":      {ca.Issue(t, "edge-2.test", lifetime, "edge-2.test"), client, device.WrongName, "it is for edge-2.test, not for edge-1.test"},
		"expired":         {ca.Issue(t, "edge-1.test", -lifetime, "edge-1.test"), client, device.Expired, "the device's certificate expired at"},
		"ours expired":    {server, ca.Issue(t, "belay", -lifetime), device.Expired, "the client certificate expired at"},
		"ours is unknown": {server, otherCA.Issue(t, "belay", lifetime), device.ClientRefused, "does not trust the CA of the client certificate"},
	} {
		for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
			t.Run(fmt.Sprint(name, " ", tls.VersionName(version)), func(t *testing.T) {
				address := devicetest.New(t).ServeTLS(&tls.Config{
					Certificates: []tls.Certificate{c.server.Certificate}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: ca.Pool(), MaxVersion: version,
				})
				target := tlsTarget(address, c.client, ca)
				if c.problem != "" {
					wantEqual(t, "problem", wantError[*device.TLSError](t, tryLogin(t, &device.Dialer{}, target), "edge-1: ", c.says).Problem, c.problem)
					return
				}
				s := open(t, &device.Dialer{}, target)
				must(t, s.Lock(t.Context(), device.Running))
				wantText(t, s.Fingerprint(), "SHA256:")
			})
		}
	}
}

func TestTLSToAnSSHPortSaysSo(t *testing.T) {
	ca := pki.NewAuthority(t, "ours")
	address := devicetest.New(t).Listen(func(conn net.Conn) {
		_, _ = io.WriteString(conn, "SSH-2.0-router\r\n")
		_, _ = io.Copy(io.Discard, conn)
	})
	_ = wantError[*device.TLSError](t, tryLogin(t, &device.Dialer{}, tlsTarget(address, ca, ca)), "does not speak TLS", "6513")
}
