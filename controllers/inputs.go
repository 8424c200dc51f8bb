package controllers

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/maintenance"
	"github.com/belay-netconf/belay/internal/packed"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/rollout"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/worker"
)

// inputs resolves a DeviceConfig. d is nil if its Device is missing. What the
// user must fix or wait for goes into the inputs; an error is the API server's.
// last is what the same object was last resolved to, and is empty the first time.
func (op *operator) inputs(ctx context.Context, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device, last *worker.Inputs) (*worker.Inputs, error) {
	in := plainInputs(dc, d)
	abandoned, err := op.abandoned(ctx, dc)
	if err != nil {
		return nil, err
	}
	if err := op.resolveRollout(ctx, in, dc); err != nil {
		return nil, err
	}
	if abandoned {
		in.Deleting, in.Orphan = true, true
	}
	if in.Blocked, in.WaitsFor, err = op.blockedBy(ctx, dc); err != nil {
		return nil, err
	}
	err = op.resolveDevice(ctx, in, dc, d)
	if err == nil && !in.Deleting {
		err = op.resolveSpec(ctx, in, dc, d, last)
	}
	if problem, ok := errors.AsType[*change.Cause](err); ok {
		in.Problem, in.Digest = problem, ""
		return in, op.holdWithoutChecks(ctx, in, dc, d)
	}
	return in, err
}

// holdWithoutChecks keeps a revert from starting while the Device has checks that
// cannot be run. The record's copy of them may be out of date.
func (op *operator) holdWithoutChecks(ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device) error {
	if d == nil || in.DeviceChecks != nil {
		return nil
	}
	err := op.resolveDeviceChecks(ctx, in, dc, d)
	if problem, ok := errors.AsType[*change.Cause](err); ok {
		in.Held = cmp.Or(in.Held, problem)
		return nil
	}
	return err
}

const defaultSettleTime = 2 * time.Second

// plainInputs takes what needs no other object. The CRD has set the defaults.
func plainInputs(dc *v1alpha1.DeviceConfig, d *v1alpha1.Device) *worker.Inputs {
	spec := dc.Spec
	in := &worker.Inputs{
		Generation: dc.Generation,
		Policy: change.Policy{
			Timeout:          durationOf(spec.ConfirmTimeout),
			InitialDelay:     durationOf(spec.Health.InitialDelay),
			Period:           durationOf(spec.Health.Period),
			SuccessThreshold: int(spec.Health.SuccessThreshold),
			FailureThreshold: int(spec.Health.FailureThreshold),
			SaveToStartup:    spec.SaveToStartup,
		},
		Manual:      spec.ConfirmPolicy == v1alpha1.ConfirmManual,
		DryRun:      spec.DryRun,
		Suspend:     spec.Suspend,
		PlanFor:     dc.Annotations[v1alpha1.PlanForAnnotation],
		Deleting:    dc.DeletionTimestamp != nil,
		Orphan:      spec.DeletionPolicy == v1alpha1.DeletionOrphan,
		Stated:      spec.Ownership == v1alpha1.OwnershipStated,
		Interval:    durationOf(spec.Interval),
		DriftPolicy: spec.DriftPolicy,
		Approved:    dc.Annotations[v1alpha1.ApproveAnnotation],
		Requests:    requestsOf(dc),
		Control:     worker.Control{ManualStart: spec.StartPolicy == v1alpha1.StartManual, Requests: approval.Of(dc.Annotations)},
	}
	in.Settings, in.Paused = rollout.Settings(spec.ChangeSpec), status.Pause(d)
	in.Suspend = in.Suspend || in.Paused != nil
	if spec.HistoryLimit != nil {
		in.HistoryLimit = int(*spec.HistoryLimit)
	}
	if with := dc.Annotations[v1alpha1.PlanWithAnnotation]; with != "" && spec.DryRun {
		in.PlanWith = strings.Split(with, ",")
	}
	if in.SettleTime = defaultSettleTime; d != nil {
		in.Batch, in.Requests.Resync = d.Spec.BatchChanges, d.Annotations[v1alpha1.ResyncAnnotation]
		if d.Spec.SettleTime != nil {
			in.SettleTime = d.Spec.SettleTime.Duration
		}
		in.Control.Windows, in.Control.WindowsError = maintenance.Parse(d.Spec.MaintenanceWindows)
		in.Policy.Minimum = device.Protection(d.Spec.MinimumProtection)
	}
	return in
}

