package plan_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func (s *site) wantUnverified(want ...string) {
	s.t.Helper()
	if got := s.ledgers["a"].Unverified(); !slices.Equal(got, want) {
		s.t.Fatalf("unverified:\n got %q\nwant %q", got, want)
	}
}

func (s *site) wantCommits(want int) {
	s.t.Helper()
	if s.commits != want {
		s.t.Fatalf("%d commits, want %d", s.commits, want)
	}
}

// hiding is a device that does not show the elements with these names.
func hiding(names ...string) func([]*xmltree.Element) {
	return func(read []*xmltree.Element) {
		hidden := func(e *xmltree.Element) bool { return slices.Contains(names, e.Name) }
		each(read, func(e *xmltree.Element) {
			if e.Children = slices.DeleteFunc(e.Children, hidden); hidden(e) {
				e.Name = "what-no-filter-selects"
			}
		})
	}
}

// showing is a device that shows other text for each leaf with a name.
func showing(name string, text func() string) func([]*xmltree.Element) {
	return func(read []*xmltree.Element) {
		each(read, func(e *xmltree.Element) {
			if e.Name == name {
				e.Text = text()
			}
		})
	}
}

// verify plans one change, and has the device hold before and then after.
func verify(model schema.Schema, own *plan.Ledger, spec, before, after string) (*plan.Plan, *plan.Findings) {
	next := must(alone(config(spec), own, model).Plan(holding(elements(before))))
	return next, must(next.VerifyCandidate(holding(elements(after)), holding(elements(before))))
}

func verdictOf(f *plan.Findings) string {
	switch doubts := f.Ledgers[0].Unverified(); {
	case f.Contradiction != nil:
		return "contradicted: " + f.Contradiction.Error()
	case len(doubts) > 0 && f.Unseen:
		return "unverified: " + strings.Join(doubts, "; ")
	case len(doubts) > 0:
		return "unverified, and not to be committed"
	}
	return "held"
}

func TestEachValueIsHeldContradictedOrUnverified(t *testing.T) {
	leaf := func(name, value string) string { return system("<" + name + ">" + value + "</" + name + ">") }
	e0 := func(content string) string { return port("e0", copper+content) + port("e1", copper)[len("<ports>"):] }
	two := func(content string) string { return strings.Replace(e0(content), "</ports>", "", 1) }
	tests := map[string]struct{ spec, before, after, want string }{
		"the value":        {leaf("hostname", "b"), leaf("hostname", "a"), leaf("hostname", "b"), "held"},
		"a canonical form": {leaf("location", "2001:DB8::1"), "", leaf("location", "2001:db8::1"), "held"},
		"a hash":           {leaf("password", "plain"), leaf("password", "$6$a$x"), leaf("password", "$6$b$y"), "held"},
		"padding":          {leaf("location", "a\nb"), "", leaf("location", "a  \nb  \n"), "held"},
		"the old value":    {leaf("hostname", "b"), leaf("hostname", "a"), leaf("hostname", "a"), `contradicted: .. /system/hostname is "a" and not "b"`},
		"the old value in an entry": {
			port("e0", "<enabled>false</enabled>"), two("<enabled>true</enabled>"), two("<enabled>true</enabled>"),
			`contradicted: .. /ports/port[name='e0']/enabled is "true" and not "false"`,
		},
		"the opposite":          {port("e0", "<enabled>false</enabled>"), two(""), two("<enabled>true</enabled>"), `contradicted: .. is "true" and not "false"`},
		"the old password":      {leaf("password", "new"), leaf("password", "old"), leaf("password", "old"), "contradicted: .. is [redacted] and not [redacted]"},
		"an entry that remains": {`<ports><port nc:operation="remove"><name>e0</name></port></ports>`, two(""), two(""), "contradicted: .. /ports/port[name='e0'] is still there"},
		"nothing":               {leaf("hostname", "b"), "", "", "unverified: /system/hostname: the device does not show it"},
		"no entry":              {port("e2", copper), two(""), two(""), "unverified: /ports/port[name='e2']: the device does not show it"},
		"a mask":                {leaf("password", "new"), leaf("password", "****"), leaf("password", "****"), "unverified: /system/password: the device shows a mask"},
		"the same hash":         {leaf("password", "new"), leaf("password", "$6$a$x"), leaf("password", "$6$a$x"), "unverified: .. the hash that it had before"},
		"other text":            {leaf("location", "80"), leaf("location", "a"), leaf("location", "www"), `unverified: /system/location: the device shows "www" for "80"`},
		"another case":          {leaf("location", "A"), leaf("location", "a"), leaf("location", "a"), `unverified: .. shows "a" for "A"`},
		"a flag that is set":    {`<system inactive="inactive"><hostname>a</hostname></system>`, leaf("hostname", "a"), `<system inactive="inactive"><hostname>a</hostname></system>`, "held"},
		"a flag that is not":    {`<system inactive="inactive"><hostname>a</hostname></system>`, leaf("hostname", "a"), leaf("hostname", "a"), "contradicted: .. /system/@inactive"},
		"an unknown attribute":  {`<system tag="x"><hostname>a</hostname></system>`, leaf("hostname", "a"), leaf("hostname", "a"), "unverified: /system/@tag: the device does not show it"},
	}
	for name, tt := range tests {
		for _, model := range []schema.Schema{{YANG: boxSchema()}, {Missing: "none"}} {
			_, found := verify(model, nil, tt.spec, tt.before, tt.after)
			verdict, detail, _ := strings.Cut(tt.want, " .. ")
			if got := verdictOf(found); !strings.HasPrefix(got, verdict) || !strings.Contains(got, detail) {
				t.Errorf("%s, schema %v:\n got %s\nwant %s", name, model.YANG != nil, got, tt.want)
			}
		}
	}
}

