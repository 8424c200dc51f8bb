package plan_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

var runs = flag.Int("runs", 100, "number of seeds for the property tests")

// writer writes random configuration from few names and values, so that DeviceConfigs often meet.
type writer struct {
	*rand.Rand
	operations bool
	density    float64
}

func (w writer) maybe(text string) string {
	if w.Float64() < w.density {
		return text
	}
	return ""
}

// element gives an element, or nothing, or its removal.
func (w writer) element(name, keys, content string) string {
	attrs := ""
	switch n := w.IntN(16); {
	case !w.operations:
	case n == 0:
		attrs, content = ` nc:operation="remove"`, ""
	case n == 1:
		attrs = ` nc:operation="replace"`
	case n == 2 && (name == "rule" || name == "search"):
		attrs = ` yang:insert="` + []string{"first", "last"}[w.IntN(2)] + `"`
	}
	return w.maybe("<" + name + attrs + ">" + keys + content + "</" + name + ">")
}

func (w writer) leaf(name string) string { return w.element(name, "", fmt.Sprint(1+w.IntN(5)/4)) }

func (w writer) some(entry func(key string) string) string {
	var b strings.Builder
	for _, i := range w.Perm(4) {
		b.WriteString(entry(string(rune('a' + i))))
	}
	return b.String()
}

func (w writer) config() string {
	clock := []string{"", w.leaf("manual"), w.leaf("server") + w.leaf("poll"), w.element("gps", "", w.leaf("antenna")+w.leaf("delay"))}
	medium := []string{copper, copper, copper, "<medium>fibre</medium>"}
	vlan := ""
	if !w.operations {
		vlan = `<vlan xmlns="urn:box-extra"><id>7</id></vlan>`
	}
	return w.element("system", "", w.leaf("hostname")+clock[w.IntN(4)]+w.element("ssh", "", w.leaf("port")+w.leaf("banner"))+
		w.element("location", "", strings.Repeat(fmt.Sprint(w.IntN(5)/4), 60))+
		w.some(func(key string) string { return w.element("search", key, "") + w.element("tag", key, "") })) +
		w.element("ports", "", w.some(func(key string) string {
			return w.element("port", "<name>"+key+"</name>", medium[w.IntN(4)]+w.leaf("mtu")+w.maybe(vlan)+
				w.element("limits", "", w.leaf("rate")+w.leaf("burst"))+w.element("address", "<ip>1</ip>", w.leaf("length")))
		})) +
		w.element("acl", "", w.some(func(key string) string { return w.element("rule", "<name>"+key+"</name>", w.leaf("action")) }))
}

// seeded adds the seed and the story so far to a failure.
type seeded struct {
	*testing.T
	seed  int
	story []string
}

func (t *seeded) Fatalf(format string, args ...any) {
	t.Helper()
	t.T.Fatalf("seed %d:\n%s\n%s", t.seed, strings.Join(t.story, "\n"), fmt.Sprintf(format, args...))
}

func TestDeletingEveryDeviceConfigInAnyOrderGivesTheBase(t *testing.T) {
	applied, conflicts := 0, 0
	for seed := range *runs {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		base := writer{random, false, 0.7}.config()
		t := &seeded{t, seed, []string{"base: " + base}}
		s := newSite(t, base)
		for range 12 {
			name := string(rune('A' + random.IntN(3)))
			spec := writer{random, true, 0.45}.config()
			if spec == "" || random.IntN(8) == 0 {
				t.story = append(t.story, "delete "+name)
				s.release(name)
				continue
			}
			t.story = append(t.story, name+": "+spec)
			err := s.try(name, config(spec))
			if _, conflict := errors.AsType[*plan.ConflictError](err); conflict {
				conflicts++
				t.story = t.story[:len(t.story)-1]
				continue
			} else if err != nil {
				t.Fatalf("%v", err)
			}
			applied++
			checkStated(s, spec)
		}
		names := slices.Sorted(maps.Keys(s.ledgers))
		for _, i := range random.Perm(len(names)) {
			for name := range s.ledgers {
				s.wantDrift(name)
			}
			t.story = append(t.story, "delete "+names[i])
			s.release(names[i])
		}
		s.want(base)
	}
	t.Logf("%d applied, %d conflicts", applied, conflicts)
	if applied < 3**runs || conflicts < *runs/2 {
		t.Errorf("%d applied and %d conflicts: the generator tests too little", applied, conflicts)
	}
}

// checkStated asks the device itself: sending the spec as it is written must add or remove nothing.
func checkStated(s *site, spec string) {
	s.t.Helper()
	unordered := func(root *tree.Node) []string {
		return slices.Sorted(slices.Values(lines(xmldiff.Options{Schema: fullSchema()}.Diff(nil, tree.Elements(root)))))
	}
	if got, want := unordered(s.root), unordered(s.edited(s.root, elements(spec))); !slices.Equal(got, want) {
		s.t.Fatalf("the device has\n%q\nbut the spec asks for\n%q", got, want)
	}
}

func TestOnePlanRepairsAnyHandEdit(t *testing.T) {
	drifted := 0
	for seed := range *runs {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		base, spec, edit := writer{random, false, 0.7}.config(), writer{random, true, 0.7}.config(), writer{random, true, 0.7}.config()
		if spec == "" {
			continue
		}
		s := newSite(&seeded{t, seed, []string{"base: " + base, "spec: " + spec, "hand: " + edit}}, base)
		s.apply("a", spec)
		s.byHand(edit)
		noticed, commits := len(s.drift("a")) > 0, s.commits
		s.apply("a", spec)
		checkStated(s, spec)
		if noticed {
			drifted++
		}
		if noticed && s.commits == commits {
			s.t.Fatalf("drift was reported, but there was nothing to correct")
		}
		s.release("a")
	}
	if drifted < *runs/4 {
		t.Errorf("only %d runs drifted", drifted)
	}
}
