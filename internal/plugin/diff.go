package plugin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// answer is a device's answer to one DeviceConfig.
type answer struct {
	Name   string   `json:"name"`
	Device string   `json:"device"`
	Diff   []string `json:"diff,omitempty"`
	// Unvalidated marks a device that cannot judge a change short of a commit.
	Unvalidated bool `json:"unvalidated,omitempty"`
	// Error says why there is no plan.
	Error string `json:"error,omitempty"`
}

const planPrefix = "belay-plan-"

// Diff prints what applying the DeviceConfigs and ConfigRollouts in some files
// would do to their devices. It returns ExitDiffers if that is anything.
func (p *Plugin) Diff(ctx context.Context, names []string) error {
	f, err := p.readFiles(ctx, names)
	if err != nil {
		return err
	}
	plans, err := p.planAll(ctx, f)
	if err != nil {
		return err
	}
	var exit Exit
	for _, result := range plans {
		if result.Error != "" {
			exit = ExitError
			p.note("error: %s on %s: %s", result.Name, result.Device, result.Error)
			continue
		}
		if len(result.Diff) > 0 {
			exit = max(exit, ExitDiffers)
		}
		if !p.JSON {
			p.print(result.lines()...)
		}
	}
	if p.JSON {
		if err := p.printJSON(plans, indented); err != nil {
			return err
		}
	}
	return exit.asError()
}

func (pl answer) lines() []string {
	verdict := "the device accepts this change:"
	switch {
	case len(pl.Diff) == 0:
		verdict = "no change"
	case pl.Unvalidated:
		verdict = "the device cannot validate this change short of a commit:"
	}
	return append([]string{fmt.Sprintf("%s on %s: %s", pl.Name, pl.Device, verdict)}, indent(pl.Diff)...)
}

// plansAtOnce keeps the pace of requests within the client's limit.
const plansAtOnce = 8

// planAll works on several devices at once, and on one plan at a time for each.
func (p *Plugin) planAll(ctx context.Context, f *files) ([]answer, error) {
	byDevice := map[string][]int{}
	for i, dc := range f.configs {
		byDevice[dc.Spec.DeviceRef.Name] = append(byDevice[dc.Spec.DeviceRef.Name], i)
	}
	plans := make([]answer, len(f.configs))
	var group errgroup.Group
	group.SetLimit(plansAtOnce)
	for _, indexes := range byDevice {
		group.Go(func() error {
			for _, i := range indexes {
				var err error
				if plans[i], err = p.plan(ctx, f, f.configs[i]); err != nil && ctx.Err() != nil {
					return fmt.Errorf("%s on %s: %w", plans[i].Name, plans[i].Device, err)
				} else if err != nil {
					plans[i].Error = err.Error()
				}
			}
			return nil
		})
	}
	return plans, group.Wait()
}

// plan has the operator make a dry run that stands in for dc.
func (p *Plugin) plan(ctx context.Context, f *files, dc *v1alpha1.DeviceConfig) (answer, error) {
	result := answer{Name: dc.Name, Device: dc.Spec.DeviceRef.Name}
	if err := p.checkSameDevice(ctx, dc); err != nil {
		return result, err
	}
	s := &scratch{p: p}
	defer s.clear(ctx)
	dry := standIn(dc)
	realNames := []string{dry.Name, dc.Name}
	for _, source := range sourcesOf(&dry.Spec.ChangeSpec) {
		if object, ok := f.sources[sourceKey{source.kind, dc.Namespace, source.Name}]; ok {
			copied := temporaryCopy(object)
			if err := s.create(ctx, copied); err != nil {
				return result, fmt.Errorf("the plan needs a temporary copy of %s %s: %w", source.kind, source.Name, err)
			}
			realNames, source.Name = append(realNames, copied.GetName(), source.Name), copied.GetName()
		}
	}
	inUsersTerms := strings.NewReplacer(realNames...).Replace
	if err := s.create(ctx, dry); apierrors.IsForbidden(err) {
		return result, fmt.Errorf("a plan is a temporary DeviceConfig: %w", err)
	} else if err != nil {
		return result, errors.New(inUsersTerms(err.Error()))
	}
	if err := p.awaitPlan(ctx, dry); err != nil {
		return result, err
	}
	message := readyOf(dry.Status.Conditions).Message
	if dry.Status.Phase != v1alpha1.PhasePlanned {
		return result, errors.New(inUsersTerms(message))
	}
	p.fillPlan(ctx, &result, dry)
	return result, nil
}