func TestWhatOnlyTheModelCanTell(t *testing.T) {
	routing := func(content string) string { return "<routing>" + content + "</routing>" }
	rule := func(name, content string) string { return "<rule><name>" + name + "</name>" + content + "</rule>" }
	a, b := rule("a", "<action>x</action>"), rule("b", "<action>y</action>")
	tests := map[string]struct{ spec, before, after, want string }{
		"a hidden default": {port("e0", "<ttl>64</ttl>"), port("e0", copper), port("e0", copper), "held"},
		"a default that shows in place of what was removed": {
			port("e0", `<ttl nc:operation="remove"/>`), port("e0", copper+"<ttl>64</ttl>"), port("e0", copper+"<ttl>64</ttl>"), "held",
		},
		"a leaf that remains": {port("e0", `<mtu nc:operation="remove"/>`), port("e0", copper+"<mtu>1</mtu>"), port("e0", copper+"<mtu>1</mtu>"), "mtu is still there"},
		"the rest of the entry is gone": {
			port("e0", "<mtu>2</mtu>"), port("e0", copper+"<limits><rate>1</rate></limits>"), port("e0", copper+"<mtu>2</mtu>"), "/ports/port[name='e0']/limits/rate is gone",
		},
		"a moved entry is emptied": {rules("b", "a"), "<acl>" + a + b + "</acl>", rules("b", "a"), "action is gone"},
		"a move is ignored":        {rules("b", "a"), "<acl>" + a + b + "</acl>", "<acl>" + a + b + "</acl>", "/acl/rule is not in the stated order"},
		"a when condition became false": {
			routing("<enabled>false</enabled>"), routing("<enabled>true</enabled><router-id>1</router-id>"), routing("<enabled>false</enabled>"), "held",
		},
	}
	for name, tt := range tests {
		if _, found := verify(schema.Schema{YANG: boxSchema()}, nil, tt.spec, tt.before, tt.after); !strings.Contains(verdictOf(found), tt.want) {
			t.Errorf("%s: got %s", name, verdictOf(found))
		}
	}
}

func TestRunningIsJudgedAgainAfterTheCommit(t *testing.T) {
	old, spec := system("<hostname>a</hostname>"), system("<hostname>b</hostname><tag>t</tag>")
	for running, want := range map[string]string{
		spec: "held", old: `is "a" and not "b"`, system("<hostname>b</hostname>"): "/system/tag[.='t'] was in the candidate",
	} {
		next, _ := verify(schema.Schema{YANG: boxSchema()}, nil, spec, old, spec)
		if got := verdictOf(must(next.VerifyRunning(holding(elements(running))))); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", running, got)
		}
	}
}

