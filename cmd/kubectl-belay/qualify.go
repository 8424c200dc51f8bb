package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/belay-netconf/belay/internal/plugin"
)

func (c *cli) qualify() *cobra.Command {
	var file string
	var yes bool
	cmd := c.build(command{
		use: "qualify DEVICE -f FILE", short: "Find out whether a device really undoes an unconfirmed change",
		long: "The operator commits a harmless change, such as a description, about ten times, and leaves the\n" +
			"device as it was. The exit code is 0 if it passes, 1 if it fails and 3 if the run ends early.",
		example: "  kubectl belay qualify edge-1 -f description.xml",
		least:   1, most: 1, subject: plugin.Devices, waits: true,
		run: func(ctx context.Context, p *plugin.Plugin, args []string) error {
			return p.Qualify(ctx, args[0], file, yes)
		},
	})
	cmd.Flags().StringVarP(&file, "filename", "f", "", "The change, as XML, YAML, JSON or a DeviceConfig; - is standard input")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "Do not ask before committing")
	cobra.CheckErr(cmd.MarkFlagRequired("filename"))
	cobra.CheckErr(cmd.MarkFlagFilename("filename", "xml", "yaml", "yml", "json"))
	return cmd
}
