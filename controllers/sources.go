package controllers

import (
	"context"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

// sourceKind is Secret or ConfigMap.
type sourceKind string

const (
	secretKind    sourceKind = "Secret"
	configMapKind sourceKind = "ConfigMap"
)

func (k sourceKind) metadata() *metav1.PartialObjectMetadata {
	return &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: string(k)}}
}

// sourceRef names a Secret or a ConfigMap within a namespace.
type sourceRef struct {
	kind sourceKind
	name string
}

func (r sourceRef) String() string { return string(r.kind) + " " + r.name }

func keyRef(s *v1alpha1.KeySource) (ref sourceRef, key string) {
	if s.SecretKeyRef != nil {
		return sourceRef{secretKind, s.SecretKeyRef.Name}, s.SecretKeyRef.Key
	}
	return sourceRef{configMapKind, s.ConfigMapKeyRef.Name}, s.ConfigMapKeyRef.Key
}

func valuesRef(s v1alpha1.ValuesSource) sourceRef {
	if s.SecretRef != nil {
		return sourceRef{secretKind, s.SecretRef.Name}
	}
	return sourceRef{configMapKind, s.ConfigMapRef.Name}
}

// trimCached is the cache's transform. Secrets and ConfigMaps are watched by metadata
// alone, and even that is cut down, since annotations can repeat the content.
func trimCached(item any) (any, error) {
	switch object := item.(type) {
	case *metav1.PartialObjectMetadata:
		m := object.ObjectMeta
		object.ObjectMeta = metav1.ObjectMeta{Namespace: m.Namespace, Name: m.Name, ResourceVersion: m.ResourceVersion}
		if strings.HasPrefix(m.Name, record.SecretName("")) || strings.HasPrefix(m.Name, markerPrefix) {
			object.DeletionTimestamp, object.OwnerReferences, object.Finalizers = m.DeletionTimestamp, m.OwnerReferences, m.Finalizers
		}
	case client.Object:
		object.SetManagedFields(nil)
		// The key stays, or a patch that removes the last other annotation would remove them all.
		if annotations := object.GetAnnotations(); annotations[corev1.LastAppliedConfigAnnotation] != "" && appliedWithNull(object) == nil {
			annotations[corev1.LastAppliedConfigAnnotation] = ""
		}
	}
	return item, nil
}

// sources reads the Secrets and ConfigMaps that resources refer to. Only those
// are held in memory, for as long as they are in use and unchanged.
type sources struct {
	watched, live client.Reader
	held          *cache.Expiring
}

const holdSourceFor = 15 * time.Minute

type heldKey struct {
	namespace string
	ref       sourceRef
}

type heldSource struct {
	version string
	data    map[string][]byte
}

func newSources(watched, live client.Reader) *sources {
	return &sources{watched: watched, live: live, held: cache.NewExpiring()}
}

// read returns an object's data, which must not be changed. If the object is
// missing, the error is a *change.Cause.
func (s *sources) read(ctx context.Context, namespace string, ref sourceRef) (map[string][]byte, error) {
	name, key := types.NamespacedName{Namespace: namespace, Name: ref.name}, heldKey{namespace, ref}
	if item, ok := s.held.Get(key); ok {
		held, _ := item.(heldSource)
		if watched := ref.kind.metadata(); s.watched.Get(ctx, name, watched) == nil && watched.ResourceVersion == held.version {
			return held.data, nil
		}
		s.held.Delete(key)
	}
	held, err := s.fetch(ctx, name, ref.kind)
	if apierrors.IsNotFound(err) {
		return nil, &change.Cause{Reason: v1alpha1.ReasonReferenceNotFound, Message: fmt.Sprintf("%s does not exist in namespace %s", ref, namespace)}
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", ref, err)
	}
	s.held.Set(key, held, holdSourceFor)
	return held.data, nil
}

func (s *sources) fetch(ctx context.Context, name types.NamespacedName, kind sourceKind) (heldSource, error) {
	if kind == secretKind {
		var secret corev1.Secret
		err := s.live.Get(ctx, name, &secret)
		return heldSource{secret.ResourceVersion, secret.Data}, err
	}
	var configMap corev1.ConfigMap
	err := s.live.Get(ctx, name, &configMap)
	data := configMap.BinaryData
	if data == nil {
		data = map[string][]byte{}
	}
	for key, text := range configMap.Data {
		data[key] = []byte(text)
	}
	return heldSource{configMap.ResourceVersion, data}, err
}

// readKey returns one key of an object.
func (s *sources) readKey(ctx context.Context, namespace string, source *v1alpha1.KeySource) ([]byte, error) {
	ref, key := keyRef(source)
	data, err := s.read(ctx, namespace, ref)
	if err != nil {
		return nil, err
	}
	value, ok := data[key]
	if !ok {
		return nil, &change.Cause{Reason: v1alpha1.ReasonReferenceNotFound, Message: fmt.Sprintf("%s has no key %q", ref, key), NeedsHelp: true}
	}
	return value, nil
}
