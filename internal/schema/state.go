package schema

import (
	"context"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/yang"
)

// maxSurvey is the most modules that are fetched only to prove that none has a
// name. A router with a thousand would take minutes to give them.
const maxSurvey = 200

// builtIn are the modules of the protocol, whose text a server may lack. They add to no other module's data.
var builtIn = []string{wire.NSBase, wire.NSMonitoring, wire.NSEvents, wire.NSWithDefaults, wire.NSYANGLibrary}

// Library is all the YANG of one device, for what reads more than a configuration.
type Library struct {
	Cache    *Cache
	Catalog  Catalog
	Supplied Supplied
}

type namespaces []string

func (n namespaces) AddUsage(u Usage) {
	for _, namespace := range n {
		u.Add(Module{Namespace: namespace}, false)
	}
}

// Some returns those of the namespaces' modules that can be had, or nil.
func (l Library) Some(ctx context.Context, wanted []string) (*yang.Schema, error) {
	s, err := l.Cache.For(ctx, l.Catalog, l.Supplied, namespaces(wanted))
	return s.YANG, err
}

// All is Some for the supplied modules too, and for every module of a device
// that has few enough. It reports whether the schema is all that the device has.
func (l Library) All(ctx context.Context, wanted []string) (_ *yang.Schema, complete bool, _ error) {
	listed, err := l.Catalog.List(ctx)
	if err != nil {
		return nil, false, fmt.Errorf("listing the device's modules: %w", err)
	}
	var all []string
	for _, m := range slices.Concat(listed, l.Catalog.Announced()) {
		all = append(all, m.Namespace)
	}
	slices.Sort(all)
	if all = slices.Compact(all); len(all) > maxSurvey {
		all, listed = nil, nil
	}
	wanted = slices.Concat(wanted, all)
	if supplied := l.Cache.supplyOf(l.Supplied).modules; len(supplied) <= maxSurvey {
		for _, m := range supplied {
			wanted = append(wanted, m.Namespace)
		}
	}
	s, err := l.Some(ctx, wanted)
	if s == nil {
		return nil, false, err
	}
	// A hello leaves out YANG 1.1 modules, and a warning may stand for nodes that were dropped.
	lacking := slices.ContainsFunc(all, func(namespace string) bool {
		return s.ModuleByNamespace(namespace) == nil && !slices.Contains(builtIn, namespace)
	})
	return s, len(listed) > 0 && !lacking && len(s.Warnings) == 0, nil
}
