package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/belay-netconf/belay/internal/plugin"
)

// answerTimeout is for commands that wait for an answer, and not for a whole change.
const answerTimeout = 2 * time.Minute

// twinTimeout allows for a router that gives a thousand modules one by one.
const twinTimeout = 30 * time.Minute

func (c *cli) addDevice() *cobra.Command {
	var d plugin.NewDevice
	cmd := c.build(command{
		use: "add-device NAME ADDRESS", short: "Show a device's host key, and print a Device that pins it",
		long:    "The operator reads the key, and sends no credentials to do so. Nothing is added until you\napply the manifest.",
		example: "  kubectl belay add-device edge-1 edge-1.example.net --label site=ams > edge-1.yaml",
		least:   2, most: 2, waits: true, timeout: answerTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			d.Name, d.Address = args[0], args[1]
			return p.AddDevice(ctx, d)
		},
	})
	cmd.Flags().StringVar(&d.Credentials, "credentials", "", "Secret with the login (default NAME-login)")
	cmd.Flags().StringVar(&d.Fingerprint, "fingerprint", "", "Fail unless the device shows this SHA256: fingerprint")
	cmd.Flags().StringToStringVar(&d.Labels, "label", nil, "Label of the Device, as key=value")
	cmd.Flags().BoolVar(&d.LegacyAlgorithms, "legacy-algorithms", false, "Also offer SSH algorithms that are no longer considered safe")
	return cmd
}

func (c *cli) importDevice() *cobra.Command {
	var name, filter string
	cmd := c.build(command{
		use: "import DEVICE", short: "Print a device's running configuration as a DeviceConfig",
		long:    "Passwords are left out. Applying the manifest changes nothing on the device.",
		example: `  kubectl belay import edge-1 --name edge-1-ports --filter '<interfaces xmlns="urn:belay:device"/>'`,
		least:   1, most: 1, subject: plugin.Devices, waits: true, timeout: answerTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			return p.Import(ctx, args[0], name, filter)
		},
	})
	cmd.Flags().StringVar(&name, "name", "", "Name of the DeviceConfig (default DEVICE)")
	cmd.Flags().StringVar(&filter, "filter", "", "NETCONF subtree filter that selects a part of the configuration")
	return cmd
}

func (c *cli) twin() *cobra.Command {
	return c.build(command{
		use: "twin DEVICE DIR", short: "Write a device's modules and configuration, and print the netconfd command that serves them",
		long:    "Passwords are left out. The folder must be new or empty.",
		example: "  kubectl belay twin edge-1 twin",
		least:   2, most: 2, subject: plugin.Devices, waits: true, timeout: twinTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Twin(ctx, args[0], args[1]) },
	})
}

func (c *cli) diff() *cobra.Command {
	var files []string
	cmd := c.build(command{
		use: "diff -f FILE", short: "Show what applying DeviceConfigs or ConfigRollouts would do, as the devices see it",
		long: "The files are planned together, and a ConfigMap or Secret brings in the DeviceConfigs that use it.\n" +
			"Each device validates the change and commits nothing. The exit code is 0 for no change,\n1 for changes, and more for an error.",
		example: "  kubectl belay diff -f uplink.yaml",
		waits:   true, timeout: answerTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, _ []string) error { return p.Diff(ctx, files) },
	})
	cmd.Flags().StringArrayVarP(&files, "filename", "f", nil, "File or folder with manifests, or - for standard input")
	cobra.CheckErr(cmd.MarkFlagRequired("filename"))
	cobra.CheckErr(cmd.MarkFlagFilename("filename", "yaml", "yml", "json"))
	return cmd
}

func (c *cli) status() *cobra.Command {
	var watch bool
	cmd := c.build(command{
		use: "status [NAME]", short: "Show where a DeviceConfig, a ConfigRollout or the whole namespace stands",
		long:    "With --watch, the exit code is 0 for Confirmed or Planned, 1 for RolledBack, 3 for any other\noutcome and 4 when --timeout runs out.",
		example: "  kubectl apply -f uplink.yaml && kubectl belay status --watch uplink",
		most:    1, subject: plugin.Changes, waits: true,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			if args[0] == "" {
				return p.StatusOfAll(ctx, watch)
			}
			return p.Status(ctx, args[0], watch)
		},
	})
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "Follow it until its outcome is known")
	return cmd
}

