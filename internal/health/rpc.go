package health

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// writes are the operations that make or end a change. As a check, one would be a way round the window.
var writes = strings.Fields(`action cancel-commit close-session commit commit-configuration copy-config delete-config
	discard-changes edit-config edit-data kill-session load-configuration lock unlock validate`)

// ValidateRPCs checks the names of the operations that an operator allows besides get-….
func ValidateRPCs(names []string) error {
	for _, name := range names {
		switch {
		case !xmltree.IsName(name) || strings.Contains(name, ":"):
			return fmt.Errorf("%q is not the name of an operation. Write it like ping, without a prefix", name)
		case slices.Contains(writes, name):
			return fmt.Errorf("<%s> can make or end a change, which a check must not", name)
		}
	}
	return nil
}

// parseRPC returns the one operation in text, or nil if there is no text.
func parseRPC(text string, allowed []string) (*xmltree.Element, error) {
	if text == "" {
		return nil, nil //nolint:nilnil // no rpc means <get>
	}
	elements, err := xmltree.ParseAll([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("the rpc is not XML: %w", err)
	}
	// Junos prints `| display xml rpc` with both around it, and a prompt beside.
	if len(elements) == 1 && elements[0].Name == "rpc-reply" {
		elements = elements[0].ChildrenNamed("rpc")
	}
	if len(elements) == 1 && elements[0].Name == "rpc" {
		elements = elements[0].Children
	}
	if len(elements) != 1 {
		return nil, errors.New("the rpc must be exactly one operation, such as <get-interface-information/>")
	}
	switch name := elements[0].Name; {
	case strings.HasPrefix(name, "get-"):
	case name == "get":
		return nil, errors.New("<get> is what a check sends without an rpc. Give its filter as the filter")
	case slices.Contains(writes, name):
		return nil, fmt.Errorf("the rpc <%s> can make or end a change, which a check must not", name)
	case !slices.Contains(allowed, name):
		return nil, fmt.Errorf("the rpc <%.60s> is not allowed: a check may send only operations named get-…, "+
			"and those in the operator's --allowed-check-rpcs", name)
	}
	return elements[0], nil
}
