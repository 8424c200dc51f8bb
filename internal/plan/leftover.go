package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// Leftover is a node that has left a spec and stays on the device.
type Leftover struct {
	// Path has its secret keys hidden.
	Path string `json:"path"`
	// Peer names the DeviceConfig that states it too, if it stays for that reason.
	Peer string `json:"peer,omitempty"`
	// InUse says that Belay created the entry, and that somebody has put data in it since.
	InUse bool `json:"inUse,omitempty"`
}

// LeftoverMark starts a Leftover's line in a diff, where the lines of changes start with +, - or ~.
const LeftoverMark = "= "

// String returns a line for a diff.
func (l Leftover) String() string {
	return LeftoverMark + l.Path + " left the spec and stays on the device: " + l.Why()
}

// Why says why the node stays.
func (l Leftover) Why() string {
	switch {
	case l.Peer != "":
		return "DeviceConfig " + l.Peer + " states it"
	case l.InUse:
		return "it holds data that Belay did not add"
	}
	return "Belay did not add it"
}

// maxLeftovers is how many a ledger names.
const maxLeftovers = 5

// leftovers is the stored form.
type leftovers struct {
	First []Leftover `json:"first"`
	Count int        `json:"count"`
}

// Leftovers returns the first few of the nodes that stayed when the configuration
// last changed, and how many there were. It accepts a nil receiver.
func (l *Ledger) Leftovers() (first []Leftover, count int) {
	if l == nil || l.stored.Root == nil || l.stored.Root.Left == nil {
		return nil, 0
	}
	return l.stored.Root.Left.First, l.stored.Root.Left.Count
}

// findLeftovers notes what each member gives up and the target still has.
func (p *planner) findLeftovers(d *draft) {
	// What moves from one DeviceConfig to another has not left.
	stated := slices.Concat(d.desired, claimsOf(d.handovers), p.held)
	for i, m := range p.members {
		m.left = leftoversBelow(nil, m.own, stated, p.peers, d.target, nil)
		switch desired := d.desired[i]; {
		case len(m.left) > 0:
			desired.Left = &leftovers{m.left[:min(len(m.left), maxLeftovers)], len(m.left)}
		case desired.saysSame(m.own[0]): // a drift correction, or a change of the checks
			desired.Left = m.own[0].Left
		}
	}
}

func leftoversBelow(found []Leftover, own, stated claims, peers []peer, parent *node, t *trail) []Leftover {
	for group := range own.children {
		c := group[0]
		n, next, sharing := parent.get(c.id()), stated.child(c.id()), peersAt(peers, c.id())
		switch {
		case c.Op == remove || n.absent():
		case len(next) > 0 || c.shape.Kind == container:
			found = leftoversBelow(found, group, next, sharing, n, t.to(c))
		case c.shape.hasValue() && !c.shownBy(n): // the value that Belay found is back
		case len(sharing) > 0:
			found = append(found, Leftover{Path: shownPath(t.to(c)), Peer: sharing[0].name})
		default:
			found = append(found, Leftover{Path: shownPath(t.to(c)), InUse: c.Created && c.shape.hasChildren()})
		}
	}
	return found
}

// shownPath also hides the keys that are passwords by their names, such as an SNMP community.
func shownPath(t *trail) string {
	return new(redact.Redactor).Changes([]xmldiff.Change{{Path: t.path()}})[0].Path.String()
}