func (c *cli) approve() *cobra.Command {
	var revision string
	var allWaves bool
	cmd := c.build(command{
		use: "approve NAME", short: "Approve the start or the confirm of a change, or a rollout's next wave",
		long:    "Without --revision, it shows the change and asks. Then it follows the change, as status --watch does.",
		example: "  kubectl belay approve default-route --revision 3f9c2a71b0de",
		least:   1, most: 1, subject: plugin.Changes, waits: true,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			return p.Approve(ctx, args[0], revision, allWaves)
		},
	})
	cmd.Flags().StringVar(&revision, "revision", "", "The revision that you have reviewed; any other is not approved")
	cmd.Flags().BoolVar(&allWaves, "all-waves", false, "Approve every wave of a rollout's revision, not only the next")
	return cmd
}

func (c *cli) abort() *cobra.Command {
	return c.build(command{
		use: "abort NAME", short: "Roll back the change in progress, now",
		long:  "It waits until the device has been read back. The revision is not tried again until it\nchanges or you retry it.",
		least: 1, most: 1, subject: plugin.Changes, waits: true,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Abort(ctx, args[0]) },
	})
}

func (c *cli) override() *cobra.Command {
	var d time.Duration
	cmd := c.build(command{
		use: "override NAME", short: "Let a change start outside its Device's maintenance windows",
		long:    "The override covers all changes of this DeviceConfig or ConfigRollout until it runs out.",
		example: "  kubectl belay override default-route --for 30m",
		least:   1, most: 1, subject: plugin.Changes,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Override(ctx, args[0], d) },
	})
	cmd.Flags().DurationVar(&d, "for", time.Hour, "How long the override lasts; 0 ends one")
	return cmd
}

func (c *cli) extend() *cobra.Command {
	return c.build(command{
		use: "extend NAME DURATION", short: "Restart the device's rollback timer",
		long:    "DURATION counts from now.",
		example: "  kubectl belay extend default-route 15m",
		least:   2, most: 2, subject: plugin.Changes, waits: true, timeout: answerTimeout,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			d, err := time.ParseDuration(args[1])
			if err != nil {
				return fmt.Errorf("%q is not a duration such as 15m or 1h30m", args[1])
			}
			return p.Extend(ctx, args[0], d)
		},
	})
}

func (c *cli) retry() *cobra.Command {
	return c.build(command{
		use: "retry NAME", short: "Try a rejected revision again",
		long:  "It follows the change, as status --watch does, or until it needs an approval.",
		least: 1, most: 1, subject: plugin.Changes, waits: true,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Retry(ctx, args[0]) },
	})
}

func (c *cli) resync() *cobra.Command {
	return c.build(command{
		use: "resync DEVICE", short: "Check all of a device's DeviceConfigs now, and restore what they have lost in one change",
		long:  "Use it after a device was replaced or wiped. It overwrites hand edits, whatever driftPolicy says.",
		least: 1, most: 1, subject: plugin.Devices, waits: true,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Resync(ctx, args[0]) },
	})
}

func (c *cli) history() *cobra.Command {
	return c.build(command{
		use: "history NAME [REVISION]", short: "List the past changes of a DeviceConfig or ConfigRollout",
		long:  "With a REVISION, it shows that one's checks and its whole diff.",
		least: 1, most: 2, subject: plugin.Changes,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			return p.History(ctx, args[0], args[1])
		},
	})
}

func (c *cli) undo() *cobra.Command {
	return c.build(command{
		use: "undo NAME [REVISION]", short: "Print the manifest of an earlier revision",
		long:    "The default is the last confirmed revision before the present one. Nothing changes until\nyou apply or commit the manifest.",
		example: "  kubectl belay undo uplink | kubectl apply -f -",
		least:   1, most: 2, subject: plugin.Changes,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error { return p.Undo(ctx, args[0], args[1]) },
	})
}

func (c *cli) blame() *cobra.Command {
	return c.build(command{
		use: "blame DEVICE [TEXT]", short: "Show which DeviceConfigs own each path on a device",
		long:    "With TEXT, it keeps to the paths that contain it.",
		example: "  kubectl belay blame edge-1 eth0",
		least:   1, most: 2, subject: plugin.Devices,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			return p.Blame(ctx, args[0], args[1])
		},
	})
}
