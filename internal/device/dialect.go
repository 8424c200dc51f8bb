package device

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Dialect is how one family of devices departs from RFC 6241, and what it can be
// trusted with. The zero value trusts a device with nothing.
type Dialect struct {
	Name string
	Trust
	// ValidateConfirms says that <validate> confirms a pending commit.
	// [Session.Validate] refuses to send it then.
	ValidateConfirms bool

	// CommitSaves says that the device starts with what was last committed, if it has no startup datastore.
	CommitSaves bool

	// Imitation is netconfd's dialect for this family, if it has one.
	Imitation string

	// marks are the beginnings, in lower case, of capabilities that only this family announces.
	marks []string
	// recognises stands in for marks where a family announces nothing of its own.
	recognises func(capabilities []string) bool
	// overridesName says that the marks win over a Target's dialect, because any other would lose changes.
	overridesName bool
	// The confirm timeout is rounded up to timeoutStep, and to at least minTimeout.
	timeoutStep, minTimeout time.Duration
	// losesEarlyRPC says that an rpc which the device reads together with the hello is left unanswered.
	losesEarlyRPC bool
	// candidateLockOnly says that running is not to be locked beside the candidate.
	candidateLockOnly bool
	// mayRefuseRunningLock says that some releases never grant that lock.
	mayRefuseRunningLock bool
	// saveRPC makes the rpc that saves running, for a device without a startup datastore.
	saveRPC func() *xmltree.Element
	// ownJunosXML says that configuration is sent as Junos writes it, and not as its YANG has it.
	ownJunosXML bool
	// ownLockHold is how long the device itself may hold a lock after a write.
	ownLockHold time.Duration
	// validateLosesEdit says that after <validate> a commit answers <ok/> and
	// drops the candidate's changes. Such a device counts as not offering it.
	validateLosesEdit bool
	// omitsOK says that success may be a reply with no <ok/> in it.
	omitsOK         bool
	loginsPerMinute int
}

// Trust is what RFC 6241 demands, but not every device does. Belay relies on it
// only where a dialect or a qualification says so.
type Trust struct {
	// RevertsUnderLock says that a lock on running does not stop the timer's revert.
	RevertsUnderLock bool `json:"revertsUnderLock,omitempty"`
	// LockProvesCleanCandidate says that the candidate's lock is granted only while it equals running.
	LockProvesCleanCandidate bool `json:"lockProvesCleanCandidate,omitempty"`
	// PendingLock names a lock that no other session gets while a confirmed commit is pending.
	PendingLock Datastore `json:"pendingLock,omitempty"`
}

var standard = Dialect{Name: "Standard", loginsPerMinute: 300}

