package plugin

import (
	"context"
	"fmt"
	"slices"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// pastChange is an entry of status.history, with what only the record has.
type pastChange struct {
	v1alpha1.HistoryEntry

	Checks []v1alpha1.CheckStatus `json:"checks,omitempty"`
	Diff   []string               `json:"diff,omitempty"`
}

// briefDiff is how many lines of each diff the whole history shows.
const briefDiff = 10

// History prints the past changes of a DeviceConfig or ConfigRollout, newest first: all in brief, or
// those of one revision in full.
func (p *Plugin) History(ctx context.Context, name, revision string) error {
	object, err := p.find(ctx, name)
	if err != nil {
		return err
	}
	changes, err := p.pastChanges(ctx, object)
	if err != nil {
		return err
	}
	if revision != "" {
		if changes = slices.DeleteFunc(changes, func(c pastChange) bool { return c.Revision != revision }); len(changes) == 0 {
			return fmt.Errorf("the history of %s has no revision %s. List them with: kubectl belay history %[1]s", name, revision)
		}
	}
	if p.JSON {
		return p.printJSON(changes, indented)
	}
	if len(changes) == 0 {
		p.note("%s has no past changes.", name)
	}
	for i, c := range changes {
		if i > 0 {
			p.print("")
		}
		if hidden := len(c.Diff) - briefDiff; revision == "" && hidden > 1 {
			c.Diff = append(slices.Clip(c.Diff[:briefDiff]), fmt.Sprintf("… see the rest with: kubectl belay history %s %s", name, c.Revision))
		}
		p.print(fmt.Sprintf("%s  %s  %s  %s", c.Revision, c.StartedAt.UTC().Format(time.RFC3339), c.Purpose, c.Outcome), "  "+c.Message)
		if c.Outcome != v1alpha1.PhaseConfirmed || revision != "" {
			p.print(indent(checkLines(c.Checks))...)
		}
		p.print(indent(c.Diff)...)
	}
	return nil
}

func (p *Plugin) pastChanges(ctx context.Context, object client.Object) ([]pastChange, error) {
	dc, ok := object.(*v1alpha1.DeviceConfig)
	if !ok {
		ro, _ := object.(*v1alpha1.ConfigRollout)
		p.note("Each device's diffs and checks are in: kubectl belay history %s-DEVICE", ro.Name)
		changes := fromStatus(ro.Status.History)
		for i := range changes {
			changes[i].Message += status.People(changes[i].People)
		}
		return changes, nil
	}
	changes := []pastChange{}
	rec, err := p.record(ctx, dc)
	if apierrors.IsForbidden(err) {
		p.note("The diffs and checks are left out: they are in Secret %s, which you may not read.", record.SecretName(dc.Name))
		return fromStatus(dc.Status.History), nil
	} else if err != nil {
		return nil, err
	}
	for _, e := range rec.History {
		c := pastChange{Checks: e.Checks, Diff: e.Diff, HistoryEntry: v1alpha1.HistoryEntry{
			Revision: e.Revision, Purpose: string(e.Purpose), Outcome: e.Phase(), People: e.People,
			StartedAt: metav1.NewTime(e.Started), FinishedAt: metav1.NewTime(e.Finished), SharedWith: e.SharedWith,
		}}
		if _, c.Message = status.Outcome(&e); e.Cause != nil {
			c.FailedCheck = e.Cause.Check
		}
		changes = append(changes, c)
	}
	return changes, nil
}

func fromStatus(history []v1alpha1.HistoryEntry) []pastChange {
	changes := []pastChange{}
	for _, entry := range history {
		changes = append(changes, pastChange{HistoryEntry: entry})
	}
	return changes
}
