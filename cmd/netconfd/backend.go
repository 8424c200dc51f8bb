package main

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/belay-netconf/belay/internal/backend/linux"
	"github.com/belay-netconf/belay/internal/backend/program"
	"github.com/belay-netconf/belay/netconfd"
)

// backendFlags choose what the configuration is applied to.
type backendFlags struct {
	name       string
	interfaces []string
	program    string
	args       []string
}

func (f *backendFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.name, "backend", "simulation", "what configuration is applied to: simulation, linux or exec")
	flags.StringArrayVar(&f.interfaces, "interface", nil, "`name` of an interface that the linux backend manages (repeatable)")
	flags.StringVar(&f.program, "exec", "", "`program` that the exec backend runs for each change")
	flags.StringArrayVar(&f.args, "exec-arg", nil, "`argument` for that program (repeatable)")
}

// backend returns nil for the simulation.
func (f *backendFlags) backend(stateDir string, log *slog.Logger) (netconfd.Backend, error) {
	switch {
	case f.name != "simulation" && f.name != "linux" && f.name != "exec":
		return nil, fmt.Errorf("--backend %q is unknown. Choose simulation, linux or exec", f.name)
	case f.name != "linux" && f.interfaces != nil:
		return nil, errors.New("--interface has no effect without --backend linux")
	case f.name != "exec" && (f.program != "" || f.args != nil):
		return nil, errors.New("--exec and --exec-arg have no effect without --backend exec")
	case f.name == "linux":
		return linux.New(linux.Options{Interfaces: f.interfaces, StateDir: stateDir, Logger: log})
	case f.name == "exec" && f.program == "":
		return nil, errors.New("--backend exec has no program to run. Name it with --exec")
	case f.name == "exec":
		return program.New(f.program, f.args...)
	}
	return nil, nil
}