func TestWithoutASchemaAKnownRespellingIsNotTheOldValue(t *testing.T) {
	spec := func(host string) string { return system("<hostname>" + host + "</hostname><location>80</location>") }
	shown := func(host string) string { return strings.Replace(spec(host), "80", "www", 1) }
	_, first := verify(schema.Schema{}, nil, spec("a"), "", shown("a"))
	_, second := verify(schema.Schema{}, stored(first.Ledgers[0]), spec("b"), shown("a"), shown("b"))
	_, third := verify(schema.Schema{}, stored(second.Ledgers[0]), spec("b"), shown("b"), shown("b"))
	if !strings.HasPrefix(verdictOf(second), "unverified: ") || verdictOf(third) != "unverified, and not to be committed" {
		t.Errorf("got %s, and then %s", verdictOf(second), verdictOf(third))
	}
}

func TestAValueThatCannotBeSeenIsCommittedWhenItChangesAndRemovedWhenItLeaves(t *testing.T) {
	reads := 0
	for name, tt := range map[string]struct {
		show func([]*xmltree.Element)
		why  string
	}{
		"a hidden leaf":      {hiding("password"), "the device does not show it"},
		"a hidden container": {hiding("system"), "the device does not show it"},
		"a mask":             {showing("password", func() string { return "******" }), "the device shows a mask"},
		"a fresh cipher":     {showing("password", func() string { reads++; return fmt.Sprint("$9$", reads) }), "the device shows another value on every read"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "")
			s.show = tt.show
			for i, password := range []string{"one", "two"} {
				for range 2 {
					s.apply("a", system("<password>"+password+"</password>")+port("e0", copper))
					s.wantCommits(i + 1)
					s.wantUnverified("/system/password: " + tt.why)
				}
				s.want(system("<password>"+password+"</password>") + port("e0", copper))
			}
			wantError(t, s.try("b", config(system("<password>three</password>"))), "another value")
			s.apply("a", port("e0", copper))
			s.wantCommits(3)
			s.want(port("e0", copper))
		})
	}
}

func TestWhatLeavesAHiddenEntryIsRemovedAndSaidNotToBeRestored(t *testing.T) {
	s := newSite(t, "")
	s.show = hiding("ports", "pool")
	s.apply("a", port("e0", copper+"<mtu>1</mtu>")+`<pool xmlns:b="urn:box"><medium>b:fibre</medium><id>1</id></pool>`)
	s.apply("a", port("e0", copper))
	s.want(port("e0", copper))
	s.apply("a", port("e0", copper))
	s.wantCommits(2)
	if got := s.ledgers["a"].Unreverted(); len(got) != 2 || !strings.Contains(got[0], "/ports/port[name='e0']/mtu: Belay did not find it") {
		t.Errorf("got %q", got)
	}
	s.release("a")
	if s.want(""); len(s.found.Ledgers[0].Unreverted()) != 1 || !s.found.Irreversible {
		t.Errorf("the release passes for a revert: %+v", s.found)
	}
}

func TestAHiddenValueThatOnlyTheModelCallsSecretIsNotInTheDiff(t *testing.T) {
	_, found := verify(schema.Schema{YANG: boxSchema()}, nil, system("<pin>1234</pin><location>here</location>"), "", "")
	if got := lines(found.Diff); !slices.Equal(got, []string{`+ /system/pin: "[redacted]"`, `+ /system/location: "here"`}) {
		t.Errorf("got %q", got)
	}
}

func TestAMaskIsNeverWrittenBack(t *testing.T) {
	base := system("<password>theirs</password>") + "<acl><rule><name>a</name></rule><rule><name>b</name><password>theirs</password></rule></acl>"
	s := newSite(t, base)
	s.show = showing("password", func() string { return "********" })
	s.rewrite = func(e *xmltree.Element) {
		if e.Text == "********" {
			t.Errorf("<%s> was sent as a mask", e.Name)
		}
	}
	s.apply("a", system("<password>ours</password>")+rules(`b yang:insert="first"`))
	if !s.found.Irreversible {
		t.Error("the undo is taken to be whole")
	}
	s.release("a")
	if got := s.found.Ledgers[0].Unreverted(); len(got) != 1 || !strings.Contains(got[0], "/system/password: the device hid the value that it had before") {
		t.Errorf("got %q", got)
	}
	s.want(strings.TrimPrefix(base, system("<password>theirs</password>")))
}

