package plan

import (
	"cmp"
	"slices"

	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// planner holds what a draft is made from.
type planner struct {
	*workspace
	schema  *yang.Schema
	read    []*xmltree.Element
	removal string

	// members are those that have a schema.
	members []*member
	peers   []peer
	// held is what other DeviceConfigs own without having applied it. It stays on
	// the device, but is in nobody's way.
	held  claims
	heirs []heir

	// unrestored holds the passwords that the edit would restore if it knew them.
	unrestored []xmldiff.Path
}

// member is a Member with its ledgers loaded.
type member struct {
	name   string
	index  int              // in the request
	doc    *source.Document // without rest
	ignore Ignore
	own    claims // its ledger first; then what it inherited, or sent without a schema
	notes  []string
	// rest is what the schema lacks, and restSent the journal of that part.
	rest     source.Unmodelled
	restSent []journalEntry
	// unreverted is what its last change could not be seen to take back.
	unreverted []string
	// ownsAll is Member.Stated.
	ownsAll bool
	left    []Leftover
	// stated is doc as claims, until the first draft has taken it.
	stated *claim
}

func (r Request) planner() *planner {
	p := &planner{workspace: newWorkspace(r.Schema), schema: r.Schema.YANG, removal: "remove"}
	if r.NoRemove {
		p.removal = "delete"
	}
	for _, other := range r.Peers {
		p.peers = append(p.peers, peer{other.Name, p.load(other.Ledger)})
		other.Ledger = nil
		p.addHeir(other)
	}
	return p
}

// addHeir keeps what a DeviceConfig holds, and has it inherit what its spec states.
func (p *planner) addHeir(other Peer) {
	p.held = append(p.held, p.loadAll(other.Ledger, other.Inherited)...)
	if other.Spec != nil {
		p.heirs = append(p.heirs, heir{other.Name, other.Spec})
	}
}

func (p *planner) addMember(index int, from Member, doc *source.Document) error {
	m := &member{name: from.Name, index: index, ignore: from.Ignore, ownsAll: from.Stated, own: p.loadAll(from.Own, from.Inherited)}
	m.unreverted = from.Own.Unreverted()
	if err := p.stateKnown(m, doc); err != nil {
		return err
	}
	p.replayRest(m)
	if from.Own != nil && from.Own.stored.Journal != nil {
		p.replay(m, from.Own.stored.Journal)
	}
	p.members = append(p.members, m)
	return nil
}

func (b *workspace) loadAll(first *Ledger, rest []*Ledger) claims {
	all := claims{b.load(first)}
	for _, l := range rest {
		all = append(all, b.load(l))
	}
	return all
}

// draft is the outcome of planning.
type draft struct {
	// desired is in the order of the planner's members.
	desired         claims
	running, target *node
	// known is running with what Belay has written and the device hides, where that is to be removed.
	known     *node
	handovers []peer
	// unreverted is in the order of the planner's members.
	unreverted [][]unreverted
}

// draft works out the target and the next claims, taking the spelling of keys
// also from learned. With an error it returns a draft all the same.
func (p *planner) draft(learned claims) (*draft, error) {
	d := &draft{running: newTree(p.root, p.read), known: newTree(p.root, p.read), target: newTree(p.root, p.read)}
	var owned claims
	for _, m := range p.members {
		owned = append(owned, m.own...)
	}
	staying := slices.Concat(claimsOf(p.peers), p.held)
	all := slices.Concat(owned, staying)
	for _, m := range p.members {
		desired := m.stated
		if m.stated = nil; desired == nil {
			desired, _ = state(m.doc, p.root) // it had no error the first time
		}
		desired.Untracked = p.untrackedOf(m)
		desired.noteRest(m.rest.Elements)
		desired.locate(d.running, slices.Concat(learned, m.own, all))
		d.desired = append(d.desired, desired)
	}
	d.handovers = p.handOver(owned, slices.Concat(d.desired, staying))
	p.releaseAll(d, slices.Concat(staying, claimsOf(d.handovers)))
	for i, m := range p.members {
		apply{implied: p.implied, ignore: m.ignore, earlier: m.own[0]}.to(d.target, d.desired[i])
	}
	d.desired.shareWritten()
	kept := slices.Concat(d.desired, staying, claimsOf(d.handovers))
	for i, m := range p.members {
		attributes{own: m.own, desired: d.desired[i], others: kept, known: all, ignore: m.ignore}.children(d.running, d.target)
		hidden := hiddenRelease{leaving: m.own, staying: kept, ownsAll: m.ownsAll, known: func() *node { return d.known }, target: func() *node { return d.target }}
		d.unreverted = append(d.unreverted, hidden.from(d.running, d.target))
	}
	p.findLeftovers(d)

	var first error
	note := func(m *member, err error) {
		if first == nil && err != nil {
			first = &Error{m.name, source.WithoutSecrets(err, m.doc.AllSecret)}
		}
	}
	for i, m := range p.members {
		note(m, p.reconcile(d, i))
	}
	origin := newTree(p.root, p.read)
	rewind(origin, all, p.implied)
	for i, m := range p.members {
		note(m, d.desired[i].record(origin, d.target, slices.Concat(m.own, all)))
	}
	return d, first
}

// releaseAll lets the members leave one after another, as if each had a change
// of its own, except that none takes away what any of them is about to state.
func (p *planner) releaseAll(d *draft, staying claims) {
	// The last to leave a node decides what becomes of it, and that must not depend on names.
	var first, last []int
	for i, m := range p.members {
		if m.ownsAll {
			last = append(last, i)
		} else {
			first = append(first, i)
		}
	}
	turns := slices.Concat(first, last)
	for turn, i := range turns {
		m, peers := p.members[i], slices.Concat(d.desired[:i], d.desired[i+1:], staying)
		for _, later := range turns[turn+1:] {
			peers = append(peers, p.members[later].own...)
		}
		release{implied: p.implied, leaving: m.own, desired: d.desired[i], peers: peers, ownsAll: m.ownsAll}.from(d.target)
	}
}

// reconcile holds one member against all other DeviceConfigs, and orders its lists.
func (p *planner) reconcile(d *draft, i int) error {
	m, desired := p.members[i], d.desired[i]
	others := slices.Clone(p.peers)
	for j, other := range p.members {
		if j != i {
			others = append(others, peer{other.name, d.desired[j]})
		}
	}
	err := desired.checkChoices()
	for _, other := range others {
		err = cmp.Or(err, other.conflict(desired, nil))
	}
	// The orders that earlier members have set count as if running had them.
	before := d.running
	if i > 0 {
		before = d.target
	}
	return cmp.Or(err, ordering{running: before, target: d.target, desired: desired, earlier: m.own[0], peers: others, ignore: m.ignore}.run())
}

// impliedWithin returns the implied leaves that still lie within a member's desired claims.
func (p *planner) impliedWithin(d *draft, i int) implied {
	s := impliedFinder{known: p.implied, implied: implied{}}
	if len(p.implied) > 0 {
		s.imply(d.desired[i], d.target, d.target, false)
	}
	return s.implied
}
