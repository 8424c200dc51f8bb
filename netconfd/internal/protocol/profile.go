package protocol

import (
	"fmt"
	"slices"
	"strings"
)

// Feature is something that a server can be without.
type Feature string

const (
	base11            Feature = "base-1.1"
	writableRunning   Feature = "writable-running"
	candidate         Feature = "candidate"
	confirmedCommit   Feature = "confirmed-commit"
	confirmedCommit11 Feature = "confirmed-commit-1.1"
	startup           Feature = "startup"
	rollbackOnError   Feature = "rollback-on-error"
	validation        Feature = "validate"
	xpathFilters      Feature = "xpath"
	withDefaults      Feature = "with-defaults"
	monitoring        Feature = "monitoring"
	yangLibrary       Feature = "yang-library"
	notifications     Feature = "notifications"
	checkpoints       Feature = "checkpoint"
	paging            Feature = "paging"
	executeAction     Feature = "execute-action"

	// always is what no server is without.
	always Feature = ""
)

var features = []Feature{
	base11, writableRunning, candidate, confirmedCommit, confirmedCommit11, startup, rollbackOnError, validation,
	xpathFilters, withDefaults, monitoring, yangLibrary, notifications, checkpoints, paging, executeAction,
}

// Profile is what a server offers, and whose habits it has.
type Profile struct {
	junos, huawei bool
	minutes       bool // Junos counts them
	without       []Feature
}

// NewProfile returns the profile of a dialect, less the disabled features and those that need them.
func NewProfile(dialect string, disabled []Feature) (Profile, error) {
	p := Profile{
		junos: dialect == "junos" || dialect == "junos-seconds", minutes: dialect == "junos",
		huawei: dialect == "huawei", without: slices.Clone(disabled),
	}
	if !p.junos && !p.huawei && dialect != "standard" {
		return p, fmt.Errorf("there is no dialect %q; choose standard, junos or huawei, or junos-seconds for the habits of today's Junos manual", dialect)
	}
	for _, f := range disabled {
		if !slices.Contains(features, f) {
			return p, fmt.Errorf("there is no capability %q to disable; choose from %s", f, strings.Trim(fmt.Sprint(features), "[]"))
		}
	}
	if p.junos {
		p.without = append(p.without, junosLacks...)
	}
	if !p.has(candidate) {
		p.without = append(p.without, confirmedCommit)
	}
	if !p.has(confirmedCommit) {
		p.without = append(p.without, confirmedCommit11)
	}
	if !p.has(candidate) && !p.has(writableRunning) {
		p.without = append(p.without, checkpoints)
	}
	return p, nil
}

func (p Profile) has(f Feature) bool { return !slices.Contains(p.without, f) }

// HasStartup reports whether there is a startup datastore.
func (p Profile) HasStartup() bool { return p.has(startup) }
