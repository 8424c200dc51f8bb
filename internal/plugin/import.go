package plugin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/snapshot"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// What a manifest can hold, less room for escapes: client-side apply copies it
// into an annotation of up to 256 KiB, and etcd takes 1.5 MiB.
const (
	maxClientSideApply = 150 << 10
	maxResource        = 1 << 20
)

// Import prints a device's running configuration as a DeviceConfig called name,
// or else as the device is. filter, if not empty, is a subtree filter.
func (p *Plugin) Import(ctx context.Context, device, name, filter string) error {
	device = strings.TrimPrefix(device, "device/")
	name = cmp.Or(name, device)
	if err := checkName(name); err != nil {
		return err
	}
	if filter != "" {
		if subtrees, err := xmltree.ParseAll([]byte(filter)); err != nil || len(subtrees) == 0 {
			return fmt.Errorf(`--filter is not XML such as '<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/>': %w`,
				cmp.Or(err, errNoElement))
		}
	}
	if err := p.client.Get(ctx, p.key(device), &v1alpha1.Device{}); err != nil {
		return err
	}
	taken, err := p.snapshot(ctx, device, filter)
	if err != nil {
		return err
	}
	others, err := p.configsAtRest(ctx, device)
	if err != nil {
		return err
	}

	p.warnOfImport(taken, others)
	// A character reference, unlike an escape of YAML's, keeps the text a block.
	xml := escape(taken.XML, func(r rune) string { return fmt.Sprintf("&#x%X;", r) })
	return printManifest(p, kindConfig, metav1.ObjectMeta{Namespace: p.Namespace, Name: name}, v1alpha1.DeviceConfigSpec{
		DeviceRef: v1alpha1.Reference{Name: device},
		ChangeSpec: v1alpha1.ChangeSpec{
			Config: &v1alpha1.Config{XML: xml}, Values: taken.Values,
			// Editing the file then works, and deleting it wipes nothing.
			Ownership: v1alpha1.OwnershipStated, DeletionPolicy: v1alpha1.DeletionOrphan,
		},
	})
}

var errNoElement = errors.New("it has no element")

// configsAtRest names a device's DeviceConfigs. It fails if a change has begun
// since the operator looked, or the import could preserve what is rolled back.
func (p *Plugin) configsAtRest(ctx context.Context, device string) ([]string, error) {
	configs, err := p.configsOf(ctx, device)
	var names []string
	for _, dc := range configs {
		if windowOpen(dc.Status.Phase) {
			return nil, fmt.Errorf("%s holds a change that is not confirmed. Wait for its outcome with: kubectl belay status --watch %s", device, dc.Name)
		}
		if revision := dc.Status.ConfirmedRevision; revision != "" && revision != v1alpha1.RevisionNone {
			names = append(names, dc.Name)
		}
	}
	return names, err
}

// snapshot reads a device's configuration, which must not be empty.
func (p *Plugin) snapshot(ctx context.Context, device, filter string) (snapshot.Snapshot, error) {
	taken, err := p.readDevice(ctx, device, snapshot.FilterKey, filter)
	switch {
	case err != nil:
	case taken.XML == "" && filter != "":
		err = fmt.Errorf("%s has nothing to import that matches the filter. Check its names and namespaces", device)
	case taken.XML == "":
		err = fmt.Errorf("%s has no configuration to import", device)
	}
	return taken, err
}

// readDevice has the operator read a device. See snapshot.Type.
func (p *Plugin) readDevice(ctx context.Context, device, key, value string) (snapshot.Snapshot, error) {
	s := &scratch{p: p}
	defer s.clear(ctx)
	request := &corev1.Secret{
		ObjectMeta: temporary(p.Namespace, snapshot.Prefix), Type: snapshot.Type,
		StringData: map[string]string{snapshot.DeviceKey: device, key: value},
	}
	err := s.create(ctx, request)
	if err == nil {
		err = p.await(ctx, request, func() string {
			if _, answered := request.Data[snapshot.AnswerKey]; !answered {
				return noOperator
			}
			return ""
		})
	}
	if apierrors.IsForbidden(err) {
		err = fmt.Errorf("a device's configuration comes in a temporary Secret, so this takes the rights to create, get and delete Secrets: %w", err)
	}
	if err != nil {
		return snapshot.Snapshot{}, err
	}

	taken, err := snapshot.Decode(request.Data[snapshot.AnswerKey])
	if err == nil && taken.Problem != "" {
		err = fmt.Errorf("the operator cannot read %s: %s", device, taken.Problem)
	}
	return taken, err
}

// warnOfSecrets says what a snapshot leaves out, and when to look for more in the result.
func (p *Plugin) warnOfSecrets(taken snapshot.Snapshot, fate, result string) {
	if len(taken.Omitted) > 0 {
		p.note("These passwords and values from Secrets are %s:", fate)
		for _, path := range taken.Omitted {
			p.note("  %s", path)
		}
	}
	if taken.NoSchema != "" {
		p.note("warning: passwords were told only by their names and looks (%s). Read %s before you commit it.", taken.NoSchema, result)
	}
}

func (p *Plugin) warnOfImport(taken snapshot.Snapshot, others []string) {
	p.warnOfSecrets(taken, "left out, and stay on the device for as long as their entries do", "the manifest")
	if len(others) > 0 {
		p.note("warning: this includes what the device's other DeviceConfigs state (%s). "+
			"Take out what kubectl belay blame lists, or their next change will conflict with it.", strings.Join(others, ", "))
	}
	switch size := len(taken.XML); {
	case size > maxResource:
		p.note("warning: at %d KiB this is too large for one resource. Import it in parts, with --filter.", size>>10)
	case size > maxClientSideApply:
		p.note("At %d KiB this needs kubectl apply --server-side.", size>>10)
	}
}
