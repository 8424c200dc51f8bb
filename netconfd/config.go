package netconfd

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/configcheck"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/backend"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
	"github.com/belay-netconf/belay/netconfd/internal/protocol"
	"github.com/belay-netconf/belay/netconfd/internal/transport"
)

// maxDepth keeps the recursion over a message far from the limit of a goroutine's stack.
const maxDepth = 10_000

// minMemory leaves room for data beside the program itself.
const minMemory = 64 << 20

func (o Options) withDefaults() Options {
	o.Dialect = cmp.Or(o.Dialect, Standard)
	o.RollbackDepth = cmp.Or(o.RollbackDepth, 10)
	o.Limits = Limits{
		MessageSize:    cmp.Or(o.Limits.MessageSize, 64<<20),
		Memory:         o.Limits.Memory,
		Depth:          cmp.Or(o.Limits.Depth, 128),
		Sessions:       cmp.Or(o.Limits.Sessions, 256),
		Logins:         cmp.Or(o.Limits.Logins, 64),
		HelloTimeout:   cmp.Or(o.Limits.HelloTimeout, 30*time.Second),
		IdleTimeout:    cmp.Or(o.Limits.IdleTimeout, time.Hour),
		BackendTimeout: cmp.Or(o.Limits.BackendTimeout, 30*time.Second),
	}
	if o.Clock == nil {
		o.Clock = clockwork.NewRealClock()
	}
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	return o
}

func (o Options) checkNumbers() error {
	switch l := o.Limits; {
	case o.RollbackDepth < 0 || int64(o.RollbackDepth) > math.MaxUint32:
		return fmt.Errorf("the rollback depth must be from 1 to 4294967295, not %d", o.RollbackDepth)
	case min(l.MessageSize, l.Memory, l.Depth, l.Sessions, l.Logins) < 0 || min(l.HelloTimeout, l.IdleTimeout, l.BackendTimeout) < 0:
		return fmt.Errorf("a limit cannot be negative: %+v", l)
	case l.Memory > 0 && l.Memory < minMemory:
		return fmt.Errorf("the limit on memory must be at least %d MiB, not %d bytes", minMemory>>20, l.Memory)
	case l.Depth > maxDepth:
		return fmt.Errorf("the limit on nesting can be at most %d, not %d", maxDepth, l.Depth)
	default:
		return nil
	}
}

func (o Options) protocolConfig() (config protocol.Config, err error) {
	if err := o.checkNumbers(); err != nil {
		return config, err
	}
	profile, err := o.profile()
	if err != nil {
		return config, err
	}
	schema, err := o.Modules.schemaOrDefault()
	if err != nil {
		return config, err
	}
	users, err := o.rights(schema)
	if err != nil {
		return config, err
	}
	initial, err := o.initialConfig(schema)
	if err != nil {
		return config, err
	}
	memory, validator := budget.New(o.Limits.Memory), validate.New(schema)
	memory.AddCache(validator.DropIndexes)
	return protocol.Config{
		Datastores: datastore.Config{
			Initial: initial, Lenient: o.Modules.isLenient(),
			Schema: schema, Validator: validator, Driver: o.driver(schema, memory), Budget: memory,
			Dir: o.StateDir, BootFromStartup: o.BootFromStartup, Clock: o.Clock, Log: o.Logger,
		},
		Users: users, Profile: profile, Audit: o.Audit, Folders: o.Modules.folders(), RollbackDepth: o.RollbackDepth,
		MessageSize: o.Limits.MessageSize, Depth: o.Limits.Depth, Sessions: o.Limits.Sessions,
		HelloTimeout: o.Limits.HelloTimeout, IdleTimeout: o.Limits.IdleTimeout,
	}, nil
}

func (o Options) initialConfig(schema *yang.Schema) (*tree.Node, error) {
	if o.InitialConfig == nil {
		return tree.Empty(schema), nil
	}
	root, faults := configcheck.Read(schema, o.InitialConfig)
	if len(faults) > 0 && (root == nil || !o.Modules.isLenient()) {
		return nil, fmt.Errorf("the initial configuration does not fit the modules:\n%w", faults)
	}
	for _, fault := range faults {
		o.Logger.Warn("left a part of the initial configuration out", "line", fault.Line, "fault", fault)
	}
	return root, nil
}

func (o Options) profile() (protocol.Profile, error) {
	disabled := make([]protocol.Feature, len(o.Disable))
	for i, c := range o.Disable {
		disabled[i] = protocol.Feature(c)
	}
	profile, err := protocol.NewProfile(string(o.Dialect), disabled)
	if err == nil && o.BootFromStartup && !profile.HasStartup() {
		err = errors.New("cannot boot from startup: the dialect or the disabled capabilities leave no startup datastore")
	}
	return profile, err
}

func (o Options) driver(schema *yang.Schema, memory *budget.Budget) *backend.Driver {
	clock := o.Clock
	if o.Backend == nil {
		// The simulation never hangs, and a fake clock that jumps during a call must not say that it did.
		clock = clockwork.NewRealClock()
	}
	return backend.NewDriver(newSystem(o.Backend, schema, o.Clock, memory), backend.Options{Clock: clock, Timeout: o.Limits.BackendTimeout, Logger: o.Logger})
}

func (o Options) rights(schema *yang.Schema) (map[string]datastore.Rights, error) {
	all := make(map[string]datastore.Rights, len(o.Users))
	for _, u := range o.Users {
		switch _, repeated := all[u.Name]; {
		case u.Name == "":
			return nil, errors.New("a user has no name")
		case repeated:
			return nil, fmt.Errorf("user %q is defined twice", u.Name)
		case u.ReadOnly && len(u.WritePaths) > 0:
			return nil, fmt.Errorf("user %q is read-only and has write paths; choose one", u.Name)
		}
		rights := datastore.Rights{ReadOnly: u.ReadOnly}
		for _, text := range u.WritePaths {
			path, err := tree.ParsePath(schema, text)
			if err != nil {
				return nil, fmt.Errorf("write path of user %q: %w", u.Name, err)
			}
			rights.Paths = append(rights.Paths, path)
		}
		all[u.Name] = rights
	}
	return all, nil
}

func (o Options) gateConfig(sessions *protocol.Server) transport.Config {
	accounts := make(map[string]transport.Account, len(o.Users))
	for _, u := range o.Users {
		accounts[u.Name] = transport.Account{Password: u.Password, Keys: u.AuthorizedKeys}
	}
	return transport.Config{
		Handler: sessions, Accounts: accounts, Logins: o.Limits.Logins, Timeout: o.Limits.HelloTimeout,
		Sessions: o.Limits.Sessions, Backlog: cmp.Or(o.Limits.Memory/32, math.MaxInt),
		Log: o.Logger, Refused: sessions.Metrics().Refused,
	}
}