func TestEntriesThatTheDeviceMergesAreNotTakenForRemoved(t *testing.T) {
	model, tags := schema.Schema{YANG: boxSchema()}, func(values ...string) string {
		return system("<tag>" + strings.Join(values, "</tag><tag>") + "</tag>")
	}
	_, found := verify(model, nil, tags("10"), "", tags("10"))
	_, found = verify(model, stored(found.Ledgers[0]), tags("10", "11"), tags("10"), tags("10-11"))
	_, found = verify(model, stored(found.Ledgers[0]), tags("10", "11", "12"), tags("10-11"), tags("10-12"))
	if got := found.Ledgers[0].Unverified(); len(got) != 3 || found.Contradiction != nil {
		t.Fatalf("got %s", verdictOf(found))
	}
	for _, after := range []string{"10-12", "10-11"} {
		next, found := verify(model, stored(found.Ledgers[0]), tags("10", "11"), tags("10-12"), tags(after))
		if edit := string(xmltree.Append(nil, next.Edit...)); !strings.Contains(edit, `"remove">12<`) || strings.Contains(edit, "10") {
			t.Errorf("the edit is %s", edit)
		}
		if got := verdictOf(found); !strings.HasPrefix(got, "unverified: /system/tag[.='12']: Belay did not find it") {
			t.Errorf("got %s", got)
		}
	}
}

func TestAnAttributeIsOwnedLikeALeaf(t *testing.T) {
	model := schema.Schema{YANG: boxSchema()}
	const jcmd = `xmlns:j="http://yang.juniper.net/junos/jcmd" `
	for _, tt := range []struct{ on, sentOn, sentOff string }{
		{`inactive="inactive"`, `inactive="inactive"`, ` active="active"`},
		{jcmd + `j:active="false"`, `:active="false"`, `:active="true"`},
		{`tag="x"`, `tag="x"`, `operation="replace"`},
	} {
		plain := port("e0", copper)
		marked := strings.Replace(plain, "<port>", "<port "+tt.on+">", 1)
		wantSent := func(edit []*xmltree.Element, want string) {
			t.Helper()
			if got := string(xmltree.Append(nil, edit...)); !strings.Contains(got, want) {
				t.Errorf("%s: got %s, want %s", tt.on, got, want)
			}
		}
		_, found := verify(model, nil, plain, plain, plain)
		next, found := verify(model, stored(found.Ledgers[0]), marked, plain, marked)
		wantSent(next.Edit, tt.sentOn)
		wantSent(next.Undo, tt.sentOff)
		own := stored(found.Ledgers[0])
		if verdictOf(found) != "held" || len(found.Diff) != 1 || len(own.Drift(elements(marked), plan.Ignore{})) > 0 || len(own.Drift(elements(plain), plan.Ignore{})) != 1 {
			t.Errorf("%s: %s, with the diff %v", tt.on, verdictOf(found), found.Diff)
		}
		if again, _ := verify(model, own, marked, marked, marked); len(again.Edit) > 0 {
			t.Errorf("%s is sent again", tt.on)
		}
		repair, _ := verify(model, own, marked, plain, marked)
		wantSent(repair.Edit, tt.sentOn)
		release, _ := verify(model, own, plain, marked, plain)
		wantSent(release.Edit, tt.sentOff)
		wantSent(release.Undo, tt.sentOn)

		_, adopted := verify(model, nil, marked, marked, marked)
		if release, _ := verify(model, stored(adopted.Ledgers[0]), plain, marked, marked); len(release.Edit) > 0 {
			t.Errorf("%s was there before Belay, and is taken off", tt.on)
		}
	}
}

