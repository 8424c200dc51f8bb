// Package rollout decides what a ConfigRollout does next. [Decide] is a pure
// function, and talks neither to Kubernetes nor to devices: each device is
// changed by its own DeviceConfig, which follows the stage of the open wave.
//
//	pre-flight → for each wave: Validate → Commit → Check → Confirm → done
//	                                 └────────┴───────┴→ Cancel → undo
//
// A rollout's memory is its status, which an annotation repeats for backups, and
// annotations on each DeviceConfig. Who is in a wave, and who is to be undone, is
// worked out from those every time, so a crash between any two writes loses nothing.
package rollout

import (
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

// Input is all that a decision rests on. Decide changes none of it.
type Input struct {
	Rollout *v1alpha1.ConfigRollout
	// Devices are those of the namespace, and Children the DeviceConfigs that belong
	// to the rollout, or that it [Claims].
	Devices  []v1alpha1.Device
	Children []v1alpha1.DeviceConfig
	// Rivals are the namespace's other rollouts that have a wave open.
	Rivals []Rival
	// Abandoned says that the rollout's deletion is to leave everything as it is.
	Abandoned bool
	// Warnings are about the rollout's manifest, where its DeviceConfigs cannot see the fault.
	Warnings []string
	// Refusal is why the API server refused one of the last decision's writes.
	Refusal string
	// Started is when this process began to serve the rollout.
	Started, Now time.Time
}

// Rival is another rollout's open wave.
type Rival struct {
	Name    string
	Wave    v1alpha1.WaveStatus
	Devices []string
}

// Output is a decision. Memory and then Status must be stored first, and only if the
// rollout is unchanged since it was read. Writes may then be made in any order, or only some.
type Output struct {
	// Memory is the value for v1alpha1.RunAnnotation.
	Memory string
	Status v1alpha1.ConfigRolloutStatus
	Writes []Write
	// Released says that a rollout that is being deleted may go.
	Released bool
	// Wake is when time alone may change the decision. Zero is never.
	Wake time.Time
}

// Write creates a DeviceConfig if Before is nil, deletes it if After is nil, and
// otherwise changes either its spec or its metadata. It must fail if the DeviceConfig is no longer Before.
type Write struct {
	Before, After *v1alpha1.DeviceConfig
	// Replace says to remove Before without a revert, and then to create After.
	Replace bool
}

// decision is the state of one call of Decide.
type decision struct {
	Input
	Output

	spec *v1alpha1.ConfigRolloutSpec
	run  *v1alpha1.RolloutRun
	// members are in the order of the rollout. leaving are being deleted.
	members, leaving []*member
	devices          map[string]*v1alpha1.Device
	// missing are targets without a DeviceConfig, and targeted counts all targets.
	missing  []target
	targeted int
	leftOut  []leftOut
	// unreachable count against spec.maxUnreachable. Within it, they are skipped.
	unreachable []*member
	// badTargets says why the targets cannot be worked out.
	badTargets error
}

// Decide gives a rollout's next status and the writes that follow from it.
func Decide(in Input) Output {
	d := &decision{Input: in, spec: &in.Rollout.Spec}
	d.recall()
	d.pairTargets()
	d.skipUnreachable()
	st := d.step()
	d.enterOutcome()
	d.report(st)
	d.Memory = d.remember()
	return d.Output
}

func (d *decision) step() status.State {
	if !d.disowned() && d.adopt() {
		return pending(reconciling, v1alpha1.ReasonProgressing, "Taking over the DeviceConfigs.")
	}
	if st, waiting := d.awaitRestore(); waiting {
		return st
	}
	if d.Status.Wave != nil {
		// A wave ends only after its marks are stored, or a fix that follows at once would be marked as what failed.
		if !d.disowned() && d.markStopped() {
			return d.waveState()
		}
		d.advanceWave()
	}
	if d.Status.Wave == nil {
		return d.betweenWaves()
	}
	d.markStopped()
	return d.waveState()
}

// betweenWaves reads top to bottom: what is owed from a failure, the
// DeviceConfigs' specs, deletion, reasons to keep still, and then the run. A spec
// reaches the DeviceConfigs only here, so it never splits a wave that is confirming.
func (d *decision) betweenWaves() status.State {
	template := d.spec.Template.Spec
	d.Status.Handled.Extend = d.requests().Extend
	switch {
	case d.disowned():
		d.Released = true
		return pending(reconciling, v1alpha1.ReasonDeleting, "Leaving the DeviceConfigs and their devices as they are.")
	case d.markStopped(), d.undo():
		return d.stopped()
	case d.badTargets != nil && !d.deleting():
		return failed(v1alpha1.ReasonInvalidTargets, d.badTargets.Error()+".")
	case d.syncChildren():
		return syncing()
	case d.deleting() && (d.orphaning() || all(d.members, d.holds)):
		return d.finishDeletion()
	case template.DryRun:
		return d.dryRun()
	case template.Suspend && !d.complete():
		return pending("", v1alpha1.ReasonSuspended, "spec.template.spec.suspend is set, so the devices are left alone.")
	}

	if d.run.Step == v1alpha1.RunRolling {
		d.handleAbort()
	}
	if st, waiting := d.awaitMembers(); waiting {
		return st
	}
	kept := d.keepsMembers()
	d.startRunIfDue()
	d.handleAbort()
	if kept && d.syncChildren() {
		return syncing()
	}
	return d.proceed()
}

func (d *decision) deleting() bool { return d.Rollout.DeletionTimestamp != nil }

func (d *decision) orphaning() bool {
	return d.deleting() && d.spec.Template.Spec.DeletionPolicy == v1alpha1.DeletionOrphan
}

func (d *decision) requests() v1alpha1.Requests {
	annotations := d.Rollout.Annotations
	return v1alpha1.Requests{
		Abort:  annotations[v1alpha1.AbortAnnotation],
		Extend: annotations[v1alpha1.ExtendAnnotation],
		Retry:  annotations[v1alpha1.RetryAnnotation],
	}
}

// take reports whether a request is new, and marks it as handled.
func take(request string, handled *string) bool {
	fresh := request != "" && request != *handled
	*handled = request
	return fresh
}

// passed reports whether t has come, and otherwise asks to be woken then.
func (d *decision) passed(t time.Time) bool {
	if !d.Now.Before(t) {
		return true
	}
	if d.Wake.IsZero() || t.Before(d.Wake) {
		d.Wake = t
	}
	return false
}

// due reports whether the pause or the backoff is over.
func (d *decision) due() bool { return d.run.NotBefore == nil || d.passed(d.run.NotBefore.Time) }

// delay rounds up, since the API server keeps whole seconds.
func (d *decision) delay(by time.Duration) {
	d.run.NotBefore = new(status.Time(d.Now.Add(by + time.Second - 1)))
}

const (
	firstBackoff = 10 * time.Second
	lastBackoff  = 5 * time.Minute
)

func (d *decision) backOff() {
	d.delay(min(firstBackoff<<min(d.run.Setbacks, 10), lastBackoff))
	d.run.Setbacks++
}
