// Package health judges a change: it runs a round of checks, of which the first
// is always a fresh login, and says in words what each saw.
//
// No data, an error or a timeout is never a pass. A message is one clean line
// without secrets or response bodies, and is the same for the same outcome.
package health

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	// LoginName is the name of the built-in check.
	LoginName = "login"
	// DefaultTimeout is that of a check which names none.
	DefaultTimeout = 5 * time.Second

	loginTimeout = 10 * time.Second
)

// Check is one test of the network's health. Exactly one kind is set.
//
// A [Before] knows it by its JSON, so a new field is to be left out while it is unused.
type Check struct {
	Name string
	// Timeout bounds one run. Zero means DefaultTimeout.
	Timeout time.Duration `json:"-"`
	// Baseline, for a Prometheus or NETCONF check, compares its result with that from before the change.
	Baseline Baseline
	// IgnoreIfFailing keeps the check from blocking a change before which it failed.
	IgnoreIfFailing bool `json:"-"`

	TCP        *TCP
	HTTP       *HTTP
	ICMP       *ICMP
	Prometheus *Prometheus
	NETCONF    *NETCONF
}

// probe runs a check once. It passes by saying what it saw, and fails with an
// error that is fit to show. It returns soon after ctx ends.
type probe func(ctx context.Context, r *round, f *finding) (saw string, err error)

// A finding is what a probe has to tell besides.
type finding struct {
	// measured is the result of a check with a baseline, named by the baseline's keys.
	measured *Measurement
	keys     map[string]int
	// reply is what a netconf check judged.
	reply *xmltree.Element
	// unseen says what the data lacked, if the check may have passed only for that.
	unseen string
	// noEntries says that it lacked more than a name, which YANG could account for.
	noEntries bool
	retryAt   time.Time
}

// Suite is a list of checks that are ready to run. It is safe for concurrent
// use. A nil Suite has only the login.
type Suite struct {
	checks    []compiled
	before    *Before
	described []string
}

type compiled struct {
	name    string
	timeout time.Duration
	probe   probe
	// netconf is set for a check of that kind, which needs the login.
	netconf *netconfCheck
	// source tells whether two checks are the same. digest does so without their secrets.
	source Check
	digest string
}

func (c compiled) key() string { return c.name + " " + c.digest }

// Compile finds every mistake that can be found without running the checks, and reports
// the first. allowedRPCs are the operations that a check may send besides get-….
func Compile(checks []Check, allowedRPCs ...string) (*Suite, error) {
	suite := &Suite{}
	taken := map[string]bool{}
	for i, c := range checks {
		switch {
		case c.Name == "":
			return nil, fmt.Errorf("check %d has no name", i+1)
		case c.Name == LoginName:
			return nil, fmt.Errorf("check %q: that is the name of the built-in check. Choose another", c.Name)
		case taken[c.Name]:
			return nil, fmt.Errorf("check %q: two checks have this name, counting the Device's. Rename one", c.Name)
		case c.Timeout < 0:
			return nil, fmt.Errorf("check %q: the timeout is negative", c.Name)
		}
		taken[c.Name] = true
		ready, err := c.compile(allowedRPCs)
		if err != nil {
			return nil, fmt.Errorf("check %q: %w", c.Name, err)
		}
		suite.checks = append(suite.checks, ready)
	}
	return suite, nil
}

func (c Check) compile(allowedRPCs []string) (ready compiled, err error) {
	ready = compiled{name: c.Name, timeout: cmp.Or(c.Timeout, DefaultTimeout), source: c}
	kinds := []bool{c.TCP != nil, c.HTTP != nil, c.ICMP != nil, c.Prometheus != nil, c.NETCONF != nil}
	switch {
	case len(slices.DeleteFunc(kinds, func(set bool) bool { return !set })) != 1:
		err = errors.New("set exactly one of tcp, http, icmp, prometheus and netconf")
	case !slices.Contains([]Baseline{"", Same, NotLower, NotHigher}, c.Baseline):
		err = fmt.Errorf("baseline %q is not one of Same, NotLower and NotHigher", c.Baseline)
	case c.Prometheus != nil:
		ready.probe, err = c.Prometheus.compile(c.Baseline)
	case c.NETCONF != nil:
		ready.netconf, err = c.NETCONF.compile(c.Baseline, allowedRPCs)
		ready.probe = ready.netconf.run
	case c.Baseline != "":
		err = errors.New("only a prometheus or netconf check has a baseline")
	case c.TCP != nil:
		ready.probe, err = c.TCP.compile()
	case c.HTTP != nil:
		ready.probe, err = c.HTTP.compile()
	default:
		ready.probe, err = c.ICMP.compile()
	}
	if err != nil {
		return ready, err
	}
	content, err := json.Marshal(c)
	ready.digest = fmt.Sprintf("%.8x", sha256.Sum256(content))
	return ready, err
}

func (s *Suite) all() []compiled {
	if s == nil {
		return nil
	}
	return s.checks
}
