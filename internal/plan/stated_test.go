package plan_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/tree"
)

// brownfield is a site on which some DeviceConfigs have ownership Stated.
func brownfield(t tester, base string, stated ...string) *site {
	t.Helper()
	s := newSite(t, base)
	s.stated = stated
	return s
}

func (s *site) wantLeftovers(name string, want ...string) {
	s.t.Helper()
	var got []string
	first, _ := s.ledgers[name].Leftovers()
	for _, l := range first {
		got = append(got, l.Path+": "+l.Why())
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the leftovers of %s:\n got %q\nwant %q", name, got, want)
	}
}

func TestWhatLeavesAStatedSpecLeavesTheDeviceAndNothingComesBack(t *testing.T) {
	keep := system("<version>1</version>")
	for name, c := range map[string]struct{ base, spec, want string }{
		"an adopted leaf":                          {base: system("<hostname>h</hostname><location>l</location>"), spec: system("<hostname>h</hostname>"), want: system("<location>l</location>")},
		"an overwritten leaf":                      {base: system("<hostname>old</hostname>"), spec: system("<hostname>h</hostname>")},
		"a long value":                             {base: system("<location>" + strings.Repeat("l", 99) + "</location>"), spec: system("<location>" + strings.Repeat("l", 99) + "</location>")},
		"a leaf-list entry":                        {base: system("<tag>a</tag><tag>b</tag>"), spec: system("<tag>a</tag>"), want: system("<tag>b</tag>")},
		"a reordered entry":                        {base: rules("a", "b", "c"), spec: rules("c", "a"), want: rules("b")},
		"a presence container, with what is in it": {base: system("<ssh><port>22</port></ssh>"), spec: system("<ssh/>")},
		"an entry, with what is in it":             {base: port("e0", copper+"<mtu>9</mtu>"), spec: port("e0", copper)},
		"a removal":                                {base: rules("a", "b"), spec: rules(`a nc:operation="remove"`), want: rules("b")},
		"a replace":                                {base: rules("a"), spec: `<acl nc:operation="replace"><rule><name>b</name></rule></acl>`},
		"a case":                                   {base: system("<manual>noon</manual>"), spec: system("<server>s</server>")},
	} {
		t.Run(name, func(t *testing.T) {
			s := brownfield(t, c.base, "a")
			s.apply("a", keep+c.spec)
			s.apply("a", keep)
			s.want(keep + c.want)
			s.wantLeftovers("a")

			s = brownfield(t, c.base, "a")
			s.apply("a", c.spec)
			s.release("a")
			s.want(c.want)
		})
	}
}

func TestAStatedEntryThatStaysKeepsWhatIsNotStated(t *testing.T) {
	s := brownfield(t, port("e0", copper+"<mtu>9</mtu><description>d</description>"), "a")
	s.apply("a", port("e0", copper+"<mtu>9</mtu>"))
	s.apply("a", port("e0", copper))
	s.want(port("e0", copper+"<description>d</description>"))
}

func TestWhatStaysUnderAddedIsNamedUntilTheConfigurationChangesAgain(t *testing.T) {
	s := newSite(t, rules("a", "b")+system("<hostname>h</hostname><location>old</location>"))
	s.apply("a", rules("a", "b", "new")+system("<hostname>h</hostname><location>l</location>")+port("e0", copper))
	s.byHand(port("e0", "<mtu>9</mtu>"))
	want := []string{
		"/acl/rule[name='b']: Belay did not add it", "/system/hostname: Belay did not add it",
		"/ports/port[name='e0']: it holds data that Belay did not add",
	}
	if share := must(s.plan("a", config(rules("a")))).Shares[0]; len(share.Left) != len(want) {
		t.Errorf("the plan names %v", share.Left)
	}
	s.apply("a", rules("a"))
	s.wantLeftovers("a", want...)

	s.byHand(rules(`a nc:operation="remove"`))
	s.apply("a", rules("a"))
	s.wantLeftovers("a", want...)

	s.apply("a", rules("a", `b nc:operation="remove"`))
	s.wantLeftovers("a")
}

func TestALeftoverGivesNoSecretKeyAway(t *testing.T) {
	s := newSite(t, port("MARKER", copper))
	must(0, s.try("a", withSecret(port("${s}", copper), "MARKER")))
	s.apply("a", rules("a"))
	s.wantLeftovers("a", "/ports/port[name='[redacted]']: Belay did not add it")
}

