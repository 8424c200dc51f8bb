package main

import (
	"github.com/spf13/cobra"

	"github.com/belay-netconf/belay/internal/configcheck"
	"github.com/belay-netconf/belay/netconfd"
)

func newValidateCommand() *cobra.Command {
	check := configcheck.Command{BuiltIn: netconfd.DeviceModel()}
	cmd := &cobra.Command{
		Use:   "validate [flags] [DATA.xml|DATA.json|-]...",
		Short: "Check YANG modules and configuration files",
		Long: `Check YANG modules, and configuration in XML or RFC 7951 JSON against them.

Every error is printed with its file, line and data path. The exit status is 0
if all is valid and 1 if not.`,
		Example: `  netconfd validate --module my-model.yang
  netconfd validate --yang-dir yang --module ietf-interfaces --module iana-if-type configs/*.xml
  netconfd validate --convert json edge-1.xml`,
		RunE: func(cmd *cobra.Command, files []string) error {
			check.Files = files
			check.Stdin, check.Stdout, check.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
			return check.Run(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&check.Dirs, "yang-dir", nil, "`folder` to search for YANG modules (repeatable)")
	flags.StringArrayVar(&check.Modules, "module", nil, "`name` or file of a module, or a folder of them (repeatable; default belay-device)")
	flags.StringArrayVar(&check.DisabledFeatures, "disable-feature", nil, "YANG feature to switch off, as `module:feature` (repeatable)")
	flags.BoolVar(&check.Lenient, "lenient", false, "load modules that have faults, as vendors ship them: drop each statement at fault, and list it")
	flags.BoolVar(&check.Partial, "partial", false, "take each file as an edit: check names, values and keys, but no constraint that needs the whole configuration")
	flags.StringVar(&check.Convert, "convert", "", "print the data file in this `encoding` if it is valid: xml or json")
	return cmd
}
