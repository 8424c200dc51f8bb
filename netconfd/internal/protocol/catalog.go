package protocol

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// catalog is what a server says that it offers. It never changes.
type catalog struct {
	capabilities []string
	modules      []*yang.Module
	contentID    string
}

// offers pairs each capability with the feature that makes it true.
var offers = []struct {
	needs Feature
	uri   string
}{
	{always, wire.CapBase10},
	{base11, wire.CapBase11},
	{writableRunning, wire.CapWritableRunning},
	{candidate, wire.CapCandidate},
	{confirmedCommit, wire.CapConfirmedCommit10},
	{confirmedCommit11, wire.CapConfirmedCommit11},
	{rollbackOnError, wire.CapRollbackOnError},
	{validation, wire.CapValidate10},
	{validation, wire.CapValidate11},
	{startup, wire.CapStartup},
	{xpathFilters, wire.CapXPath},
	{withDefaults, wire.CapWithDefaults + "?basic-mode=explicit&also-supported=report-all,report-all-tagged,trim"},
	{notifications, wire.CapNotification},
	{notifications, wire.CapInterleave},
	{checkpoints, wire.CapRollback},
	{paging, wire.CapHuaweiExchange},
	{executeAction, wire.CapHuaweiAction},
}

const libraryRevision = "2019-01-04"

// builtIn names the modules that the server implements in Go. It has their
// text only if the user loads them or has them in a folder of modules.
var builtIn = []struct {
	needs  Feature
	module yang.Module
}{
	{always, yang.Module{Name: "ietf-netconf", Revision: "2011-06-01", Namespace: wire.NSBase, Version: "1"}},
	{monitoring, yang.Module{Name: "ietf-netconf-monitoring", Revision: "2010-10-04", Namespace: wire.NSMonitoring, Version: "1"}},
	{notifications, yang.Module{Name: "ietf-netconf-notifications", Revision: "2012-02-06", Namespace: wire.NSEvents, Version: "1"}},
	{withDefaults, yang.Module{Name: "ietf-netconf-with-defaults", Revision: "2011-06-01", Namespace: wire.NSWithDefaults, Version: "1"}},
	{yangLibrary, yang.Module{Name: "ietf-yang-library", Revision: libraryRevision, Namespace: wire.NSYANGLibrary, Version: "1.1"}},
}

func newCatalog(schema *yang.Schema, p Profile) *catalog {
	c := &catalog{modules: modulesOf(schema, p)}
	hash := sha256.Sum256(xmltree.Append(nil, c.legacyModules()...))
	c.contentID = hex.EncodeToString(hash[:8])
	for _, offer := range offers {
		if p.has(offer.needs) {
			c.capabilities = append(c.capabilities, offer.uri)
		}
	}
	switch {
	case p.junos:
		c.capabilities = append(c.capabilities, capJunos)
	case p.huawei:
		c.capabilities = append(c.capabilities, wire.NSHuawei)
	default:
		c.capabilities = append(c.capabilities, wire.CapNetconfd)
	}
	if p.has(yangLibrary) {
		c.capabilities = append(c.capabilities, wire.CapYANGLibrary10+"?revision="+libraryRevision+"&module-set-id="+c.contentID)
	}
	for _, m := range c.modules {
		// RFC 7950, 5.6.4: version 1.1 modules are announced in the library.
		if m.Version != "1.1" || m.Implemented && !p.has(yangLibrary) {
			c.capabilities = append(c.capabilities, moduleCapability(m))
		}
	}
	return c
}

// modulesOf returns the loaded and the built-in modules. Whether one of the
// latter is implemented depends on the profile, not on whether it is loaded.
func modulesOf(schema *yang.Schema, p Profile) []*yang.Module {
	modules := slices.Clone(schema.Modules)
	for _, b := range builtIn {
		m := b.module
		modules = slices.DeleteFunc(modules, func(loaded *yang.Module) bool {
			if loaded.Name == m.Name && loaded.Revision == m.Revision {
				m.Text = loaded.Text
			}
			return loaded.Name == m.Name
		})
		if m.Implemented = true; m.Namespace == wire.NSBase {
			// The features of ietf-netconf have the names of ours.
			for _, f := range []Feature{writableRunning, candidate, confirmedCommit, rollbackOnError, validation, startup, xpathFilters} {
				if p.has(f) && (f != confirmedCommit || p.has(confirmedCommit11)) {
					m.Features = append(m.Features, string(f))
				}
			}
		}
		if p.has(b.needs) {
			modules = append(modules, &m)
		}
	}
	return modules
}

// moduleCapability follows RFC 6020, 5.6.4.
func moduleCapability(m *yang.Module) string {
	uri := m.Namespace + "?module=" + m.Name
	if m.Revision != "" {
		uri += "&revision=" + m.Revision
	}
	if len(m.Features) > 0 {
		uri += "&features=" + strings.Join(m.Features, ",")
	}
	if len(m.DeviatedBy) > 0 {
		uri += "&deviations=" + strings.Join(moduleNames(m.DeviatedBy), ",")
	}
	return uri
}

func moduleNames(modules []*yang.Module) []string {
	names := make([]string, len(modules))
	for i, m := range modules {
		names[i] = m.Name
	}
	return names
}
