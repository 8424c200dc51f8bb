package plugin

import (
	"context"
	"fmt"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Retry tries a rejected revision again, and follows it to its outcome or until
// it needs an approval.
func (p *Plugin) Retry(ctx context.Context, reference string) error {
	object, s, err := p.addressee(ctx, reference)
	switch {
	case err != nil:
		return err
	case s.ready || s.Deadline != nil || s.Settled && !s.stalled:
		return fmt.Errorf("there is nothing to retry: %s is %s", s.reference(), s.headline())
	case s.Kind == kindRollout && (s.Reason == v1alpha1.ReasonInvalidTargets || s.dryRun):
		return fmt.Errorf("only a change to its spec can help: %s is %s", s.reference(), s.headline())
	}
	if err := refuseMember(object, "retry"); err != nil {
		return err
	}
	value := nonce()
	_, err = p.ask(ctx, object, request{v1alpha1.RetryAnnotation, value, func(s state) bool { return s.handled.Retry == value }})
	if err != nil {
		return err
	}
	s, err = p.follow(ctx, object, func(s state) bool { return s.Settled || s.Awaited != "" || s.NextWindow != nil })
	if err != nil || !s.Settled {
		return err
	}
	return s.exit().asError()
}
