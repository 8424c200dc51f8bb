package controllers

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/qualify"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// target joins a Device and its Secrets.
func (op *operator) target(ctx context.Context, d *v1alpha1.Device) (*device.Target, error) {
	spec := d.Spec
	t := &device.Target{
		Name: d.Name, Address: spec.Address, Dialect: spec.Dialect, LoginsPerMinute: int(spec.LoginsPerMinute), Trace: spec.Trace,
		Qualified: qualify.Findings(d.Status.Qualification), SecretPaths: spec.SecretPaths,
	}
	if _, err := xmldiff.ParsePaths(spec.SecretPaths); err != nil {
		return nil, invalid(v1alpha1.ReasonInvalidDevice, fmt.Errorf("spec.secretPaths: %w", err))
	}
	err := op.readLogin(ctx, d, spec.CredentialsRef, func(data map[string][]byte) string {
		if spec.TLS != nil {
			return fillTLS(t, spec.TLS, data)
		}
		t.HostKeys, t.TrustOnFirstUse, t.LegacyAlgorithms = d.Spec.HostKeys, d.Spec.TrustOnFirstUse, d.Spec.LegacyAlgorithms
		if pin := pinOf(d); len(t.HostKeys) == 0 && pin != "" {
			t.HostKeys = []string{pin}
		}
		return fillSSH(t, data)
	})
	if err != nil {
		return nil, err
	}
	for _, jump := range spec.JumpHosts {
		var login device.Target
		if err := op.readLogin(ctx, d, jump.CredentialsRef, func(data map[string][]byte) string { return fillSSH(&login, data) }); err != nil {
			return nil, err
		}
		t.JumpHosts = append(t.JumpHosts, device.JumpHost{
			Address: jump.Address, HostKeys: jump.HostKeys, LegacyAlgorithms: jump.LegacyAlgorithms,
			Username: login.Username, Password: login.Password, PrivateKey: login.PrivateKey, Passphrase: login.Passphrase,
		})
	}
	if err := t.Validate(); err != nil {
		return nil, invalid(v1alpha1.ReasonInvalidDevice, err)
	}
	return t, nil
}

// readLogin gives a Secret's data to fill, which names the key that it lacks, if any.
func (op *operator) readLogin(ctx context.Context, d *v1alpha1.Device, secret v1alpha1.Reference, fill func(map[string][]byte) (missing string)) error {
	ref := sourceRef{secretKind, secret.Name}
	data, err := op.sources.read(ctx, d.Namespace, ref)
	if err != nil {
		return err
	}
	if missing := fill(data); missing != "" {
		return invalid(v1alpha1.ReasonInvalidDevice, fmt.Errorf("%s: %s has no key %s, or it is empty. Its keys are %q",
			d.Name, ref, missing, slices.Sorted(maps.Keys(data))))
	}
	return nil
}

func fillTLS(t *device.Target, settings *v1alpha1.DeviceTLS, data map[string][]byte) (missing string) {
	const caKey = "ca.crt"
	for _, key := range []string{corev1.TLSCertKey, corev1.TLSPrivateKeyKey, caKey} {
		if len(data[key]) == 0 {
			return fmt.Sprintf("%q", key)
		}
	}
	t.TLS = &device.TLS{
		Cert: source.FileText(data[corev1.TLSCertKey]), Key: source.FileText(data[corev1.TLSPrivateKeyKey]), CA: source.FileText(data[caKey]),
		ServerName: settings.ServerName,
	}
	return ""
}

// trailingLines matches how a Secret ends that was made from a file or with echo. No login contains a line break.
var trailingLines = regexp.MustCompile(`[\r\n]\s*$`)

func fillSSH(t *device.Target, data map[string][]byte) (missing string) {
	line := func(key string) string { return trailingLines.ReplaceAllString(source.FileText(data[key]), "") }
	t.Username, t.Password = line(corev1.BasicAuthUsernameKey), line(corev1.BasicAuthPasswordKey)
	t.PrivateKey, t.Passphrase = source.FileText(data[corev1.SSHAuthPrivateKey]), line("passphrase")
	switch {
	case t.Username == "":
		return `"username"`
	case t.Password == "" && t.PrivateKey == "":
		return `"password" or "ssh-privatekey"`
	}
	return ""
}

// pinOf is the host key that trustOnFirstUse accepted. After a restore only the annotation has it.
func pinOf(d *v1alpha1.Device) string {
	return cmp.Or(d.Status.PinnedHostKey, d.Annotations[v1alpha1.PinnedHostKeyAnnotation])
}

// unpinned reports a target that would still accept any host key.
func unpinned(t *device.Target) bool { return t.TLS == nil && len(t.HostKeys) == 0 }
