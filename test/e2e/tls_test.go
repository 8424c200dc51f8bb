package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/testkit/pki"
)

const (
	loopback = "127.0.0.1"
	valid    = 12 * time.Hour
	expired  = -time.Hour
)

// credentials are what one side shows, and whom it trusts.
type credentials struct{ own, trusted pki.Certificate }

func deviceCredentials(t *testing.T, ca pki.Certificate) credentials {
	return credentials{ca.Issue(t, "edge", valid, loopback), ca}
}

func operatorCredentials(t *testing.T, ca pki.Certificate) credentials {
	return credentials{ca.Issue(t, lab.User, valid), ca}
}

// A tlsRouter is reached by the operator over TLS, and by the test over SSH.
type tlsRouter struct {
	*router
	dir string
}

func startTLSRouter(s *site, device, operator credentials) *tlsRouter {
	s.Helper()
	r := &tlsRouter{router: &router{site: s}, dir: s.TempDir()}
	r.install(device)
	address, err := child.FreeAddress()
	s.check(err)
	r.router, _ = s.startNetconfd("edge", "--tls-listen="+address,
		"--tls-cert="+r.path("tls.crt"), "--tls-key="+r.path("tls.key"), "--tls-client-ca="+r.path("ca.crt"))
	s.check(cluster.Client.Create(s.Context(), r.secret(operator)))
	s.apply("Device", r.name, fmt.Sprintf("\n  address: %s\n  credentialsRef: {name: edge-tls}\n  tls: {}", address))
	return r
}

func (r *tlsRouter) path(name string) string { return filepath.Join(r.dir, name) }

// files are the keys of a Secret as cert-manager writes it.
func (c credentials) files() map[string][]byte {
	return map[string][]byte{corev1.TLSCertKey: c.own.CertPEM, corev1.TLSPrivateKeyKey: c.own.KeyPEM, "ca.crt": c.trusted.CertPEM}
}

// install gives the device its credentials. Each file appears whole, as in a mounted Secret.
func (r *tlsRouter) install(c credentials) {
	r.Helper()
	for name, content := range c.files() {
		r.check(errors.Join(os.WriteFile(r.path("next"), content, 0o600), os.Rename(r.path("next"), r.path(name))))
	}
}

func (r *tlsRouter) secret(c credentials) client.Object {
	return &corev1.Secret{ObjectMeta: r.meta("edge-tls"), Type: corev1.SecretTypeTLS, Data: c.files()}
}

// rotate moves both sides to an authority.
func (r *tlsRouter) rotate(ca pki.Certificate) {
	r.Helper()
	r.install(deviceCredentials(r.T, ca))
	r.check(cluster.Client.Update(r.Context(), r.secret(operatorCredentials(r.T, ca))))
}

func TestMainJobPassesOverTLS(t *testing.T) {
	s, ca := newSite(t), pki.NewAuthority(t, "network")
	r := startTLSRouter(s, deviceCredentials(t, ca), operatorCredentials(t, ca))
	confirmsAndUndoes(r.router, uplinkIsUp)
}

func TestBadCertificateIsNamedAndRenewalMendsIt(t *testing.T) {
	t.Parallel()
	ca, stranger := pki.NewAuthority(t, "network"), pki.NewAuthority(t, "stranger")
	device, operator := deviceCredentials(t, ca), operatorCredentials(t, ca)
	for name, c := range map[string]struct {
		device, operator pki.Certificate
		want             string
	}{
		"device of a wrong CA":   {stranger.Issue(t, "edge", valid, loopback), operator.own, `signed by an unknown CA, "CN=stranger"`},
		"device of a wrong name": {ca.Issue(t, "edge", valid, "core.example.net"), operator.own, "wrong name: it is for core.example.net"},
		"device expired":         {ca.Issue(t, "edge", expired, loopback), operator.own, "the device's certificate expired"},
		"operator of a wrong CA": {device.own, stranger.Issue(t, lab.User, valid), "does not trust the CA of the client certificate"},
		"operator expired":       {device.own, ca.Issue(t, lab.User, expired), "client certificate expired"},
	} {
		t.Run(name, func(t *testing.T) {
			r := startTLSRouter(newSite(t), credentials{c.device, ca}, credentials{c.operator, ca})
			r.wantText(r.awaitDevice(r.name, "TLSFailed"), c.want)
			r.configure(r.interfaces("eth0"), quickly)
			r.wantText(ready(r.awaitPhase(r.name, v1alpha1.PhaseFailed, "TLSFailed").Status.Conditions).Message, c.want)
			r.keeps(r.interfaces())

			r.rotate(ca)
			r.awaitDevice(r.name, "Reachable")
			r.awaitConfirmed(r.name)
			r.keeps(r.interfaces("eth0"))
		})
	}
}

func TestAuthorityCanBeReplacedInTheWindow(t *testing.T) {
	s, old, next := newSite(t), pki.NewAuthority(t, "old"), pki.NewAuthority(t, "next")
	r := startTLSRouter(s, deviceCredentials(t, old), operatorCredentials(t, old))
	w := openWindow(r.router, time.Hour)
	var before v1alpha1.Device
	s.check(s.get(r.name, &before))

	r.rotate(next)
	await(s, r.name, "reached with the new certificates", func(d *v1alpha1.Device) bool {
		return d.Status.Fingerprint != before.Status.Fingerprint && ready(d.Status.Conditions).Reason == "Reachable"
	})
	w.approveAndSeeConfirmed()

	// Only a session with the new certificates can make the next change.
	r.configure(r.interfaces(described("eth0", "later")), quickly)
	s.awaitConfirmed(r.name)
	r.keeps(r.interfaces(described("eth0", "later")))
}
