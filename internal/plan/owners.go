package plan

import (
	"maps"
	"slices"

	"github.com/belay-netconf/belay/internal/schema"
)

// Ownership says who states a path.
type Ownership struct {
	Path   string   `json:"path"`
	Owners []string `json:"owners"`
	// Origin is what Belay did there: created, overwritten, adopted, replaced or removed.
	Origin string `json:"origin"`
}

// Owners lists every path that the ledgers state, parents first, with secret keys hidden.
func Owners(ledgers map[string]*Ledger) []Ownership {
	b := newWorkspace(schema.Schema{})
	var owners []peer
	for _, name := range slices.Sorted(maps.Keys(ledgers)) {
		owners = append(owners, peer{name, b.load(ledgers[name])})
	}
	return ownersBelow(nil, owners, nil)
}

func ownersBelow(rows []Ownership, owners []peer, t *trail) []Ownership {
	for group := range claimsOf(owners).children {
		c := *group[0]
		c.Secret = slices.ContainsFunc(group, func(c *claim) bool { return c.Secret })
		here, inner := t.to(&c), peersAt(owners, c.id())
		row := Ownership{Path: here.path().String(), Origin: c.origin()}
		for _, p := range inner {
			row.Owners = append(row.Owners, p.name)
		}
		if c.shape.Kind != container || c.Op != "" {
			rows = append(rows, row)
		}
		rows = ownersBelow(rows, inner, here)
	}
	return rows
}

func (c *claim) origin() string {
	switch {
	case c.Op == remove:
		return "removed"
	case c.Created:
		return "created"
	case c.Op == replace:
		return "replaced"
	case c.shape.hasValue() && !c.Same:
		return "overwritten"
	}
	return "adopted"
}
