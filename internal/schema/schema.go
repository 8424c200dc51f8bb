// Package schema fetches the YANG modules that a configuration uses, from the
// device or from the user, and compiles them. Devices whose modules have the
// same text share one compiled schema.
package schema

import (
	"cmp"

	"github.com/belay-netconf/belay/internal/yang"
)

// Schema is the outcome of looking for modules.
type Schema struct {
	YANG    *yang.Schema // nil if there is none
	Missing string       // then why, in words
	// Lacking says why a module that is needed is not in YANG, where others are.
	Lacking string
}

// Why says in words why there is no YANG.
func (s Schema) Why() string { return cmp.Or(s.Missing, "the device's modules are not available") }
