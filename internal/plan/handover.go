package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/source"
)

// heir is a DeviceConfig with a spec that it has not applied. What that spec
// states is never removed (rule 10), so the heir takes over the claims on it.
type heir struct {
	name string
	spec *source.Document
}

// handOver returns what each heir takes from the leaving claims. It compares the
// spec as it is written, so that a fault elsewhere in it costs nothing on the device.
func (p *planner) handOver(leaving, staying claims) []peer {
	var all []peer
	for _, h := range p.heirs {
		if taken := takeOver(leaving, staying, newTree(p.root, h.spec.Elements)); len(taken.Children) > 0 {
			all = append(all, peer{h.name, taken})
		}
	}
	return all
}

// takeOver returns the part of the leaving claims that spec states and no staying
// claim does, with what was found there before Belay.
func takeOver(leaving, staying claims, spec *node) *claim {
	taken := new(*leaving[0])
	taken.Children, taken.byID, taken.found, taken.Untracked = nil, nil, nil, nil
	taken.lost, taken.Orders = leaving.lost(), leaving.orders()
	if taken.Op == replace {
		taken.Op = "" // what it displaced comes back until the heir's own change
	}
	if taken.Op == remove || !taken.shape.hasChildren() {
		return taken
	}
	spellings := spellingsOf(spec, nil)
	for group := range leaving.children {
		c := group[0]
		stated := spec.get(c.id())
		if key, ok := spellings[ident{c.shape, c.asked()}]; ok && stated == nil {
			stated = spec.get(ident{c.shape, key})
		}
		if stated == nil || (c.Op == remove) != (operationOf(stated.source) == remove) {
			continue
		}
		others := staying.child(c.id())
		child := takeOver(group, others.keeping(), stated)
		if len(child.Children) > 0 || len(others) == 0 && (c.shape.Kind != container || c.Op == remove) {
			taken.Children = append(taken.Children, child)
		}
	}
	taken.index()
	taken.found = slices.DeleteFunc(leaving.found(), func(s saved) bool {
		return taken.child(s.ident) == nil && !taken.displaces(s.ident)
	})
	return taken
}
