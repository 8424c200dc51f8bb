package plugin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// longestExtension is the operator's limit, as for confirmTimeout.
const longestExtension = 168 * time.Hour

// Extend restarts the device's timer so that it runs for d from now.
func (p *Plugin) Extend(ctx context.Context, reference string, d time.Duration) error {
	if d < time.Second || d > longestExtension {
		return fmt.Errorf("the new time to run is %s. Give one from 1s to 168h", d)
	}
	object, before, err := p.addressee(ctx, reference)
	switch {
	case err != nil:
		return err
	case before.Deadline == nil:
		return fmt.Errorf("there is no rollback timer to extend: %s is %s", before.reference(), before.headline())
	case d < before.left(p.Clock.Now()):
		return fmt.Errorf("%s has %s left, and %s would shorten that. Give the whole time to run from now",
			before.reference(), before.left(p.Clock.Now()), d)
	}
	value := d.String() + "@" + nonce()
	after, err := p.ask(ctx, object, request{v1alpha1.ExtendAnnotation, value, func(s state) bool {
		// A rollout has handled the request once it has passed it on.
		return s.handled.Extend == value && !slices.ContainsFunc(s.Members, func(m state) bool { return m.Deadline != nil && m.handled.Extend != value })
	}})
	if err != nil {
		return err
	}

	if p.JSON {
		if err := p.printJSON(after, indented); err != nil {
			return err
		}
	}
	switch {
	case after.Deadline == nil:
		p.note("Not extended: %s is now %s", after.reference(), after.headline())
		return ExitFailed
	case after.Deadline.Equal(before.Deadline):
		p.note("%s The deadline is still %s.", cmp.Or(p.lastEvent(ctx, object, v1alpha1.ReasonNotExtended), "Not extended."), after.deadline())
		return ExitFailed
	case !p.JSON:
		p.print(fmt.Sprintf("%s now rolls back at %s, in %s, unless it is confirmed.", after.reference(), after.deadline(), after.left(p.Clock.Now())))
	}
	return nil
}

func (s state) deadline() string { return s.Deadline.UTC().Format(time.RFC3339) }
