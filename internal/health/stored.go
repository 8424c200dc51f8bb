package health

import (
	"fmt"
	"time"
)

// Stored is a Check in the form in which a record keeps it, secrets included.
type Stored struct {
	Check `json:"check"`

	Timeout         time.Duration     `json:"timeout,omitempty"`
	IgnoreIfFailing bool              `json:"ignoreIfFailing,omitempty"`
	CA              string            `json:"ca,omitempty"`
	Headers         map[string]string `json:"headers,omitempty"`
	// AllowedRPC is the operation that the check was allowed to send.
	AllowedRPC string `json:"allowedRPC,omitempty"`
}

// Store returns the suite's checks in stored form.
func (s *Suite) Store() []Stored {
	var stored []Stored
	for _, c := range s.all() {
		one := Stored{Check: c.source, Timeout: c.source.Timeout, IgnoreIfFailing: c.source.IgnoreIfFailing}
		switch {
		case one.HTTP != nil:
			one.CA, one.Headers = one.HTTP.CA, one.HTTP.Headers
		case one.Prometheus != nil:
			one.CA, one.Headers = one.Prometheus.CA, one.Prometheus.Headers
		case c.netconf != nil && c.netconf.rpc != nil:
			one.AllowedRPC = c.netconf.rpc.Name
		}
		stored = append(stored, one)
	}
	return stored
}

// Load is the reverse of Store.
func Load(stored []Stored) (*Suite, error) {
	var checks []Check
	var allowed []string
	for _, one := range stored {
		c := one.Check
		c.Timeout, c.IgnoreIfFailing = one.Timeout, one.IgnoreIfFailing
		switch {
		case c.HTTP != nil:
			c.HTTP = new(*c.HTTP)
			c.HTTP.CA, c.HTTP.Headers = one.CA, one.Headers
		case c.Prometheus != nil:
			c.Prometheus = new(*c.Prometheus)
			c.Prometheus.CA, c.Prometheus.Headers = one.CA, one.Headers
		}
		checks, allowed = append(checks, c), append(allowed, one.AllowedRPC)
	}
	return Compile(checks, allowed...)
}

// Digests tell, by name, whether a check has changed. They leave out its secrets.
func (s *Suite) Digests() map[string]string {
	digests := map[string]string{}
	for _, c := range s.all() {
		digests[c.name] = fmt.Sprint(c.digest, " ", c.timeout)
	}
	return digests
}
