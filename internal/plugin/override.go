package plugin

import (
	"context"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Override lets the changes of a DeviceConfig or ConfigRollout start outside
// maintenance windows for a time. Zero takes that back.
func (p *Plugin) Override(ctx context.Context, reference string, d time.Duration) error {
	if d < 0 || d > longestExtension {
		return fmt.Errorf("--for is %s. Give a time of up to 168h, or 0 to end an override", d)
	}
	object, s, err := p.addressee(ctx, reference)
	if err != nil {
		return err
	}
	until := p.Clock.Now().Add(d).UTC().Format(time.RFC3339)
	if err := p.sign(ctx, object, v1alpha1.OverrideAnnotation, until); err != nil {
		return err
	}
	if d == 0 {
		p.note("Changes of %s wait for a maintenance window again.", s.reference())
		return nil
	}
	p.note("Until %s, changes of %s start without waiting for a maintenance window. Follow it with: kubectl belay status --watch %[2]s",
		until, s.reference())
	return nil
}
