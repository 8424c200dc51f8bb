package controllers

import (
	"encoding/json"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/source"
)

// kubectl apply drops a bare null from config.data before the API server sees it.
// The only trace is in kubectl's copy of the manifest, so that is read too.

// appliedWithNull returns kubectl's copy of an object's manifest, if a member in it is null.
func appliedWithNull(object client.Object) []byte {
	if manifest := object.GetAnnotations()[corev1.LastAppliedConfigAnnotation]; strings.Contains(manifest, `":null`) {
		return []byte(manifest)
	}
	return nil
}

func configNulls(dc *v1alpha1.DeviceConfig) []string {
	var applied v1alpha1.DeviceConfig
	_ = json.Unmarshal(appliedWithNull(dc), &applied) // what cannot be read has nothing to warn of
	return nullWarnings(dc.Spec.Config, applied.Spec.Config)
}

// rolloutNulls leaves the nulls that did arrive to the rollout's DeviceConfigs.
func rolloutNulls(ro *v1alpha1.ConfigRollout) []string {
	var applied v1alpha1.ConfigRollout
	_ = json.Unmarshal(appliedWithNull(ro), &applied)
	configs := []*v1alpha1.Config{applied.Spec.Template.Spec.Config}
	for _, target := range applied.Spec.Targets {
		configs = append(configs, target.Config)
	}
	return nullWarnings(configs...)
}

func nullWarnings(configs ...*v1alpha1.Config) []string {
	var warnings []string
	for _, config := range configs {
		if config != nil && config.Data != nil {
			warnings = append(warnings, source.NullWarnings(config.Data.Raw)...)
		}
	}
	slices.Sort(warnings)
	return slices.Compact(warnings)
}
