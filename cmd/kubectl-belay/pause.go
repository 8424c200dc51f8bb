package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/belay-netconf/belay/internal/plugin"
)

func (c *cli) pause() *cobra.Command {
	var reason string
	var skip bool
	cmd := c.build(command{
		use: "pause DEVICE", short: "Have Belay leave a device alone, so that you can work on it by hand",
		long:    "A change that is in its window is cancelled, and the command waits until it is undone.",
		example: "  kubectl belay pause edge-1 --reason 'incident 4711'",
		least:   1, most: 1, subject: plugin.Devices, waits: true, timeout: answerTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			return p.Pause(ctx, args[0], reason, skip)
		},
	})
	cmd.Flags().StringVar(&reason, "reason", "", "Why, for status to show")
	cmd.Flags().BoolVar(&skip, "skip", false, "Let rollouts go on without the device, instead of waiting for it")
	return cmd
}

func (c *cli) resume() *cobra.Command {
	return c.build(command{
		use: "resume DEVICE", short: "End a pause",
		long:  "Changes that waited are made, and under driftPolicy Correct hand edits are overwritten.",
		least: 1, most: 1, subject: plugin.Devices, waits: true, timeout: answerTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Resume(ctx, args[0]) },
	})
}
