package netconfd

import (
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/model"
)

// ModuleOptions say which YANG modules to load.
type ModuleOptions struct {
	// Dirs are searched for modules and their imports. If they hold the IETF's
	// modules of NETCONF itself, <get-schema> serves those too.
	Dirs []string
	// Modules are names, files or folders of files. None means belay-device, which can also be
	// named beside others.
	Modules []string
	// DisableFeatures are switched off, each written as module:feature.
	DisableFeatures []string
	// Lenient loads modules that have faults, without the statements at fault. A
	// server of such modules also starts from a configuration that does not fit them.
	Lenient bool
}

// Modules is a compiled set of YANG modules. It never changes, so any number
// of servers can share one.
type Modules struct {
	schema  *yang.Schema
	dirs    []yang.Source
	lenient bool
}

// LoadModules reads and compiles YANG modules.
func LoadModules(opts ModuleOptions) (*Modules, error) {
	var sources []yang.Source
	for _, dir := range opts.Dirs {
		sources = append(sources, yang.Dir(dir))
	}
	if len(opts.Modules) == 0 {
		opts.Modules = []string{model.Name}
	}
	schema, err := yang.Load(yang.Options{Sources: append(sources, model.Find), DisabledFeatures: opts.DisableFeatures, Lenient: opts.Lenient}, opts.Modules...)
	if err != nil {
		return nil, err
	}
	return &Modules{schema: schema, dirs: sources, lenient: opts.Lenient}, nil
}

// Ignored lists the faults that ModuleOptions.Lenient let through, each with its file and line.
func (m *Modules) Ignored() []string {
	var faults []string
	for _, fault := range m.schema.Warnings {
		faults = append(faults, fault.Error())
	}
	return faults
}

func (m *Modules) isLenient() bool { return m != nil && m.lenient }

func (m *Modules) schemaOrDefault() (*yang.Schema, error) {
	if m == nil || m.schema == nil {
		return model.Schema()
	}
	return m.schema, nil
}

func (m *Modules) folders() []yang.Source {
	if m == nil {
		return nil
	}
	return m.dirs
}

// DeviceModel returns the YANG text of belay-device.
func DeviceModel() string { return model.Source }
