package validate

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

var modules = flag.Uint64("modules", 150, "how many random modules the property tests try")

// skeleton is a module with a place, in capitals, for each statement under test.
const skeleton = `typedef v { type uint8; }
container top { TOP
  leaf mode { type v; MODE }
  leaf level { type v; default 1; LEVEL }
  leaf-list tags { type v; ordered-by user; TAGS }
  list port { key id; PORT leaf id { type v; } leaf mtu { type v; MTU } leaf kind { type v; default 2; KIND }
    container opts { OPTS leaf speed { type v; default 0; SPEED } leaf name { type v; NAME } }
    list sub { key n; SUB leaf n { type v; } leaf vlan { type v; } } }
  list link { key "a b"; ordered-by user; LINK leaf a { type v; } leaf b { type v; } leaf peer { type v; PEER }
    leaf-list via { type v; } REF }
  choice how { HOW leaf auto { type v; default 1; } case manual { MANUAL leaf x { type v; EX } leaf y { type v; default 3; } } }
  container extra { presence p; leaf z { type v; ZED } }
}`

// statements are what can stand in each place. Conditions are mostly true, so that random edits get somewhere.
var statements = map[string][]string{
	"TOP": {
		`must "count(port) <= count(link) + 2"`, `must "not(port/mtu = link/peer)"`, `must "not(contains(., '33'))"`,
		`must "not(link[1]/a = 1)"`, `must "sum(//speed | //y) != 3"`, `must "not(tags[last()] = mode)"`,
		`must "not(port[id = '1']/kind = 2)"`, `must "count(port/opts) != 2"`, `must "not(auto = 1 and extra)"`,
	},
	"MODE":  {`must "not(../port[id = current()])"`, `must "string(../tags) != ."`, `must "not(following::vlan = .)"`, `must "not(../link/a = .)"`},
	"LEVEL": {`when "not(../mode = 0)"`, `when "../port/mtu = ../mode"`, `must ". != count(../port)"`, `when "../auto"`},
	"TAGS":  {`max-elements 2`, `must "not(preceding-sibling::tags[1] = . + 1)"`, `when "../level"`, `must "not(../port/sub/vlan = current())"`},
	"PORT": {
		`unique mtu`, `unique "kind opts/name"`, `unique "opts/speed mtu"`, `max-elements 3`, `must "count(../port[mtu = current()/mtu]) < 2"`,
		`must "not(../link[a = current()/id][b = current()/mtu])"`, `must "not(kind = ../level + 1)"`, `must "count(../port) != id"`,
	},
	"MTU":   {`mandatory true; when "../kind = 1"`, `must ". != ../opts/speed"`, `must "not(../../tags[. = current()])"`, `must "not(ancestor::top/y = .)"`},
	"KIND":  {`when "not(/top/level = ../id)"`, `when "not(../../link[a = current()/../id])"`, `must "not(. = /top/link/via)"`},
	"OPTS":  {`when "../kind != 0"`, `when "not(/top/mode = ../id)"`, `must "not(speed = ../../mode)"`},
	"SPEED": {`when "../../mtu"`, `when "not(/top/tags = ../../id)"`, `must "not(../../sub[n = current()])"`},
	"NAME":  {`mandatory true; when "/top/mode = ../../id"`, `must "not(/top/port[opts/name = current() + 1])"`},
	"SUB":   {`unique vlan`, `min-elements 1; when "../kind = ../../level"`, `must "not(/top/port[id = current()/vlan]/sub[n = current()/n]/vlan = 0)"`},
	"LINK":  {`unique peer`, `must "../port[id = current()/a] or b > 0"`, `must "not(/top/port[id = current()/via]/kind = 2)"`, `must "not(../link[a = current()/b]/../mode = 1)"`},
	"PEER": {
		`must ". = /top/port/id"`, `must "/top/port[id = current()]/opts/speed = 0"`, `when "/top/port[id = current()/../a]/kind = 2"`,
		`must "not(/top/port[kind = current()]/mtu = ../a)"`, `must "/top/port[id = current()]"`, `must "not(/top/port[mtu = current()][2])"`,
	},
	"REF": {
		`leaf r { type leafref { path "/top/port/id"; } }`, `leaf r { type leafref { path "../../port/opts/speed"; } }`,
		`leaf-list r { type leafref { path "../../port/sub/vlan"; } }`, `leaf r { type leafref { path "/top/tags"; } }`,
		`leaf r { type leafref { path "/top/port[id = current()/../a]/sub/n"; } }`, `leaf r { type leafref { path "/top/port/kind"; } default 2; }`,
		`leaf r { type leafref { path "/top/port/id"; require-instance false; } must "not(deref(.)/../kind = 2 and deref(.)/../mtu)"; }`,
		`leaf r { type union { type leafref { path "/top/port/mtu"; } type leafref { path "/top/y"; } type v { range 0; } } }`,
		`leaf r { type instance-identifier; }`, `leaf r { type instance-identifier { require-instance false; } must "not(deref(.) = 2)"; }`,
	},
	"HOW":    {`default auto`, `mandatory true; when "mode = 1"`, `default auto; when "not(mode = 2)"`},
	"MANUAL": {`when "not(mode = 3)"`},
	"EX":     {`mandatory true`, `must ". != ../y"`},
	"ZED":    {`mandatory true`, `default 1; must "not(../../port/kind = .)"`, `default 2; when "/top/y"`},
}

