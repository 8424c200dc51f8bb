// Package health judges a change: it runs a round of checks, of which the first
// is always a fresh login, and says in words what each saw.
//
// No data, an error or a timeout is never a pass. A message is one clean line
// without secrets or response bodies, and is the same for the same outcome.
package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// LoginName is the name of the built-in check.
	LoginName = "login"
	// DefaultTimeout is that of a check which names none.
	DefaultTimeout = 5 * time.Second

	loginTimeout = 10 * time.Second
)

// Check is one test of the network's health. Exactly one kind is set.
type Check struct {
	Name string
	// Timeout bounds one run. Zero means DefaultTimeout.
	Timeout time.Duration

	TCP        *TCP
	HTTP       *HTTP
	ICMP       *ICMP
	Prometheus *Prometheus
	NETCONF    *NETCONF
}

// probe runs a check once. It passes by saying what it saw, and fails with an
// error that is fit to show. It returns soon after ctx ends.
type probe func(ctx context.Context, r *round) (saw string, err error)

// Suite is a list of checks that are ready to run. It is safe for concurrent
// use. A nil Suite has only the login.
type Suite struct {
	checks []compiled
}

type compiled struct {
	name       string
	timeout    time.Duration
	needsLogin bool
	probe      probe
	// source tells whether two checks are the same.
	source Check
}

// Compile finds every mistake that can be found without running the checks, and reports the first.
func Compile(checks []Check) (*Suite, error) {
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
		run, err := c.compile()
		if err != nil {
			return nil, fmt.Errorf("check %q: %w", c.Name, err)
		}
		suite.checks = append(suite.checks, compiled{c.Name, cmp.Or(c.Timeout, DefaultTimeout), c.NETCONF != nil, run, c})
	}
	return suite, nil
}

func (c Check) compile() (probe, error) {
	var kinds []func() (probe, error)
	add := func(set bool, compile func() (probe, error)) {
		if set {
			kinds = append(kinds, compile)
		}
	}
	add(c.TCP != nil, c.TCP.compile)
	add(c.HTTP != nil, c.HTTP.compile)
	add(c.ICMP != nil, c.ICMP.compile)
	add(c.Prometheus != nil, c.Prometheus.compile)
	add(c.NETCONF != nil, c.NETCONF.compile)
	if len(kinds) != 1 {
		return nil, errors.New("set exactly one of tcp, http, icmp, prometheus and netconf")
	}
	return kinds[0]()
}

func (s *Suite) all() []compiled {
	if s == nil {
		return nil
	}
	return s.checks
}