func TestDeactivatingAStatedNodeIsDriftUnlessItWasSoBefore(t *testing.T) {
	model, plain := schema.Schema{YANG: boxSchema()}, port("e0", copper)
	inactive := strings.Replace(plain, "<port>", `<port inactive="inactive">`, 1)
	_, found := verify(model, nil, plain, "", plain)
	own := stored(found.Ledgers[0])
	if got := lines(own.Drift(elements(inactive), plan.Ignore{})); !slices.Equal(got, []string{`+ /ports/port[name='e0']/@inactive: "inactive"`}) {
		t.Errorf("got %q", got)
	}
	if next, _ := verify(model, own, plain, inactive, plain); !strings.Contains(string(xmltree.Append(nil, next.Edit...)), ` active="active"`) {
		t.Errorf("the correction is %v", next.Edit)
	}

	_, peer := verify(model, nil, inactive, plain, inactive)
	next, theirs := verify(model, nil, plain, inactive, inactive)
	released := new(plan.Ledger)
	must(0, json.Unmarshal(must(os.ReadFile("testdata/ledger-v1.json")), released))
	for name, drift := range map[string]int{
		"a peer states it":          len(own.Drift(elements(inactive), plan.Ignore{}, peer.Ledgers[0])),
		"it was found so":           len(next.Edit) + len(stored(theirs.Ledgers[0]).Drift(elements(inactive), plan.Ignore{})),
		"the ledger is in format 1": len(stored(released).Drift(elements(inactive), plan.Ignore{})) - len(released.Drift(elements(plain), plan.Ignore{})),
	} {
		if drift != 0 {
			t.Errorf("it is drift although %s", name)
		}
	}
}

func TestAnEditNeedsTheLeastOfAServer(t *testing.T) {
	for name, tt := range map[string]struct{ base, spec, want string }{
		"a displaced case": {
			system("<server>s</server><poll>4</poll>"), system("<manual>1</manual>"),
			"<system><server remove/><poll remove/><manual>1</manual></system>",
		},
		"a displaced case that the spec removes too": {
			system("<gps><delay>1</delay></gps>"), system(`<gps nc:operation="remove"/><manual>1</manual>`), "<system><gps remove/><manual>1</manual></system>",
		},
		"a moved entry, with somebody else's content": {
			"<acl><rule><name>a</name></rule><rule><name>b</name><action>x</action></rule></acl>", rules(`b yang:insert="first"`),
			"<acl><rule first><name>b</name><action>x</action></rule></acl>",
		},
	} {
		var got strings.Builder
		var write func(edit []*xmltree.Element)
		write = func(edit []*xmltree.Element) {
			for _, e := range edit {
				got.WriteString("<" + e.Name)
				for _, a := range e.Attrs {
					got.WriteString(" " + a.Value)
				}
				if len(e.Children) == 0 && e.Text == "" {
					got.WriteString("/>")
					continue
				}
				got.WriteString(">" + e.Text)
				write(e.Children)
				got.WriteString("</" + e.Name + ">")
			}
		}
		if write(must(newSite(t, tt.base).plan("a", config(tt.spec))).Edit); got.String() != tt.want {
			t.Errorf("%s: got %s", name, got.String())
		}
	}
}

func TestWhatAChangeReadsDoesNotGrowWithTheDevice(t *testing.T) {
	instance := func(content string) string {
		return "<routing><instance><medium>copper</medium><name>main</name>" + content + "</instance></routing>"
	}
	route := func(prefix, via string) string {
		return "<route><prefix>" + prefix + "</prefix><via>" + via + "</via></route>"
	}
	cost := func(entries int) int {
		var base, routes strings.Builder
		for i := range entries {
			base.WriteString(port(fmt.Sprint("e", i), copper))
			routes.WriteString(route(fmt.Sprint(i), "old"))
		}
		s := newSite(t, base.String()+instance("<description>d</description>"+routes.String()))
		s.elementsRead = 0
		s.apply("a", port("e1", "<mtu>1</mtu>")+port("new", copper)+instance("<description>d</description>"+route("1", "a")+route("new", "a")))
		s.apply("a", port("e2", "<mtu>2</mtu>")+instance("<description>d</description>"+route("2", "b")))
		return s.elementsRead
	}
	if small, large := cost(10), cost(300); small != large {
		t.Errorf("%d elements were read of 10 entries, and %d of 300", small, large)
	}
}

func TestAnEntryThatAFilterFailsToFindIsNeitherDriftNorNew(t *testing.T) {
	s := newSite(t, "")
	s.apply("a", port("e/0", copper))
	unmatching := func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		if filter[0].Child("port").Child("name") != nil {
			return nil, nil
		}
		return s.reader()(filter)
	}
	own := s.ledgers["a"]
	next := must(s.request("a", config(port("e/0", copper))).Plan(unmatching))
	if drift := own.Drift(must(own.Read(unmatching)), plan.Ignore{}); len(drift)+len(next.Edit) > 0 {
		t.Errorf("the drift is %v, and the edit %v", drift, next.Edit)
	}
}
