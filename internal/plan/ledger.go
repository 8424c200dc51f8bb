package plan

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Ledgers of version 1 know nothing of attributes or of what is unverified. They stay as they are until the next change.
const ledgerVersion = 2

// Ledger is what one DeviceConfig owns: what it states, what it created, and
// what it found where it overwrote something. Releasing it and checking it for
// drift need no schema.
//
// It is stored as JSON, and can hold secrets. It is immutable, and nil is empty.
type Ledger struct{ stored storedLedger }

type storedLedger struct {
	Version int      `json:"version"`
	Shapes  []*shape `json:"shapes,omitempty"`
	Root    *claim   `json:"root,omitempty"`
	Implied []string `json:"implied,omitempty"`
	// Unverified and Unreverted are lines for status.
	Unverified []string `json:"unverified,omitempty"`
	Unreverted []string `json:"unreverted,omitempty"`
	// Unmatched counts, in version 1, the entries that the device keeps under a key that could not be worked out.
	Unmatched int      `json:"unmatched,omitempty"`
	Journal   *journal `json:"journal,omitempty"`

	// below holds Root's children, which Root itself has only while it is being made or read.
	below *packedClaims
}

// MarshalJSON implements json.Marshaler.
func (l *Ledger) MarshalJSON() ([]byte, error) {
	stored := l.stored
	stored.Version = cmp.Or(stored.Version, ledgerVersion)
	if stored.below == nil {
		return json.Marshal(stored)
	}
	type root struct {
		*claim
		Children json.RawMessage `json:"_"`
	}
	return json.Marshal(struct {
		storedLedger
		Root root `json:"root"`
	}{stored, root{stored.Root, stored.below.text.Bytes()}})
}

// UnmarshalJSON implements json.Unmarshaler. It refuses a ledger that it could only partly understand.
func (l *Ledger) UnmarshalJSON(data []byte) error {
	var stored storedLedger
	if err := json.Unmarshal(data, &stored); err != nil {
		return fmt.Errorf("the ledger is damaged: %w", err)
	}
	if stored.Version < 1 || stored.Version > ledgerVersion {
		return fmt.Errorf("the ledger has format %d and this release reads up to format %d; run the release that wrote it", stored.Version, ledgerVersion)
	}
	if !soundShapes(stored.Shapes) || stored.Root != nil && !stored.Root.sound(stored.Shapes) {
		return errors.New("the ledger is damaged: its parts do not fit together")
	}
	if stored.Version == 1 {
		stored.migrate()
	}
	l.stored = stored
	l.stored.pack()
	return nil
}

func soundShapes(shapes []*shape) bool {
	return !slices.ContainsFunc(shapes, func(s *shape) bool { return s == nil || !soundShapes(s.Children) })
}

func (c *claim) sound(shapes []*shape) bool {
	has := func(i int) bool { return 0 <= i && i < len(shapes) }
	_, err := parseSaved(c.Found + c.Lost)
	return err == nil && !slices.ContainsFunc(c.Orders, func(o order) bool { return !has(o.Shape) }) &&
		!slices.ContainsFunc(c.Children, func(k *claim) bool { return k == nil || !has(k.Shape) || !k.sound(shapes[k.Shape].Children) })
}

// Limitation says in words what cannot be done for this ledger, or is empty.
func (l *Ledger) Limitation() string {
	switch {
	case l == nil:
		return ""
	case l.stored.Journal != nil:
		return "Applied without a schema (" + l.stored.Journal.Reason + "), so Belay cannot prune, revert, " +
			"detect drift or see conflicts with other DeviceConfigs. Supply the modules in the Device's spec.yangRefs or spec.yangFolder."
	case l.stored.Unmatched > 0:
		return fmt.Sprintf("The device does not show %d list entries under the keys given, so Belay cannot prune them "+
			"or check them for drift. Write their keys as the device does.", l.stored.Unmatched)
	}
	return ""
}

// workspace holds working copies of ledgers, bound to one set of shapes.
type workspace struct {
	root    *shape
	implied implied
}

func newWorkspace(model schema.Schema) *workspace {
	return &workspace{root: rootShape(model.YANG), implied: implied{}}
}

// load returns a working copy of a ledger's claims.
func (b *workspace) load(l *Ledger) *claim {
	if l == nil || l.stored.Root == nil {
		return &claim{shape: b.root}
	}
	for _, fact := range l.stored.Implied {
		b.implied[fact] = true
	}
	root := bind(b.root, l.stored.Shapes).load(l.stored.unpacked())
	if l.stored.Version == 1 {
		root.mayBeInactive()
	}
	return root
}