// inventable has the path of each place that also gets conditions made up at random.
var inventable = map[string]string{
	"TOP": "/top", "MODE": "/top/mode", "PORT": "/top/port", "MTU": "/top/port/mtu", "SPEED": "/top/port/opts/speed",
	"SUB": "/top/port/sub", "LINK": "/top/link", "PEER": "/top/link/peer",
}

// A mutator makes random modules and random edits.
type mutator struct {
	*rand.Rand
	fixture
}

func (m *mutator) module(bare *yang.Schema) string {
	var pairs []string
	for _, name := range strings.FieldsFunc(skeleton, func(r rune) bool { return r < 'A' || r > 'Z' }) {
		choices, text := statements[name], ""
		switch at, err := tree.ParsePath(bare, inventable[name]); {
		case name == "REF":
			text = m.pick(choices...)
		case m.IntN(5) == 0:
			text = m.pick(choices...) + ";"
		case err == nil && m.IntN(4) == 0:
			text = `must "` + m.condition(at.Schema()) + `";`
		}
		pairs = append(pairs, " "+name, " "+text)
	}
	return strings.NewReplacer(pairs...).Replace(skeleton)
}

func (m *mutator) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m *mutator) condition(at *yang.Node) string {
	form := m.pick("not(%s = %s)", "not(%s = '1' and %s)", "count(%s | %s) != 2", "not(%s + 1 = %s)", "%s or not(%s)")
	return fmt.Sprintf(form, m.xpath(at, at, 2), m.xpath(at, at, 2))
}

// xpath makes a path that climbs from a schema node and then descends, with predicates nested up to a depth.
func (m *mutator) xpath(from, current *yang.Node, depth int) string { //nolint:unparam // current is where a nested current() starts
	text := "."
	for from.DataParent.Kind != yang.Root && m.IntN(3) > 0 {
		text, from = text+"/..", from.DataParent
	}
	for len(from.DataChildren()) > 0 && m.IntN(8) > 0 {
		from = from.DataChildren()[m.IntN(len(from.DataChildren()))]
		if from.DataParent.Name == "top" && m.IntN(2) == 0 {
			from = from.DataParent.ChildIn("", m.pick("port", "link"))
		}
		text += "/" + from.Name
		for from.Kind == yang.List && depth > 0 && m.IntN(2) == 0 {
			leaf := from.DataChildren()[m.IntN(2)].Name
			text += "[" + m.pick("1", "last()", leaf+" = '2'", leaf+" = current()/"+m.xpath(current, current, depth-1), m.xpath(from, current, depth-1)) + "]"
		}
	}
	return text
}

func (m *mutator) value(s *yang.Node) yang.Value {
	text := fmt.Sprint(m.IntN(4))
	if s.Type.Builtin == yang.InstanceIdentifier {
		text = m.path(false).String()
	}
	v, err := s.Type.Parse(text)
	if err != nil {
		m.t.Fatal(err)
	}
	return v
}

