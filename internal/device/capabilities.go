package device

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unique"

	"github.com/belay-netconf/belay/internal/wire"
)

// Datastore names a configuration datastore.
type Datastore string

// The datastores of RFC 6241.
const (
	Running   Datastore = "running"
	Candidate Datastore = "candidate"
	Startup   Datastore = "startup"
)

// Protection is a way to undo a change.
type Protection string

// The protections, best first. Only the first two undo a lock-out.
const (
	// Persistent is a confirmed commit that outlives its session (:confirmed-commit:1.1).
	Persistent Protection = "Persistent"
	// SessionBound is a confirmed commit that reverts when its session ends (1.0).
	SessionBound Protection = "SessionBound"
	// Checkpoint is <checkpoint> and <rollback> within one session.
	Checkpoint Protection = "Checkpoint"
	// ReverseEdit is writing the old values back.
	ReverseEdit Protection = "ReverseEdit"
	// None is a device with no datastore to write to.
	None Protection = "None"
)

// Capabilities is what a device's hello offers.
type Capabilities struct {
	Base11            bool
	Candidate         bool
	WritableRunning   bool
	Startup           bool
	Validate          bool
	RollbackOnError   bool
	ConfirmedCommit10 bool
	ConfirmedCommit11 bool
	Checkpoint        bool
	Notifications     bool
	Monitoring        bool

	interleave         bool
	library, library11 bool
	digest             [sha256.Size]byte
	// modules holds the capabilities that announce modules, one a line. They
	// can run to 100 KB, so devices that run the same software share them.
	modules unique.Handle[string]
}

// Module is a YANG module that the hello announces (RFC 6020 section 5.6.4).
type Module struct {
	Name, Revision, Namespace string
	Features, Deviations      []string
	ImportOnly                bool // known only from the YANG library
}

func parseCapabilities(uris []string) Capabilities {
	var c Capabilities
	offers := map[string]*bool{
		wire.CapBase11:            &c.Base11,
		wire.CapRollback:          &c.Checkpoint,
		wire.CapCandidate:         &c.Candidate,
		wire.CapWritableRunning:   &c.WritableRunning,
		wire.CapStartup:           &c.Startup,
		wire.CapValidate10:        &c.Validate,
		wire.CapValidate11:        &c.Validate,
		wire.CapRollbackOnError:   &c.RollbackOnError,
		wire.CapConfirmedCommit10: &c.ConfirmedCommit10,
		wire.CapConfirmedCommit11: &c.ConfirmedCommit11,
		wire.CapNotification:      &c.Notifications,
		wire.CapInterleave:        &c.interleave,
		wire.CapYANGLibrary10:     &c.library,
		capYANGLibrary11:          &c.library11,
		wire.NSMonitoring:         &c.Monitoring,
	}
	var modules []string
	digest := sha256.New()
	for _, uri := range slices.Compact(slices.Sorted(slices.Values(uris))) {
		fmt.Fprintln(digest, uri)
		name, query, _ := strings.Cut(uri, "?")
		// The drafts had "xml:ns:" in the name, and older Junos has no other spelling.
		name = strings.Replace(name, ":xml:ns:netconf:capability:", ":netconf:capability:", 1)
		if offered := offers[name]; offered != nil {
			*offered = true
		}
		if strings.Contains(query, "module=") {
			modules = append(modules, uri)
		}
	}
	digest.Sum(c.digest[:0])
	c.modules = unique.Make(strings.Join(modules, "\n"))
	return c
}

// Digest is the same for two hellos with the same capabilities. Those include
// the YANG library's content id, so it changes when any module does.
func (c Capabilities) Digest() string { return hex.EncodeToString(c.digest[:]) }

// SoftwareID is a short form of Digest, for people. An upgrade usually changes it.
func (c Capabilities) SoftwareID() string { return hex.EncodeToString(c.digest[:6]) }

// Modules returns the modules in the hello. YANG 1.1 modules are not announced
// there; [Session.Schemas] lists those too.
func (c Capabilities) Modules() []Module {
	if c.modules == (unique.Handle[string]{}) {
		return nil
	}
	var modules []Module
	for uri := range strings.FieldsSeq(c.modules.Value()) {
		namespace, query, _ := strings.Cut(uri, "?")
		m := Module{Namespace: namespace}
		// Some devices escape the ampersand twice.
		for parameter := range strings.SplitSeq(strings.ReplaceAll(query, "&amp;", "&"), "&") {
			switch key, value, _ := strings.Cut(parameter, "="); key {
			case "module":
				m.Name = value
			case "revision":
				m.Revision = value
			case "features":
				m.Features = commaList(value)
			case "deviations":
				m.Deviations = commaList(value)
			}
		}
		if m.Name != "" {
			modules = append(modules, m)
		}
	}
	return modules
}

func commaList(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' })
}

// Protection returns the best protection on offer.
func (c Capabilities) Protection() Protection {
	switch {
	case c.Candidate && c.ConfirmedCommit11:
		return Persistent
	case c.Candidate && c.ConfirmedCommit10:
		return SessionBound
	case !c.Candidate && !c.WritableRunning:
		return None
	case c.Checkpoint:
		return Checkpoint
	default:
		return ReverseEdit
	}
}