func requestsOf(object client.Object) v1alpha1.Requests {
	annotations := object.GetAnnotations()
	return v1alpha1.Requests{
		Abort:  annotations[v1alpha1.AbortAnnotation],
		Extend: annotations[v1alpha1.ExtendAnnotation],
		Retry:  annotations[v1alpha1.RetryAnnotation],
	}
}

func durationOf(d *metav1.Duration) time.Duration {
	if d == nil {
		return 0
	}
	return d.Duration
}

func (op *operator) resolveDevice(ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device) error {
	if d == nil {
		return &change.Cause{Reason: v1alpha1.ReasonReferenceNotFound, Message: fmt.Sprintf(
			"Device %s does not exist in namespace %s", dc.Spec.DeviceRef.Name, dc.Namespace)}
	}
	target, err := op.target(ctx, d)
	if err != nil {
		return err
	}
	if unpinned(target) {
		return awaitingPin(d)
	}
	in.Target = target
	if err := op.resolveDeviceChecks(ctx, in, dc, d); err != nil {
		return err
	}
	in.Modules, err = op.suppliedModules(ctx, d)
	return err
}

// awaitingPin holds changes back until the Device's first login has stored a host key.
func awaitingPin(d *v1alpha1.Device) *change.Cause {
	if ready := meta.FindStatusCondition(d.Status.Conditions, v1alpha1.ConditionReady); ready != nil && ready.Status == metav1.ConditionFalse {
		return &change.Cause{Reason: ready.Reason, Message: ready.Message, NeedsHelp: meta.IsStatusConditionTrue(d.Status.Conditions, v1alpha1.ConditionStalled)}
	}
	return &change.Cause{Reason: v1alpha1.ReasonHostKeyNotPinned, Message: fmt.Sprintf("Waiting for the first login to Device %s, which pins its host key", d.Name)}
}

// resolveSpec parses a configuration once, and not in each of the reconciles of a change.
func (op *operator) resolveSpec(ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device, last *worker.Inputs) error {
	src, err := op.source(ctx, dc, d)
	if err != nil {
		return err
	}
	if last.Config.IsFrom(src) {
		in.Config = last.Config
	} else if in.Config, err = source.Read(src); err != nil {
		return invalid(v1alpha1.ReasonInvalidConfig, fmt.Errorf("%s: %w", sourceName(dc.Spec.Config), err))
	}
	in.Warnings = slices.Concat(configNulls(dc), in.Config.Warnings())
	if in.Ignore, err = plan.ParseIgnore(dc.Spec.DriftIgnore); err != nil {
		return invalid(v1alpha1.ReasonInvalidConfig, fmt.Errorf("spec.driftIgnore: %w", err))
	}
	checks, err := op.resolveChecks(ctx, in, dc, d, src.Values)
	if err != nil {
		return err
	}
	for _, check := range checks {
		in.SlowestCheck = max(in.SlowestCheck, durationOf(check.Timeout))
	}
	if err := in.Policy.Fits(in.SlowestCheck); err != nil {
		return invalid(v1alpha1.ReasonInvalidChecks, err)
	}

	if in.Manifest = last.Manifest; last.Generation != dc.Generation || last.Manifest.IsZero() {
		manifest, err := json.Marshal(dc.Spec)
		if err != nil {
			return err
		}
		in.Manifest = packed.Pack(manifest)
	}
	in.Digest, err = digest(in, checks, dc.Spec.Health.AlreadyFailing, d.Spec.YANGFolder)
	return err
}