// mayBeInactive keeps what was deactivated before an upgrade from counting as drift after it.
func (c *claim) mayBeInactive() {
	for _, child := range c.Children {
		child.Inactive = true
		child.mayBeInactive()
	}
}

// binding pairs a stored shape with the one in use, which is nil if the model no longer agrees.
type binding struct {
	shape    *shape
	children []binding
}

func bind(s *shape, stored []*shape) binding {
	b := binding{shape: s}
	for _, child := range stored {
		if s != nil {
			b.children = append(b.children, bind(s.adopt(child), child.Children))
		}
	}
	return b
}

func (b binding) load(stored *claim) *claim {
	c := new(*stored)
	c.shape, c.Children, c.Orders, c.Written = b.shape, nil, nil, false
	c.found, c.lost = b.saved(stored.Found), b.saved(stored.Lost)
	for _, o := range stored.Orders {
		if o.shape = b.children[o.Shape].shape; o.shape != nil {
			c.Orders = append(c.Orders, o)
		}
	}
	for _, child := range stored.Children {
		if inner := b.children[child.Shape]; inner.shape != nil {
			c.Children = append(c.Children, inner.load(child))
		}
	}
	c.index()
	return c
}

func (b binding) saved(text string) []saved {
	elements, _ := parseSaved(text) // checked by UnmarshalJSON
	var all []saved
	for _, e := range elements {
		all = append(all, saved{identOf(b.shape, e), e})
	}
	return all
}

func parseSaved(text string) ([]*xmltree.Element, error) {
	if text == "" {
		return nil, nil
	}
	elements, err := xmltree.Options{Lenient: true}.ParseAll([]byte(text))
	migrateSaved(elements)
	return elements, err
}

// store returns the ledger of some claims.
func store(root *claim, facts implied) *Ledger {
	x := &extract{shape: root.shape}
	l := &Ledger{storedLedger{Version: ledgerVersion, Implied: facts.sorted()}}
	l.stored.Root = storeClaim(root, x)
	if root.Untracked != nil {
		l.stored.Root.Untracked = new(*root.Untracked)
	}
	l.stored.Shapes = x.stored()
	l.stored.pack()
	return l
}

func storeClaim(c *claim, x *extract) *claim {
	stored := &claim{
		Key: c.Key, Asked: c.Asked, Op: c.Op, Insert: c.Insert, Anchor: c.Anchor, Attrs: c.Attrs, Value: c.Value,
		Stored: c.Stored, Secret: c.Secret, Created: c.Created, Same: c.Same, Left: c.Left,
		Settings: slices.Clone(c.Settings), Unverified: c.Unverified, Inactive: c.Inactive, Rest: c.Rest,
	}
	for _, child := range c.Children {
		i, inner := x.add(child.shape)
		stored.Children = append(stored.Children, storeClaim(child, inner))
		stored.Children[len(stored.Children)-1].Shape = i
	}
	for _, o := range c.Orders {
		i, _ := x.add(o.shape)
		stored.Orders = append(stored.Orders, order{Shape: i, Keys: o.Keys})
	}
	stored.Found, stored.Lost = storeSaved(c.found, x), storeSaved(c.lost, x)
	return stored
}

func storeSaved(all []saved, x *extract) string {
	var text []byte
	for _, s := range all {
		if s.shape != nil {
			x.add(s.shape)
		}
		text = xmltree.Append(text, s.element)
	}
	return string(text)
}

// AddUsage notes the modules of what the ledger holds. It accepts a nil receiver.
func (l *Ledger) AddUsage(u schema.Usage) {
	if l == nil {
		return
	}
	u.AddElements(l.journalled(), false)
	if rest := l.untracked(); rest != nil {
		u.AddElements(sentIn(rest.Entries), false)
	}
	for _, top := range l.stored.Shapes {
		if top.Space == junos.Namespace {
			addJunosUsage(u, top)
		}
	}
	for shapes := slices.Clone(l.stored.Shapes); len(shapes) > 0; shapes = append(shapes[1:], shapes[0].Children...) {
		if shapes[0].Space != "" {
			u.Add(schema.Module{Namespace: shapes[0].Space}, false)
		}
	}
}

// addJunosUsage goes by names, as the modules of Junos share one namespace here.
func addJunosUsage(u schema.Usage, parent *shape) {
	for _, s := range parent.Children {
		if u.AddJunos(s.Name); s.Name == "groups" {
			addJunosUsage(u, s)
		}
	}
}
