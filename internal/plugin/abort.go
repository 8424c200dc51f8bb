package plugin

import (
	"context"
	"fmt"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Abort cancels the change in progress, and follows it until it is undone.
func (p *Plugin) Abort(ctx context.Context, reference string) error {
	object, s, err := p.addressee(ctx, reference)
	switch {
	case err != nil:
		return err
	case s.Settled && s.ready:
		return fmt.Errorf("%s is %s, so there is nothing to abort. To go back, see: kubectl belay undo --help", s.reference(), s.Phase)
	case s.Settled && !s.heldBack():
		return fmt.Errorf("there is nothing to abort: %s is %s", s.reference(), s.headline())
	}
	value := nonce()
	if err := p.sign(ctx, object, v1alpha1.AbortAnnotation, value); err != nil {
		return err
	}

	// An abort counts as handled only when the change has ended, so the wait is on show.
	s, err = p.follow(ctx, object, func(s state) bool {
		overtaken := object.GetAnnotations()[v1alpha1.AbortAnnotation] != value
		return (s.handled.Abort == value || overtaken) && (s.Settled || s.Revision == "" && s.current)
	})
	switch {
	case err != nil:
		return err
	case s.ready:
		p.note("The abort came too late: the change was confirmed. To go back, see: kubectl belay undo --help")
		return ExitFailed
	case !s.Settled:
		p.note("There was no revision to abort yet. To keep one from being applied, set spec.suspend.")
		return ExitFailed
	case s.heldBack():
		p.note("Revision %s is aborted, and will not be committed when the pause ends.", s.Revision)
	case s.Reason != v1alpha1.ReasonAborted && s.exit() != ExitRolledBack:
		return ExitFailed
	}
	return nil
}

// heldBack reports a DeviceConfig whose change a pause keeps from starting.
func (s state) heldBack() bool {
	return s.Kind == kindConfig && s.Paused != "" && s.Phase == string(v1alpha1.PhasePending) && s.Revision != ""
}
