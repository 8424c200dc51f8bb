package plan_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
)

type specs = map[string]*source.Config

func TestANodeThatMovesBetweenMembersIsNotTouched(t *testing.T) {
	base := system("<hostname>first</hostname>")
	s := newSite(t, base)
	s.apply("a", system("<hostname>h</hostname>")+port("e0", copper)+port("e1", copper))
	s.apply("b", port("e2", copper))

	moved := specs{"a": config(port("e0", copper)), "b": config(system("<hostname>h</hostname>") + port("e1", copper) + port("e2", copper))}
	if next := must(s.planAll(moved)); len(next.Edit) > 0 || next.Removes {
		t.Fatalf("the move edits %s", xmltree.Append(nil, next.Edit...))
	}
	must(0, s.tryAll(moved))
	s.release("b")
	s.want(base + port("e0", copper))
}

func TestMembersChangeASharedValueTogetherAndMustAgree(t *testing.T) {
	mtu := func(value string) *source.Config { return config(port("e0", copper+"<mtu>"+value+"</mtu>")) }
	s := newSite(t, "")
	must(0, s.tryAll(specs{"a": mtu("1600"), "b": mtu("1600")}))
	wantError(t, s.tryAll(specs{"a": mtu("9000"), "b": mtu("9001")}), `"b" states another value`)
	must(0, s.tryAll(specs{"a": mtu("9000"), "b": mtu("9000")}))
	s.want(port("e0", copper+"<mtu>9000</mtu>"))
}

func TestWhatAWaitingSpecStatesStaysAndChangesOwner(t *testing.T) {
	base := system("<hostname>first</hostname><manual>1</manual>")
	both := system("<hostname>h</hostname><server>1</server>") + port("e1", copper)
	s := newSite(t, base)
	s.apply("a", both+port("e0", copper))
	s.waiting["b"] = must(config(both + system("<misspelt/>")).Document(s.schema))
	s.release("a")
	s.want(both)

	s.release("b") // without ever having been applied
	s.want(base)
}

func TestEachMemberGetsItsOwnLinesOfTheDiff(t *testing.T) {
	s := newSite(t, "")
	s.apply("a", port("e0", copper))
	next := must(s.planAll(specs{"a": config(system("<hostname>h</hostname>")), "b": config(port("e1", copper))}))
	parts := next.Split(next.Preview())
	a, b := strings.Join(lines(parts[0]), "\n"), strings.Join(lines(parts[1]), "\n")
	if !next.Removes || !strings.Contains(a, "e0") || !strings.Contains(a, "hostname") || strings.Contains(a, "e1") ||
		!strings.Contains(b, "e1") || strings.Contains(b, "e0") || strings.Contains(b, "hostname") {
		t.Errorf("a:\n%s\nb:\n%s", a, b)
	}
}

func TestSharedChangesAndHandoversInAnyOrderEndAtTheBase(t *testing.T) {
	shared, handed := 0, 0
	for seed := range *runs {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		base := writer{random, false, 0.7}.config()
		t := &seeded{t, seed, []string{"base: " + base}}
		s := newSite(t, base)
		for range 12 {
			members, texts := specs{}, map[string]string{}
			for _, name := range []string{"A", "B", "C"} {
				text := writer{random, true, 0.35}.config()
				switch n := random.IntN(6); {
				case n < 2 && text != "":
					members[name], texts[name] = config(text), text
				case n == 2:
					members[name], texts[name] = nil, ""
				case n == 3 && text != "":
					s.waiting[name] = must(config(text).Document(s.schema))
					t.story = append(t.story, name+" waits with: "+text)
				}
			}
			t.story = append(t.story, fmt.Sprint("together: ", texts))
			err := s.tryAll(members)
			if _, conflict := errors.AsType[*plan.ConflictError](err); conflict {
				t.story = t.story[:len(t.story)-1]
				continue
			} else if err != nil {
				t.Fatalf("%v", err)
			}
			shared, handed = shared+len(members)/2, handed+len(s.inherited)
			for _, text := range texts {
				checkStated(s, text)
			}
		}
		t.story = append(t.story, "delete all")
		must(0, s.tryAll(specs{"A": nil, "B": nil, "C": nil}))
		s.want(base)
	}
	if shared < *runs || handed < *runs/2 {
		t.Errorf("%d shared changes and %d handovers: the generator tests too little", shared, handed)
	}
}
