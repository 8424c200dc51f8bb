package plugin

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// waveSuffix matches REVISION/WAVE, which is how status names a rollout's approval.
var waveSuffix = regexp.MustCompile(`^(.+)/\d+$`)

// Approve approves the revision that the user has seen, and follows the change
// to its outcome or its next approval. If seen is empty, it shows the change and
// asks. A rollout is approved one wave at a time, unless allWaves is set.
func (p *Plugin) Approve(ctx context.Context, reference, seen string, allWaves bool) error {
	object, s, err := p.addressee(ctx, reference)
	if err != nil {
		return err
	}
	if allWaves && s.starting {
		return fmt.Errorf("%s waits for its start to be approved, which is distinct from approving its waves. First: %s", s.reference(), s.approveCommand())
	}
	if allWaves {
		s.approval, seen = s.Revision, waveSuffix.ReplaceAllString(seen, "$1")
	}
	if err := approvable(object, s); err != nil {
		return err
	}
	if seen == "" {
		if err := p.confirm(ctx, s); err != nil {
			return err
		}
		return p.Approve(ctx, s.reference(), s.approval, allWaves) // which looks again: the answer took time
	}
	if s.starting && seen == s.Revision {
		seen = s.approval
	}
	if seen != s.approval && seen == s.Revision {
		return fmt.Errorf("not approved: %s names no wave. To approve one wave: %s. To approve every wave: "+
			"kubectl belay approve %s --revision %[1]s --all-waves", seen, s.approveCommand(), s.Name)
	}
	if seen != s.approval {
		return fmt.Errorf("not approved: %s is at revision %s, not %s. Look at it with: kubectl belay status %s", s.reference(), s.approval, seen, s.Name)
	}
	annotation, value := v1alpha1.ApproveAnnotation, seen
	if s.starting {
		annotation, value = v1alpha1.StartAnnotation, s.Revision
	}
	if err := p.sign(ctx, object, annotation, value); err != nil {
		return err
	}
	p.note("Approved revision %s.", seen)
	return p.followApproved(ctx, object, s)
}

func (p *Plugin) followApproved(ctx context.Context, object client.Object, s state) error {
	revision := s.Revision
	s, err := p.follow(ctx, object, func(s state) bool {
		return s.Settled || s.Awaited != "" || s.NextWindow != nil || s.current && s.Revision != revision
	})
	switch {
	case apierrors.IsNotFound(err) && s.deleting:
		p.note("%s is deleted.", s.reference())
		return nil
	case err != nil:
		return err
	case s.Revision != revision && s.current:
		p.note("Revision %s was replaced, and the approval does not carry over.", revision)
		return ExitFailed
	case !s.Settled:
		return nil
	}
	return s.exit().asError()
}

func approvable(object client.Object, s state) error {
	if s.starting {
		return nil // also for a rollout's DeviceConfig, whose removal is no part of a wave
	}
	if err := refuseMember(object, "approve"); err != nil {
		return err
	}
	switch {
	case !s.manual && s.manualStart:
		return fmt.Errorf("there is no start to approve: %s is %s", s.reference(), s.headline())
	case !s.manual:
		return fmt.Errorf("%s needs no approval: its spec asks for none", s.reference())
	case s.Settled || s.approval == "", s.manualStart && s.Phase == string(v1alpha1.PhasePending) && s.Kind == kindConfig:
		return fmt.Errorf("there is nothing to approve: %s is %s", s.reference(), s.headline())
	}
	return nil
}

func (s state) approveCommand() string {
	command := fmt.Sprintf("kubectl belay approve %s --revision %s", s.Name, s.approval)
	if s.Kind == kindRollout && s.approval == s.Revision {
		command += " --all-waves"
	}
	return command
}

func (p *Plugin) confirm(ctx context.Context, s state) error {
	if terminal(p.In) == nil {
		return fmt.Errorf("without a terminal to ask on, name the revision that you have reviewed. For the present one: %s", s.approveCommand())
	}
	s.Awaited = "" // no need to tell how to approve
	for _, line := range s.page(p.Clock.Now()) {
		p.note("%s", line)
	}
	question := "Approve revision " + printable(s.approval)
	if s.starting {
		question = "Start revision " + printable(s.Revision)
	}
	if s.deleting {
		question += ", which removes the configuration"
	}
	yes, err := p.agrees(ctx, question)
	switch {
	case err != nil || yes:
		return err
	case s.starting:
		return errors.New("not approved. It goes on waiting; to reject the revision, use kubectl belay abort")
	}
	return errors.New("not approved. The device's timer still runs; to roll back now, use kubectl belay abort")
}

// agrees puts a question to the user, for which no answer means no.
func (p *Plugin) agrees(ctx context.Context, question string) (yes bool, err error) {
	_, _ = fmt.Fprintf(p.ErrOut, "\n%s? [y/N] ", question)
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(p.In).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case <-ctx.Done():
		p.note("")
		return false, context.Cause(ctx)
	case answer := <-answers:
		return answer == "y" || answer == "yes", nil
	}
}