func TestThePresentOwnershipDecidesAndASwitchLosesNothing(t *testing.T) {
	base := system("<hostname>old</hostname>") + rules("a", "b", "c", "d")
	s := newSite(t, base)
	s.apply("a", system("<hostname>h</hostname>")+rules("a", "b", "c", "d"))
	s.apply("a", system("<hostname>h</hostname>")+rules("a", "b", "c"))

	// What had left before is no longer stated, so a switch does not reach it.
	s.stated = []string{"a"}
	s.apply("a", system("<hostname>h</hostname>")+rules("a", "b", "c"))
	if s.commits != 1 {
		t.Error("the switch alone committed something")
	}
	s.apply("a", system("<hostname>h</hostname>")+rules("a", "b"))
	s.want(system("<hostname>h</hostname>") + rules("a", "b", "d"))

	s.stated = nil
	s.release("a")
	s.want(system("<hostname>old</hostname>") + rules("a", "b", "d"))
}

func TestTheLastToLeaveASharedNodeFollowsItsOwnOwnership(t *testing.T) {
	base, spec := system("<hostname>old</hostname>")+rules("a"), system("<hostname>h</hostname>")+rules("a")
	for _, joining := range [][]string{{"added", "stated"}, {"stated", "added"}} {
		for leaving, want := range map[string]string{"added stated": "", "stated added": base, "both": ""} {
			// Members are planned in the order of their names.
			for _, prefix := range []string{"", "z"} {
				s := brownfield(t, base, "stated")
				name := strings.NewReplacer("added", prefix+"added").Replace
				s.apply(name(joining[0]), spec)
				s.apply(name(joining[1]), spec)
				if first, last, apart := strings.Cut(name(leaving), " "); apart {
					s.release(first)
					s.want(spec)
					s.release(last)
				} else {
					must(0, s.tryAll(map[string]*source.Config{name("added"): nil, "stated": nil}))
				}
				s.want(want)
			}
		}
	}
}

func TestAStatedEntryStaysValidForThePeerThatStatesIt(t *testing.T) {
	s := brownfield(t, port("e0", copper+"<mtu>9</mtu>"), "import")
	s.apply("import", port("e0", copper+"<mtu>9</mtu>")+rules("a"))
	s.apply("label", port("e0", "<description>d</description>"))
	s.apply("import", rules("a"))
	s.want(port("e0", copper+"<description>d</description>") + rules("a"))
	s.wantLeftovers("import", "/ports/port[name='e0']: DeviceConfig label states it")
}

func TestANodeThatIsHandedOverFollowsItsNewOwner(t *testing.T) {
	base, rest := rules("a"), system("<version>1</version>")
	for from, to := range map[string]string{"stated": "added", "added": "stated"} {
		for _, together := range []bool{true, false} {
			s := brownfield(t, base, "stated")
			s.apply(from, base+rest)
			if together {
				must(0, s.tryAll(map[string]*source.Config{from: config(rest), to: config(base)}))
			} else {
				s.waiting[to] = must(config(base).Document(s.schema))
				s.apply(from, rest)
				s.apply(to, base)
			}
			if s.wantLeftovers(from); s.commits != 1 {
				t.Errorf("the move from %s committed something", from)
			}
			s.release(to)
			s.want(rest + map[string]string{"added": base}[to])
		}
	}
}

func TestADeviceFollowsEveryEditOfItsImport(t *testing.T) {
	for seed := range *runs {
		w := writer{rand.New(rand.NewPCG(uint64(seed), 2)), false, 0.7}
		// The import's schema lacks the second module.
		next := func() string {
			return strings.ReplaceAll(w.config(), `<vlan xmlns="urn:box-extra"><id>7</id></vlan>`, "") + system("<version>1</version>")
		}
		base := next()
		t := &seeded{t, seed, []string{"base: " + base}}
		s := brownfield(t, base, "a")
		if must(0, s.try("a", must(source.Read(source.Source{Text: tree.AppendXML(nil, s.root)})))); s.commits > 0 {
			t.Fatalf("the import committed something")
		}
		for range 4 {
			spec := next()
			t.story = append(t.story, spec)
			s.apply("a", spec)
			s.want(spec)
		}
	}
}

func TestNoMixOfOwnershipsTakesAwayWhatIsStated(t *testing.T) {
	for seed := range *runs {
		random := rand.New(rand.NewPCG(uint64(seed), 3))
		base := writer{random, false, 0.7}.config()
		t := &seeded{t, seed, []string{"base: " + base}}
		s := newSite(t, base)
		for range 12 {
			name, spec := string(rune('A'+random.IntN(3))), writer{random, true, 0.45}.config()
			s.stated = []string{name}[:random.IntN(2)]
			t.story = append(t.story, name+" (stated: "+strings.Join(s.stated, "")+"): "+spec)
			if spec == "" {
				s.release(name)
			} else if err := s.try(name, config(spec)); err != nil && !errors.As(err, new(*plan.ConflictError)) {
				t.Fatalf("%v", err)
			}
			for name := range maps.Keys(s.ledgers) {
				s.wantDrift(name)
			}
		}
	}
}
