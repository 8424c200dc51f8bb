package plugin

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

const barWidth = 30

func bar(done, whole float64) string {
	filled := 0
	if whole > 0 {
		filled = int(barWidth * min(max(done/whole, 0), 1))
	}
	return "[" + strings.Repeat("#", filled) + strings.Repeat("-", barWidth-filled) + "]"
}

// left is the time on the device's timer, rounded down.
func (s state) left(now time.Time) time.Duration {
	return max(s.Deadline.Sub(now), 0).Truncate(time.Second)
}

// page shows one state in full, the most urgent first.
func (s state) page(now time.Time) []string {
	title := s.Kind + " " + s.Name
	if s.Device != "" {
		title += " on " + s.Device
	}
	if s.Revision != "" {
		title += ", revision " + s.Revision
	}
	lines := []string{title, s.headline()}
	if s.Progress != nil {
		lines = append(lines, "", bar(float64(s.Progress.Confirmed), float64(s.Progress.Total))+" "+s.Progress.String())
	}
	if s.Deadline != nil {
		countdown := fmt.Sprintf("%s until the device rolls back", s.left(now))
		if s.window != nil {
			countdown = bar(s.left(now).Seconds(), s.window.Seconds()) + " " + countdown
		}
		lines = append(lines, "", countdown)
	}
	if next := s.nextStep(); next != "" {
		lines = append(lines, "", next)
	}
	section := func(heading string, content []string) {
		if len(content) > 0 {
			lines = append(append(lines, "", heading), indent(content)...)
		}
	}
	section("Note:", s.Remarks)
	section("Checks:", checkLines(s.Checks))
	section("Diff:", s.Diff)
	if len(s.Members) > 0 {
		lines = append(append(lines, ""), overview(s.Members, now)...)
	}
	return lines
}

func (s state) headline() string {
	if s.Message == "" {
		return s.Phase
	}
	return s.Phase + ": " + s.Message
}

func (s state) nextStep() string {
	switch {
	case s.Awaited != "" && s.deleting:
		return "To approve removing the configuration: " + s.approveCommand()
	case s.Awaited != "":
		return "To approve: " + s.approveCommand()
	case s.stalled && s.Phase == string(v1alpha1.PhaseRolledBack):
		return "To try it again as it is: kubectl belay retry " + s.Name
	}
	return ""
}

func checkLines(checks []v1alpha1.CheckStatus) []string {
	var rows [][]string
	for _, check := range checks {
		verdict := "FAIL"
		if check.Passed {
			verdict = "pass"
		} else if check.Ignored {
			verdict = "skip"
		}
		rows = append(rows, []string{verdict, check.Name, check.Message})
	}
	return table(rows)
}

// overview shows states one a line. Those that need attention come first, since
// a screen may not hold all.
func overview(states []state, now time.Time) []string {
	urgency := func(s state) int {
		return slices.Index([]bool{s.Deadline != nil, s.stalled, !s.Settled, true}, true)
	}
	states = slices.Clone(states)
	slices.SortStableFunc(states, func(a, b state) int { return urgency(a) - urgency(b) })
	rows := [][]string{{"NAME", "DEVICE", "PHASE", "REASON", "LEFT", "CHECKS"}}
	anyPaused := slices.ContainsFunc(states, func(s state) bool { return s.Paused != "" })
	if anyPaused {
		rows[0] = append(rows[0], "PAUSED")
	}
	for _, s := range states {
		name, device, left, checks := s.Name, cmp.Or(s.Device, "-"), "-", "-"
		if s.Kind == kindRollout {
			name = s.reference()
		}
		if s.Progress != nil {
			device = fmt.Sprintf("%d/%d", s.Progress.Confirmed, s.Progress.Total)
			if s.Progress.reverting {
				device += " reverted"
			}
		}
		if s.Deadline != nil {
			left = s.left(now).String()
		}
		if len(s.Checks) > 0 {
			passed := slices.DeleteFunc(slices.Clone(s.Checks), func(c v1alpha1.CheckStatus) bool { return !c.Passed })
			checks = fmt.Sprintf("%d/%d", len(passed), len(s.Checks))
		}
		row := []string{name, device, s.Phase, cmp.Or(s.Reason, "-"), left, checks}
		if anyPaused {
			row = append(row, cmp.Or(s.Paused, "-"))
		}
		rows = append(rows, row)
	}
	return table(rows)
}

// facts are the lines of a log, by subject. One is printed when it changes.
func (s state) facts() (facts [][2]string) {
	add := func(subject, line string) {
		facts = append(facts, [2]string{s.reference() + " " + subject, s.reference() + " " + line})
	}
	for _, member := range s.Members {
		facts = append(facts, member.facts()...)
	}
	for i, line := range checkLines(s.Checks) {
		add("check "+s.Checks[i].Name, "check: "+line)
	}
	if s.Progress != nil {
		add("progress", s.Progress.String())
	}
	add("phase", s.headline())
	for _, remark := range s.Remarks {
		add(remark, remark)
	}
	return facts
}
