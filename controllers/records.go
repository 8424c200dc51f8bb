package controllers

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

const recordType corev1.SecretType = "netconf.belay.dev/record"

// recordStore keeps a record in a Secret that is named after the DeviceConfig. It has
// no ownerReference, which after a restore would make it garbage. It has a finalizer,
// because the namespace's deletion would otherwise remove it before the revert.
type recordStore struct {
	op    *operator
	owner types.NamespacedName

	// stored is the Secret's metadata as last seen, or nil if there was none.
	stored *metav1.ObjectMeta
	// ours holds digests of what the Secret may contain without anyone else having
	// written it: the last content seen, and writes since that got no answer.
	ours [][sha256.Size]byte
}

// getRecord returns nil if a DeviceConfig has no record.
func (op *operator) getRecord(ctx context.Context, namespace, name string) (*corev1.Secret, error) {
	secret := &corev1.Secret{}
	if err := op.live.Get(ctx, types.NamespacedName{Namespace: namespace, Name: record.SecretName(name)}, secret); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	if secret.Type != recordType {
		return nil, invalid(v1alpha1.ReasonRecordError,
			fmt.Errorf("the change record belongs in Secret %s, which is in use for something else. Rename one of the two", secret.Name))
	}
	return secret, nil
}

func (s *recordStore) Load(ctx context.Context) ([]byte, error) {
	secret, err := s.op.getRecord(ctx, s.owner.Namespace, s.owner.Name)
	if err != nil {
		return nil, err
	}
	if secret == nil {
		s.stored, s.ours = nil, nil
		return nil, nil
	}
	data := append([]byte{}, secret.Data[record.SecretKey]...) // an emptied record is damaged, not absent
	s.saw(secret.ObjectMeta, data)
	return data, nil
}

func (s *recordStore) saw(m metav1.ObjectMeta, data []byte) {
	m.ManagedFields = nil
	s.stored, s.ours = &m, [][sha256.Size]byte{sha256.Sum256(data)}
}

// Save writes under an optimistic lock. A conflict that left our content in
// place, such as a new label or our own unanswered write, supersedes nothing.
func (s *recordStore) Save(ctx context.Context, data []byte) error {
	s.ours = append(s.ours, sha256.Sum256(data))
	err := s.write(ctx, data)
	if !apierrors.IsConflict(err) && !apierrors.IsAlreadyExists(err) && !apierrors.IsNotFound(err) {
		return err
	}
	secret, err := s.op.getRecord(ctx, s.owner.Namespace, s.owner.Name)
	switch {
	case err != nil:
		return err
	case secret == nil:
		s.stored = nil
	case slices.Contains(s.ours, sha256.Sum256(secret.Data[record.SecretKey])):
		s.stored = &secret.ObjectMeta
	default:
		return change.ErrSuperseded
	}
	return s.write(ctx, data)
}

func (s *recordStore) write(ctx context.Context, data []byte) error {
	secret := &corev1.Secret{Type: recordType, Data: map[string][]byte{record.SecretKey: data}}
	if s.stored != nil {
		s.stored.DeepCopyInto(&secret.ObjectMeta)
	} else {
		secret.Namespace, secret.Name = s.owner.Namespace, record.SecretName(s.owner.Name)
	}
	if secret.DeletionTimestamp == nil {
		controllerutil.AddFinalizer(secret, v1alpha1.Finalizer)
	}

	var err error
	if s.stored == nil {
		err = s.op.Create(ctx, secret)
	} else {
		err = s.op.Update(ctx, secret)
	}
	if err == nil {
		s.saw(secret.ObjectMeta, data)
	}
	return err
}

// recordsOf returns what is stored for a device's DeviceConfigs, by name.
func (op *operator) recordsOf(ctx context.Context, d *v1alpha1.Device) (map[string][]byte, error) {
	records := map[string][]byte{}
	for _, dc := range op.configsBy(ctx, d.Namespace, byDevice, d.Name) {
		secret, err := op.getRecord(ctx, dc.Namespace, dc.Name)
		switch {
		case isProblem(err): // that DeviceConfig has never had a record
		case err != nil:
			return nil, err
		case secret != nil:
			records[dc.Name] = secret.Data[record.SecretKey]
		}
	}
	return records, nil
}