// The first dialect that matches is taken, so vendors come before the servers that they build on.
var dialects = []*Dialect{
	&standard,
	{
		Name:             "Junos",
		Imitation:        "junos",
		marks:            []string{"http://xml.juniper.net/netconf/junos/"},
		ValidateConfirms: true,
		CommitSaves:      true,
		// Junos floors the timeout to minutes, and a short one reverts at once.
		timeoutStep:       time.Minute,
		minTimeout:        2 * time.Minute,
		candidateLockOnly: true,
		omitsOK:           true,
		ownJunosXML:       true,
		loginsPerMinute:   60,
	},
	{
		Name:            "IOSXE",
		marks:           []string{"http://cisco.com/ns/yang/cisco-ios-xe-", ciscoIA}, // from 17.10 on, only the latter
		saveRPC:         func() *xmltree.Element { return xmltree.New(ciscoIA, "save-config") },
		ownLockHold:     20 * time.Second,
		loginsPerMinute: 60,
	},
	{
		Name:                 "IOSXR",
		marks:                []string{"http://cisco.com/ns/yang/cisco-ios-xr-"},
		CommitSaves:          true,
		mayRefuseRunningLock: true, // before 7.0.2
		loginsPerMinute:      30,
	},
	{
		Name:  "NXOS",
		marks: []string{"http://cisco.com/ns/yang/cisco-nx-os-"},
		saveRPC: func() *xmltree.Element {
			return xmltree.New(nxosDevice, "copy_running_config_src", xmltree.New(nxosDevice, "startup-config"))
		},
		loginsPerMinute: 60,
	},
	{
		Name:              "SROS",
		marks:             []string{"urn:nokia.com:sros:"},
		candidateLockOnly: true, // either lock blocks the other
		loginsPerMinute:   60,
	},
	{
		Name:            "Huawei",
		Imitation:       "huawei",
		marks:           []string{"http://www.huawei.com/netconf/capability/base/", "urn:huawei:yang:"},
		loginsPerMinute: 60,
	},
	{
		Name:              "Yuma123",
		marks:             []string{"http://yuma123.org/ns/", "http://netconfcentral.org/ns/yuma-"},
		validateLosesEdit: true,
		Trust:             Trust{PendingLock: Candidate},
		CommitSaves:       true,
		losesEarlyRPC:     true,
		// While running is locked, neither a cancel nor the timer reverts: the change stays.
		candidateLockOnly: true,
		overridesName:     true,
		loginsPerMinute:   300,
	},
	{
		// Its timer cannot revert a persistent commit while running is locked, and
		// some releases grant that lock while a commit is pending.
		Name:            "Netopeer2",
		marks:           []string{"urn:sysrepo:", "http://www.sysrepo.org/yang/"},
		Trust:           Trust{LockProvesCleanCandidate: true},
		loginsPerMinute: 300,
	},
	{
		// After a revert its candidate keeps the change, and it grants the lock all the same.
		Name:            "Clixon",
		marks:           []string{"http://clicon.org/"},
		recognises:      isClixon,
		loginsPerMinute: 300,
	},
	{
		Name:            "Netconfd",
		marks:           []string{wire.CapNetconfd},
		Trust:           Trust{RevertsUnderLock: true, LockProvesCleanCandidate: true, PendingLock: Running},
		CommitSaves:     true,
		loginsPerMinute: 300,
	},
}

const (
	ciscoIA    = "http://cisco.com/yang/cisco-ia"
	nxosDevice = "http://cisco.com/ns/yang/cisco-nx-os-device"
)

// isClixon knows clixon by its own order of the with-defaults modes, in a hello
// that names no module. That is a guess, so its dialect is trusted with nothing.
func isClixon(capabilities []string) bool {
	return slices.Contains(capabilities, wire.CapWithDefaults+"?basic-mode=explicit&also-supported=report-all,trim,report-all-tagged") &&
		!slices.ContainsFunc(capabilities, func(c string) bool { return strings.Contains(c, "module=") })
}

// ConfirmTimeout returns the timeout that a commit sends, and the device keeps
// to, when asked for want. It rounds up.
func (d Dialect) ConfirmTimeout(want time.Duration) time.Duration {
	const longest = math.MaxUint32 * time.Second // RFC 6241 appendix C
	step := max(d.timeoutStep, time.Second)
	want = min(max(want, d.minTimeout, step), longest.Truncate(step))
	return (want + step - 1).Truncate(step)
}

// dialectNamed returns nil for a name that leaves the choice to the hello.
func dialectNamed(name string) (*Dialect, error) {
	if name == "" || strings.EqualFold(name, "Auto") {
		return nil, nil
	}
	names := []string{"Auto"}
	for _, d := range dialects {
		if strings.EqualFold(name, d.Name) {
			return d, nil
		}
		names = append(names, d.Name)
	}
	return nil, fmt.Errorf("dialect %q is unknown. Use one of %s", name, strings.Join(names, ", "))
}

func detectDialect(capabilities []string) *Dialect {
	lower := make([]string, len(capabilities))
	for i, capability := range capabilities {
		lower[i] = strings.ToLower(capability)
	}
	announced := func(mark string) bool {
		return slices.ContainsFunc(lower, func(capability string) bool { return strings.HasPrefix(capability, mark) })
	}
	for _, d := range dialects {
		if slices.ContainsFunc(d.marks, announced) || d.recognises != nil && d.recognises(lower) {
			return d
		}
	}
	return &standard
}