// path leads to a random node, which is a leaf or leaf-list entry if asked.
func (m *mutator) path(toLeaf bool) tree.Path {
	var path tree.Path
	for s := m.schema.Root; !hasValue(s) && (toLeaf || len(path) < 2 || m.IntN(2) == 0); {
		children := s.DataChildren()[len(s.Keys):]
		if s = children[m.IntN(len(children))]; len(path) == 1 && m.IntN(2) == 0 {
			s = s.DataParent.ChildIn("", []string{"port", "link"}[m.IntN(2)])
		}
		var keys []yang.Value
		for _, key := range s.Keys {
			keys = append(keys, m.value(key))
		}
		if s.Kind == yang.LeafList {
			keys = append(keys, m.value(s))
		}
		path = path.Child(s, keys...)
	}
	return path
}

func (m *mutator) mutate(root *tree.Node) *tree.Node {
	for range 1 + m.IntN(4) {
		switch path := m.path(false); m.IntN(5) {
		case 0, 1:
			root = root.Delete(path)
		case 2:
			if n := root.Find(path); n != nil { // which moves an entry of a user-ordered list to the end
				root = root.Delete(path).Set(path, n)
			}
		default:
			path = m.path(true)
			last := path[len(path)-1]
			value := append(last.Keys, m.value(last.Node))[0]
			root = root.Set(path, tree.NewLeaf(last.Node, value))
		}
	}
	return root
}

func sortedText(errs tree.Errors) string {
	lines := strings.Split(errs.Error(), "\n")
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// forRandomModules runs a property with indexes for every list, and has it compare
// with a validator that keeps none.
func forRandomModules(t *testing.T, property func(m *mutator, plain *Validator) string) {
	bare := load(t, regexp.MustCompile(`\b[A-Z]+\b`).ReplaceAllString(skeleton, "")).schema
	for seed := range *modules {
		m := &mutator{Rand: rand.New(rand.NewPCG(seed, 0))}
		module := m.module(bare)
		m.fixture = load(t, module)
		m.indexes.smallList = int(seed % 3)
		if failure := property(m, New(m.schema)); failure != "" {
			t.Fatalf("seed %d: %s\n%s", seed, failure, module)
		}
	}
}

func TestChangeFindsWhatFullFinds(t *testing.T) {
	valid, invalid := 0, 0
	forRandomModules(t, func(m *mutator, plain *Validator) string {
		before := tree.Empty(m.schema) // for which Change is Full, so it need not be valid
		for range 300 {
			after := m.mutate(before)
			want := plain.Full(t.Context(), after)
			if got := m.Change(t.Context(), before, after); sortedText(got) != sortedText(want) {
				return fmt.Sprintf("from %s\nto   %s\nChange: %v\nFull: %v", xmlOf(before), xmlOf(after), got, want)
			}
			if want != nil {
				invalid++
			} else {
				before = after
				valid++
			}
		}
		return ""
	})
	if valid < 5000 || invalid < 5000 {
		t.Errorf("%d valid and %d invalid edits are too few of one kind", valid, invalid)
	}
}

func TestChangeSeesBothSidesOfAJoinChangeAtOnce(t *testing.T) {
	f := load(t, `list link { key k; leaf k`+str+`} list far { key k; leaf k`+str+`container c { leaf to`+str+`}
		must "../link[k = current()/c/to]"; }`)
	f.indexes.smallList = 0
	before := f.data("<link><k>a</k></link><far><k>1</k><c><to>a</to></c></far>")
	after := f.edit(before, `<link nc:operation="delete"><k>a</k></link><far><k>1</k><c><to>b</to></c></far>`)
	if got := faults(f.Change(t.Context(), before, after)); got != "must-violation far[k='1']" {
		t.Errorf("got %q", got)
	}
}

func TestPruneLeavesNoFalseWhenAndSparesOtherTrees(t *testing.T) {
	pruned := 0
	hasFalseWhen := func(v *Validator, root *tree.Node) bool {
		return strings.Contains(faults(v.Full(t.Context(), root)), tree.TagUnknownElement)
	}
	forRandomModules(t, func(m *mutator, plain *Validator) string {
		before := tree.Empty(m.schema)
		for range 100 {
			edited := m.mutate(before)
			after, errs := m.Prune(t.Context(), before, edited)
			if hasFalseWhen(plain, after) || (after != edited) != hasFalseWhen(plain, edited) {
				return fmt.Sprintf("from %s\nto   %s\ngave %s\n%v", xmlOf(before), xmlOf(edited), xmlOf(after), errs)
			}
			if before = after; errs == nil && after != edited {
				pruned++
			}
		}
		return ""
	})
	if pruned < 50 {
		t.Errorf("only %d edits had anything to prune", pruned)
	}
}