// digest covers what makes a revision: all that could turn a rejected change
// into an accepted one, short of secrets that are merely rotated. Records hold
// revisions, so changing this would make every DeviceConfig start a change.
func digest(in *worker.Inputs, checks []v1alpha1.Check, alreadyFailing v1alpha1.AlreadyFailingPolicy, yangFolder string) (string, error) {
	p := in.Policy
	hash := sha256.New()
	_, _ = fmt.Fprintf(hash, "%s %q %q %d %d %d %d %d %t ", in.Config.Digest(), in.Target.Address, in.Target.Username,
		p.Timeout, p.InitialDelay, p.Period, p.SuccessThreshold, p.FailureThreshold, p.SaveToStartup)
	if in.Manual {
		_, _ = fmt.Fprint(hash, "manual ")
	}
	if alreadyFailing == v1alpha1.AlreadyFailingIgnore {
		_, _ = fmt.Fprint(hash, "ignore ")
	}
	if in.Stated {
		_, _ = fmt.Fprint(hash, "stated ")
	}
	for _, file := range in.Modules.Files {
		_, _ = fmt.Fprintf(hash, "%x ", sha256.Sum256(file))
	}
	if yangFolder != "" {
		_, _ = fmt.Fprintf(hash, "folder %q ", yangFolder)
	}
	err := json.NewEncoder(hash).Encode(checks)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// source gathers the configuration and its values.
func (op *operator) source(ctx context.Context, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device) (source.Source, error) {
	src := source.Source{Values: map[string]source.Value{}}
	for name, text := range d.Spec.Values {
		src.Values[name] = source.Value{Text: text, From: "Device " + d.Name}
	}
	for _, from := range dc.Spec.ValuesFrom {
		ref := valuesRef(from)
		data, err := op.sources.read(ctx, dc.Namespace, ref)
		if err != nil {
			return src, err
		}
		for name, text := range data {
			src.Values[name] = source.Value{Text: string(text), Secret: ref.kind == secretKind, From: ref.String()}
		}
	}
	for name, text := range dc.Spec.Values {
		src.Values[name] = source.Value{Text: text, From: "spec.values"}
	}

	var err error
	switch config := dc.Spec.Config; {
	case config.From != nil:
		src.Secret = config.From.SecretKeyRef != nil
		src.Text, err = op.sources.readKey(ctx, dc.Namespace, config.From)
	case config.Data != nil:
		src.Text, src.Format = config.Data.Raw, source.Data
	default:
		src.Text, src.Format = []byte(config.XML), source.XML
	}
	return src, err
}

func sourceName(config *v1alpha1.Config) string {
	switch {
	case config.From != nil:
		ref, key := keyRef(config.From)
		return fmt.Sprintf("%s, key %s", ref, key)
	case config.Data != nil:
		return "spec.config.data"
	default:
		return "spec.config.xml"
	}
}

// resolveRollout sets what a DeviceConfig's rollout decides for it.
func (op *operator) resolveRollout(ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig) error {
	ro, err := op.rolloutOf(ctx, dc)
	owner := rollout.OwnerOf(dc)
	in.Gated = ro != nil || owner != ""
	if in.Gated && (ro == nil || rollout.AwaitsStatus(ro)) {
		in.Held = &change.Cause{Reason: v1alpha1.ReasonRolloutNotFound, NeedsHelp: ro == nil, Message: fmt.Sprintf(
			"ConfigRollout %s is gone or not restored yet, so nothing is committed. To have this DeviceConfig act without it, remove the annotation %s and any ownerReference",
			possibleOwner(dc), v1alpha1.RolloutAnnotation)}
	}
	if in.Deleting = in.Deleting && !rollout.Retains(ro, dc); ro == nil {
		return err
	}
	if id, revision, ok := assignmentOf(dc); ok && ro.Status.Wave != nil && ro.Status.Wave.ID == id {
		in.Wave = &worker.Wave{
			ID: id, Revision: revision, Stage: ro.Status.Wave.Stage,
			Undo: ro.Status.Wave.Purpose == v1alpha1.PurposeUndo, GoesPastUnreachable: ro.Spec.MaxUnreachable != nil,
		}
		in.Control.Requests.Override = approval.Of(ro.Annotations).Override
	}
	in.Control.Rollout = ro.Status.Run.People
	return nil
}
