package plugin

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
)

// record reads what the operator remembers of a DeviceConfig, which is empty
// before its first change. It holds credentials and the commit's token, so only
// chosen fields of it may be printed.
func (p *Plugin) record(ctx context.Context, dc *v1alpha1.DeviceConfig) (*record.Record, error) {
	var secret corev1.Secret
	err := p.client.Get(ctx, types.NamespacedName{Namespace: dc.Namespace, Name: record.SecretName(dc.Name)}, &secret)
	switch {
	case apierrors.IsNotFound(err):
		return &record.Record{}, nil
	case apierrors.IsForbidden(err):
		return nil, fmt.Errorf("the record of DeviceConfig %s is in a Secret, which you may not read: %w", dc.Name, err)
	case err != nil:
		return nil, err
	}
	rec, err := record.Decode(secret.Data[record.SecretKey])
	switch {
	case err != nil:
		return nil, fmt.Errorf("in Secret %s, %w", secret.Name, err)
	case rec.Device != dc.Spec.DeviceRef.Name: // left by a namesake
		return &record.Record{}, nil
	}
	return rec, nil
}
