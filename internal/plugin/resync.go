package plugin

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Resync has all of a device's DeviceConfigs checked now, and what they have lost
// restored in one change. It follows that to its outcome, or until it needs an approval.
func (p *Plugin) Resync(ctx context.Context, device string) error {
	d := &v1alpha1.Device{}
	if err := p.client.Get(ctx, p.key(device), d); err != nil {
		return err
	}
	if metav1.HasAnnotation(d.ObjectMeta, v1alpha1.PauseAnnotation) {
		return fmt.Errorf("%s is paused, so Belay does not read it. First run: kubectl belay resume %[1]s", device)
	}
	value := nonce()
	if err := p.annotate(ctx, d, v1alpha1.ResyncAnnotation, value); err != nil {
		return err
	}
	var configs []v1alpha1.DeviceConfig
	var states []state
	about := []client.Object{&v1alpha1.DeviceConfig{ObjectMeta: metav1.ObjectMeta{Namespace: p.Namespace}}}
	err := p.observe(ctx, observer{about: about, read: func() (_ string, err error) {
		configs, err = p.configsOf(ctx, device)
		states = nil
		for i := range configs {
			states = append(states, configState(&configs[i]))
		}
		return awaitedByResync(states, value), err
	}})
	switch {
	case err != nil:
		return err
	case len(states) == 0:
		return fmt.Errorf("no DeviceConfig is for Device %s, so there is nothing to restore", device)
	case p.JSON:
		err = p.printJSON(states, indented)
	default:
		p.print(overview(states, p.Clock.Now())...)
	}
	return cmp.Or(err, p.judgeResync(configs, states).asError())
}

func awaitedByResync(states []state, value string) string {
	if slices.ContainsFunc(states, func(s state) bool { return s.Awaited != "" }) {
		return ""
	}
	for _, s := range states {
		// One that waits for something else, such as its dependency, is no part of the restore.
		waits := s.current && s.Phase == string(v1alpha1.PhasePending) && !slices.Contains(worthWaitingFor, s.Reason) || s.Phase == string(v1alpha1.PhasePlanned)
		if s.handled.Resync != value || !s.Settled && !waits {
			return s.reference() + " is " + s.headline()
		}
	}
	return ""
}

// judgeResync says what is left to do, and returns the worst outcome.
func (p *Plugin) judgeResync(configs []v1alpha1.DeviceConfig, states []state) (worst Exit) {
	for i, s := range states {
		drifted := meta.FindStatusCondition(configs[i].Status.Conditions, v1alpha1.ConditionDrifted)
		switch {
		case s.Deadline != nil:
			if s.Awaited != "" {
				p.note("%s", s.nextStep())
			}
		case s.exit() != 0:
			p.note("%s is %s", s.reference(), s.headline())
			worst = max(worst, s.exit())
		case drifted != nil:
			p.note("%s: %s", s.reference(), drifted.Message)
			worst = max(worst, ExitFailed)
		}
	}
	return worst
}
