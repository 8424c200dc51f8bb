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
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// devicesAtOnce keeps the pace of requests within the client's limit.
const devicesAtOnce = 8

// planAll works on several devices at once.
func (p *Plugin) planAll(ctx context.Context, f *files) ([]answer, error) {
	answers := make([]answer, len(f.configs))
	byDevice := map[client.ObjectKey][]*dryRun{}
	for i, dc := range f.configs {
		answers[i] = answer{Name: dc.Name, Device: dc.Spec.DeviceRef.Name}
		device := client.ObjectKey{Namespace: dc.Namespace, Name: dc.Spec.DeviceRef.Name}
		byDevice[device] = append(byDevice[device], &dryRun{of: dc, standIn: standIn(dc), answer: &answers[i]})
	}
	var group errgroup.Group
	group.SetLimit(devicesAtOnce)
	for _, runs := range byDevice {
		group.Go(func() error { return p.planTogether(ctx, f, runs) })
	}
	return answers, group.Wait()
}

// dryRun is a temporary DeviceConfig that stands in for one of the files'.
type dryRun struct {
	of, standIn *v1alpha1.DeviceConfig
	answer      *answer
	// realNames holds pairs of a temporary object's name and the user's.
	realNames []string
}

func (d *dryRun) inUsersTerms(message string) string {
	return strings.NewReplacer(d.realNames...).Replace(message)
}

// fail ends one plan, or all if the command itself has ended.
func (d *dryRun) fail(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return fmt.Errorf("%s on %s: %w", d.answer.Name, d.answer.Device, err)
	}
	d.answer.Error = d.inUsersTerms(err.Error())
	return nil
}

// planTogether has the operator plan one device's DeviceConfigs as it would if
// they were applied at once.
func (p *Plugin) planTogether(ctx context.Context, f *files, runs []*dryRun) error {
	s := &scratch{p: p}
	defer s.clear(ctx)
	runs, err := p.createAll(ctx, s, f, runs)
	if err != nil {
		return err
	}
	// A plan may be made again as part of a later one, so none is read before the last is there.
	for range min(len(runs), 2) {
		for _, d := range runs {
			if err := p.awaitPlan(ctx, d.standIn); err != nil && d.fail(ctx, err) != nil {
				return d.fail(ctx, err)
			}
		}
	}
	for _, d := range runs {
		if warning := meta.FindStatusCondition(d.standIn.Status.Conditions, v1alpha1.ConditionWarning); warning != nil {
			d.answer.Warning = d.inUsersTerms(warning.Message)
		}
		switch {
		case d.answer.Error != "":
		case d.standIn.Status.Phase == v1alpha1.PhasePlanned:
			p.fillPlan(ctx, d.answer, d.standIn)
		default:
			err = cmp.Or(err, d.fail(ctx, errors.New(readyOf(d.standIn.Status.Conditions).Message)))
		}
	}
	return err
}

// createAll returns the dry runs that could be created. The operator waits until
// all that their annotation names are there.
func (p *Plugin) createAll(ctx context.Context, s *scratch, f *files, runs []*dryRun) ([]*dryRun, error) {
	var created []*dryRun
	for _, d := range runs {
		d.standIn.Annotations[v1alpha1.PlanWithAnnotation] = namesOf(runs)
		if err := p.create(ctx, s, f, d); err == nil {
			created = append(created, d)
		} else if err := d.fail(ctx, err); err != nil {
			return nil, err
		}
	}
	for i := 0; len(created) < len(runs) && i < len(created); i++ {
		if err := p.annotate(ctx, created[i].standIn, v1alpha1.PlanWithAnnotation, namesOf(created)); err != nil {
			return nil, err
		}
	}
	return created, nil
}

func namesOf(runs []*dryRun) string {
	names := make([]string, len(runs))
	for i, d := range runs {
		names[i] = d.standIn.Name
	}
	return strings.Join(names, ",")
}

// create adds a stand-in, with copies of the ConfigMaps and Secrets that the files hold for it.
func (p *Plugin) create(ctx context.Context, s *scratch, f *files, d *dryRun) error {
	if err := p.checkSameDevice(ctx, d.of); err != nil {
		return err
	}
	d.realNames = []string{d.standIn.Name, d.of.Name}
	for _, source := range sourcesOf(&d.standIn.Spec.ChangeSpec) {
		if object, ok := f.sources[sourceKey{source.kind, d.of.Namespace, source.Name}]; ok {
			copied := temporaryCopy(object)
			if err := s.create(ctx, copied); err != nil {
				return fmt.Errorf("the plan needs a temporary copy of %s %s: %w", source.kind, source.Name, err)
			}
			d.realNames, source.Name = append(d.realNames, copied.GetName(), source.Name), copied.GetName()
		}
	}
	err := s.create(ctx, d.standIn)
	if apierrors.IsForbidden(err) {
		return fmt.Errorf("a plan is a temporary DeviceConfig: %w", err)
	}
	return err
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
			// That dry runs take turns is no news, and their names mean nothing to the user.
			if ready.Message != told && !strings.Contains(ready.Message, planPrefix) {
				told = ready.Message
				p.note("%s", told)
			}
			return cmp.Or(ready.Message, noOperator)
		}
	})
}

// fillPlan prefers the record, because status shows only the start of a long diff.
func (p *Plugin) fillPlan(ctx context.Context, result *answer, dry *v1alpha1.DeviceConfig) {
	result.PlannedWith = dry.Status.SharedWith
	rec, err := p.record(ctx, dry)
	if err == nil && rec.Plan != nil {
		result.setDiff(rec.Plan.Diff)
		result.Unvalidated = rec.Plan.Unvalidated
		return
	}
	result.setDiff(dry.Status.Diff)
	result.Unvalidated = dry.Status.Unvalidated
	if n := len(dry.Status.Diff); n > 0 && strings.HasPrefix(dry.Status.Diff[n-1], "…") {
		p.note("The diff of %s is cut short: the whole of it takes the right to read Secrets.", result.Name)
	}
}

const planPrefix = "belay-plan-"
