package plugin

import (
	"context"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/rollout"
)

// undoRollout is Undo for a ConfigRollout.
func (p *Plugin) undoRollout(ctx context.Context, ro *v1alpha1.ConfigRollout, revision string) error {
	specs, err := p.rolloutSpecs(ctx, ro)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(specs, func(s record.RolloutSpec) bool {
		if revision != "" {
			return s.Revision == revision
		}
		// A device that joins makes a new revision of the same spec, which is nothing to undo.
		same := equality.Semantic.DeepEqual(s.Spec, ro.Spec)
		return s.Confirmed && (!same || s.Revision != ro.Status.Revision && len(outsideSources(ro)) > 0)
	})
	switch {
	case i < 0 && revision == "":
		return fmt.Errorf("%s has no earlier spec that was confirmed. To take it off the devices, delete it", ro.Name)
	case i < 0:
		return fmt.Errorf("the history of %s holds no manifest of revision %s; it keeps the last spec.template.spec.historyLimit that reached a device. "+
			"List them with: kubectl belay history configrollout/%[1]s", ro.Name, revision)
	}

	earlier := &v1alpha1.ConfigRollout{ObjectMeta: ro.ObjectMeta, Spec: specs[i].Spec}
	p.note("This is revision %s. Nothing changes until you apply or commit it; it then goes out in waves.", specs[i].Revision)
	outside := outsideSources(earlier)
	var devices v1alpha1.DeviceList
	if err := p.client.List(ctx, &devices, client.InNamespace(p.Namespace)); err != nil {
		return err
	}
	children, _ := rollout.Preview(earlier, devices.Items) // its targets were valid when it ran
	if slices.ContainsFunc(children, func(dc *v1alpha1.DeviceConfig) bool { return usesOtherValues(&dc.Spec) }) {
		outside = append(outside, "the values of its Devices")
	}
	p.warnOfOutsideInputs(outside)
	if !specs[i].Confirmed {
		p.note("warning: the history does not show this revision as ever confirmed.")
	}
	return printManifest(p, kindRollout, usersMetadata(ro), earlier.Spec)
}

func (p *Plugin) rolloutSpecs(ctx context.Context, ro *v1alpha1.ConfigRollout) (record.RolloutSpecs, error) {
	var secret corev1.Secret
	switch err := p.client.Get(ctx, p.key(record.RolloutSecretName(ro.Name)), &secret); {
	case apierrors.IsNotFound(err):
		return nil, nil
	case apierrors.IsForbidden(err):
		return nil, fmt.Errorf("the earlier specs of ConfigRollout %s are in a Secret, which you may not read: %w", ro.Name, err)
	case err != nil:
		return nil, err
	}
	specs, err := record.DecodeRolloutSpecs(secret.Data[record.RolloutKey])
	if err != nil {
		return nil, fmt.Errorf("in Secret %s, %w", secret.Name, err)
	}
	return specs, nil
}

// outsideSources names the ConfigMaps and Secrets that a rollout takes configuration or values from.
func outsideSources(ro *v1alpha1.ConfigRollout) []string {
	sources := sourcesOf(&ro.Spec.Template.Spec)
	for _, target := range ro.Spec.Targets {
		sources = append(sources, sourcesOf(&v1alpha1.ChangeSpec{Config: target.Config})...)
	}
	var names []string
	for _, source := range sources {
		names = append(names, source.kind+" "+source.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (p *Plugin) warnOfOutsideInputs(outside []string) {
	if len(outside) > 0 {
		p.note("warning: its inputs also came from %s, which may have changed since. The manifest does not bring those back: "+
			"check it with kubectl belay diff.", strings.Join(outside, " and "))
	}
}
