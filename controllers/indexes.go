package controllers

import (
	"context"
	"errors"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/rollout"
)

// Indexes of the cache, which lead from a changed object to those that use it.
const (
	byDevice     = "device"     // DeviceConfigs, by their Device's name
	byDependency = "dependency" // DeviceConfigs, by the names in dependsOn
	byWave       = "wave"       // DeviceConfigs, by waveKey
	byRecord     = "record"     // DeviceConfigs, by the name of their record
	bySource     = "source"     // DeviceConfigs and Devices, by sourceRef
)

func addIndexes(ctx context.Context, indexer client.FieldIndexer) error {
	return errors.Join(
		index(ctx, indexer, &v1alpha1.Device{}, bySource, deviceSources),
		index(ctx, indexer, &v1alpha1.DeviceConfig{}, bySource, configSources),
		index(ctx, indexer, &v1alpha1.DeviceConfig{}, byDevice, func(dc *v1alpha1.DeviceConfig) []string {
			return []string{dc.Spec.DeviceRef.Name}
		}),
		index(ctx, indexer, &v1alpha1.DeviceConfig{}, byRecord, func(dc *v1alpha1.DeviceConfig) []string {
			return []string{record.SecretName(dc.Name)}
		}),
		index(ctx, indexer, &v1alpha1.DeviceConfig{}, byDependency, func(dc *v1alpha1.DeviceConfig) []string {
			var names []string
			for _, ref := range dc.Spec.DependsOn {
				names = append(names, ref.Name)
			}
			return names
		}),
		index(ctx, indexer, &v1alpha1.DeviceConfig{}, byWave, func(dc *v1alpha1.DeviceConfig) []string {
			if id, _, ok := assignmentOf(dc); ok && rollout.OwnerOf(dc) != "" {
				return []string{waveKey(rollout.OwnerOf(dc), id)}
			}
			return nil
		}),
	)
}

func index[T client.Object](ctx context.Context, indexer client.FieldIndexer, kind T, name string, keys func(T) []string) error {
	return indexer.IndexField(ctx, kind, name, func(object client.Object) []string {
		typed, _ := object.(T)
		return keys(typed)
	})
}

func isOurs(owner metav1.OwnerReference, kind string) bool {
	return owner.Kind == kind && strings.HasPrefix(owner.APIVersion, v1alpha1.GroupVersion.Group+"/")
}

// assignmentOf reads v1alpha1.WaveAnnotation.
func assignmentOf(dc *v1alpha1.DeviceConfig) (wave, revision string, ok bool) {
	return strings.Cut(dc.Annotations[v1alpha1.WaveAnnotation], "/")
}

func waveKey(rollout, wave string) string { return rollout + "/" + wave }

func deviceSources(d *v1alpha1.Device) []string {
	keys := append(checkSources(d.Spec.Checks), sourceRef{secretKind, d.Spec.CredentialsRef.Name}.String())
	for _, jump := range d.Spec.JumpHosts {
		keys = append(keys, sourceRef{secretKind, jump.CredentialsRef.Name}.String())
	}
	for _, ref := range d.Spec.YANGRefs {
		keys = append(keys, sourceRef{configMapKind, ref.Name}.String())
	}
	return keys
}

func configSources(dc *v1alpha1.DeviceConfig) []string {
	keys := checkSources(dc.Spec.Health.Checks)
	if config := dc.Spec.Config; config != nil && config.From != nil {
		ref, _ := keyRef(config.From)
		keys = append(keys, ref.String())
	}
	for _, source := range dc.Spec.ValuesFrom {
		keys = append(keys, valuesRef(source).String())
	}
	return keys
}

func checkSources(checks []v1alpha1.Check) []string {
	var keys []string
	for _, check := range checks {
		endpoint := endpointOf(check)
		if endpoint.CA != nil {
			ref, _ := keyRef(endpoint.CA)
			keys = append(keys, ref.String())
		}
		if endpoint.HeadersRef != nil {
			keys = append(keys, sourceRef{secretKind, endpoint.HeadersRef.Name}.String())
		}
	}
	return keys
}

// lookUp returns a request for each object in the cache with a key in an index.
func (op *operator) lookUp(ctx context.Context, list client.ObjectList, namespace, index, key string) []reconcile.Request {
	var requests []reconcile.Request
	err := op.List(ctx, list, client.InNamespace(namespace), client.MatchingFields{index: key}, client.UnsafeDisableDeepCopy)
	if err == nil {
		err = meta.EachListItem(list, func(item runtime.Object) error {
			object, _ := item.(client.Object)
			requests = append(requests, reconcile.Request{NamespacedName: client.ObjectKeyFromObject(object)})
			return nil
		})
	}
	if err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot look up an index", "index", index)
	}
	return requests
}

func (op *operator) configsBy(ctx context.Context, namespace, index, key string) []reconcile.Request {
	return op.lookUp(ctx, &v1alpha1.DeviceConfigList{}, namespace, index, key)
}

func (op *operator) devicesUsing(ctx context.Context, kind sourceKind, source client.Object) []reconcile.Request {
	return op.lookUp(ctx, &v1alpha1.DeviceList{}, source.GetNamespace(), bySource, sourceRef{kind, source.GetName()}.String())
}
