package plugin

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
)

// Undo prints a DeviceConfig or ConfigRollout as it was at a revision: by default, the last one
// that was confirmed before the present one. It changes nothing, because the
// spec belongs to whoever applies it.
func (p *Plugin) Undo(ctx context.Context, name, revision string) error {
	object, err := p.find(ctx, name)
	if err != nil {
		return err
	}
	if ro, ok := object.(*v1alpha1.ConfigRollout); ok {
		return p.undoRollout(ctx, ro, revision)
	}
	dc, _ := object.(*v1alpha1.DeviceConfig)
	if dc.Status.ObservedGeneration != dc.Generation && revision == "" {
		return fmt.Errorf("the operator has not yet seen the present spec of %s, so which revision came before it is unclear. "+
			"Name one from: kubectl belay history %[1]s", dc.Name)
	}
	rec, err := p.record(ctx, dc)
	if err != nil {
		return err
	}
	if revision = cmp.Or(revision, lastGood(rec, dc.Status.Revision)); revision == "" {
		return fmt.Errorf("%s has no earlier revision that was confirmed. To take it off the device, %s", dc.Name, howToRemove(dc))
	}
	stored := manifestOf(rec, revision)
	if stored == "" {
		return fmt.Errorf("the record of %s holds no manifest of revision %s; it keeps the last spec.historyLimit changes. "+
			"List them with: kubectl belay history %[1]s", dc.Name, revision)
	}
	var spec v1alpha1.DeviceConfigSpec
	if err := json.Unmarshal([]byte(stored), &spec); err != nil || spec.Config == nil {
		return fmt.Errorf("the manifest of revision %s in Secret %s is damaged", revision, record.SecretName(dc.Name))
	}

	p.note("This is revision %s. Nothing changes until you apply or commit it.", revision)
	p.warnOfUndo(dc, rec, revision, &spec)
	return printManifest(p, kindConfig, usersMetadata(dc), spec)
}

func howToRemove(dc *v1alpha1.DeviceConfig) string {
	if rollout := ownerRollout(dc); rollout != "" {
		return fmt.Sprintf("take %s out of the targets of ConfigRollout %s, or delete the rollout. "+
			"If only the DeviceConfig is deleted, the rollout creates it again", dc.Spec.DeviceRef.Name, rollout)
	}
	return "delete it"
}

func lastGood(rec *record.Record, present string) string {
	for _, kept := range []record.Kept{rec.Confirmed, rec.Previous} {
		if kept.Revision != present && kept.Revision != v1alpha1.RevisionNone {
			return kept.Revision
		}
	}
	return ""
}

func manifestOf(rec *record.Record, revision string) string {
	for _, e := range rec.History {
		if e.Revision == revision && !e.Manifest.IsZero() {
			return e.Manifest.String()
		}
	}
	for _, kept := range []record.Kept{rec.Confirmed, rec.Previous} {
		if kept.Revision == revision && !kept.Manifest.IsZero() {
			return kept.Manifest.String()
		}
	}
	return ""
}

// warnOfUndo says how applying the manifest could fail to bring the revision back.
func (p *Plugin) warnOfUndo(dc *v1alpha1.DeviceConfig, rec *record.Record, revision string, spec *v1alpha1.DeviceConfigSpec) {
	var outside []string
	for _, source := range sourcesOf(&spec.ChangeSpec) {
		outside = append(outside, source.kind+" "+source.Name)
	}
	if usesOtherValues(spec) {
		outside = append(outside, "the values of Device "+spec.DeviceRef.Name)
	}
	p.warnOfOutsideInputs(outside)
	kept := func(e record.Entry) bool { return e.Revision == revision && e.Phase() == v1alpha1.PhaseConfirmed }
	if revision != rec.Confirmed.Revision && revision != rec.Previous.Revision && !slices.ContainsFunc(rec.History, kept) {
		p.note("warning: the history does not show this revision as ever confirmed.")
	}
	if rollout := ownerRollout(dc); rollout != "" {
		p.note("warning: ConfigRollout %s writes this DeviceConfig, so undo that instead: kubectl belay undo configrollout/%[1]s", rollout)
	}
}

// usesOtherValues reports a placeholder that the spec's own values do not fill.
func usesOtherValues(spec *v1alpha1.DeviceConfigSpec) bool {
	text := spec.Config.XML
	if spec.Config.Data != nil {
		text = string(spec.Config.Data.Raw)
	}
	text = strings.ReplaceAll(text, "$${", "")
	for name := range spec.Values {
		text = strings.ReplaceAll(text, "${"+name+"}", "")
	}
	return strings.Contains(text, "${")
}

// usersMetadata keeps the labels and annotations that an apply would otherwise
// remove. Requests stay out, so that none is made again.
func usersMetadata(object metav1.Object) metav1.ObjectMeta {
	annotations := maps.Clone(object.GetAnnotations())
	maps.DeleteFunc(annotations, func(key, _ string) bool {
		return key == corev1.LastAppliedConfigAnnotation || strings.HasPrefix(key, v1alpha1.GroupVersion.Group+"/")
	})
	return metav1.ObjectMeta{Namespace: object.GetNamespace(), Name: object.GetName(), Labels: object.GetLabels(), Annotations: annotations}
}

// source is a spec's reference to a ConfigMap or Secret.
type source struct {
	kind string
	*v1alpha1.Reference
}

// sourcesOf lists what a spec takes configuration or values from.
func sourcesOf(spec *v1alpha1.ChangeSpec) []source {
	var sources []source
	if config := spec.Config; config != nil && config.From != nil {
		if ref := config.From.ConfigMapKeyRef; ref != nil {
			sources = append(sources, source{kindConfigMap, &ref.Reference})
		}
		if ref := config.From.SecretKeyRef; ref != nil {
			sources = append(sources, source{kindSecret, &ref.Reference})
		}
	}
	for _, from := range spec.ValuesFrom {
		sources = append(sources, source{kindConfigMap, from.ConfigMapRef}, source{kindSecret, from.SecretRef})
	}
	return slices.DeleteFunc(sources, func(s source) bool { return s.Reference == nil })
}
