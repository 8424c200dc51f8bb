package plugin

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/plan"
)

// answer is a device's answer to one DeviceConfig.
type answer struct {
	Name   string   `json:"name"`
	Device string   `json:"device"`
	Diff   []string `json:"diff,omitempty"`
	// LeftOnDevice holds the diff's lines on what leaves the spec and stays. They are no change.
	LeftOnDevice []string `json:"leftOnDevice,omitempty"`
	// Warning names input that is probably not what was meant.
	Warning string `json:"warning,omitempty"`
	// Unvalidated marks a device that cannot judge a change short of a commit.
	Unvalidated bool `json:"unvalidated,omitempty"`
	// PlannedWith names the other DeviceConfigs that it needs, or that need it.
	PlannedWith []string `json:"plannedWith,omitempty"`
	// Error says why there is no plan.
	Error string `json:"error,omitempty"`
}

// Diff prints what applying some files
// would do to their devices. It returns ExitDiffers if that is anything.
func (p *Plugin) Diff(ctx context.Context, names []string) error {
	f, err := p.readFiles(ctx, names)
	if err != nil {
		return err
	}
	plans, err := p.planAll(ctx, f)
	if err != nil {
		return err
	}
	var exit Exit
	for _, result := range plans {
		if result.Warning != "" {
			p.note("warning: %s on %s: %s", result.Name, result.Device, result.Warning)
		}
		if result.Error != "" {
			exit = ExitError
			p.note("error: %s on %s: %s", result.Name, result.Device, result.Error)
			continue
		}
		if len(result.Diff) > 0 {
			exit = max(exit, ExitDiffers)
		}
		if !p.JSON {
			p.print(result.lines()...)
		}
	}
	if p.JSON {
		if err := p.printJSON(plans, indented); err != nil {
			return err
		}
	}
	return exit.asError()
}

// setDiff takes the lines of a dry run's diff, in which the changes come first.
func (pl *answer) setDiff(lines []string) {
	pl.Diff = lines
	if i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, plan.LeftoverMark) }); i >= 0 {
		pl.Diff, pl.LeftOnDevice = lines[:i], lines[i:]
	}
}

func (pl answer) lines() []string {
	verdict := "the device accepts this change:"
	switch {
	case len(pl.Diff) == 0:
		verdict = "no change"
	case pl.Unvalidated:
		verdict = "the device cannot validate this change short of a commit:"
	}
	with := ""
	if len(pl.PlannedWith) > 0 {
		with = ", together with " + strings.Join(pl.PlannedWith, ", ")
	}
	return append([]string{fmt.Sprintf("%s on %s%s: %s", pl.Name, pl.Device, with, verdict)}, indent(slices.Concat(pl.Diff, pl.LeftOnDevice))...)
}