func (p *Plugin) checkSameDevice(ctx context.Context, dc *v1alpha1.DeviceConfig) error {
	var live v1alpha1.DeviceConfig
	if err := p.client.Get(ctx, client.ObjectKeyFromObject(dc), &live); err != nil {
		return client.IgnoreNotFound(err)
	}
	if live.Spec.DeviceRef != dc.Spec.DeviceRef {
		return fmt.Errorf("in the cluster it is for Device %s, and deviceRef cannot be changed. Give it another name", live.Spec.DeviceRef.Name)
	}
	return nil
}

// standIn takes none of dc's labels and annotations, which other tools act on.
func standIn(dc *v1alpha1.DeviceConfig) *v1alpha1.DeviceConfig {
	dry := &v1alpha1.DeviceConfig{ObjectMeta: temporary(dc.Namespace, planPrefix), Spec: *dc.Spec.DeepCopy()}
	dry.Annotations = map[string]string{v1alpha1.PlanForAnnotation: dc.Name}
	spec := &dry.Spec
	spec.DryRun, spec.Suspend, spec.DependsOn, spec.DeletionPolicy = true, false, nil, v1alpha1.DeletionOrphan
	return dry
}

func temporaryCopy(object client.Object) client.Object {
	metadata := temporary(object.GetNamespace(), planPrefix)
	object, _ = object.DeepCopyObject().(client.Object) // the API server's answer is decoded into these maps
	if secret, ok := object.(*corev1.Secret); ok {
		return &corev1.Secret{ObjectMeta: metadata, Data: secret.Data, StringData: secret.StringData}
	}
	configMap, _ := object.(*corev1.ConfigMap)
	return &corev1.ConfigMap{ObjectMeta: metadata, Data: configMap.Data, BinaryData: configMap.BinaryData}
}

// worthWaitingFor are the reasons for a pending plan that pass by themselves, and soon.
var worthWaitingFor = []string{v1alpha1.ReasonProgressing, v1alpha1.ReasonHostKeyNotPinned, v1alpha1.ReasonDeviceBusy}

func (p *Plugin) awaitPlan(ctx context.Context, dry *v1alpha1.DeviceConfig) error {
	told := ""
	return p.await(ctx, dry, func() string {
		switch ready := readyOf(dry.Status.Conditions); {
		case dry.Status.ObservedGeneration != dry.Generation:
			return noOperator
		case dry.Status.Phase != v1alpha1.PhasePending || !slices.Contains(worthWaitingFor, ready.Reason):
			return ""
		default:
			if ready.Message != told {
				told = ready.Message
				p.note("%s", told)
			}
			return cmp.Or(ready.Message, noOperator)
		}
	})
}

// fillPlan prefers the record, because status shows only the start of a long diff.
func (p *Plugin) fillPlan(ctx context.Context, result *answer, dry *v1alpha1.DeviceConfig) {
	rec, err := p.record(ctx, dry)
	if err == nil && rec.Plan != nil {
		result.Diff, result.Unvalidated = rec.Plan.Diff, rec.Plan.Unvalidated
		return
	}
	result.Diff = dry.Status.Diff
	result.Unvalidated = strings.Contains(readyOf(dry.Status.Conditions).Message, "cannot validate")
	if n := len(result.Diff); n > 0 && strings.HasPrefix(result.Diff[n-1], "…") {
		p.note("The diff of %s is cut short: the whole of it takes the right to read Secrets.", result.Name)
	}
}
