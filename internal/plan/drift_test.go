package plan_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func TestDriftIsReportedByPath(t *testing.T) {
	spec := system(`<hostname>a</hostname><tag nc:operation="remove">bad</tag>`) + port("e0", copper+"<mtu>9000</mtu>") + rules("a", "b", "c") +
		`<pool nc:operation="replace"><medium>fibre</medium><id>1</id></pool>`
	for edit, want := range map[string][]string{
		system("<hostname>b</hostname>"):                                  {`~ /system/hostname: "a" -> "b"`},
		port("e0", `<mtu nc:operation="delete"/>`):                        {`- /ports/port[name='e0']/mtu: "9000"`},
		`<ports nc:operation="delete"/>`:                                  {`- /ports/port[name='e0']`},
		system("<tag>bad</tag>"):                                          {`+ /system/tag[.='bad']`},
		rules(`c yang:insert="first"`):                                    {`> /acl/rule[name='c']: position 3 -> 1`},
		"<pool><medium>fibre</medium><id>1</id><size>2</size></pool>":     {`+ /pool[medium='fibre'][id='1']/size: "2"`},
		system("<location>x</location>") + rules(`x yang:insert="first"`): nil,
		port("e0", "<description>x</description>") + port("e1", copper):   nil,
	} {
		s := newSite(t, "")
		s.apply("a", spec)
		s.byHand(edit)
		s.wantDrift("a", want...)
		s.apply("a", spec)
	}
}

func TestTheFilterNamesOnlyWhatIsStated(t *testing.T) {
	s := newSite(t, "")
	s.apply("a", system("<hostname>a</hostname>")+port("e0", copper))
	got := driftFilter(s, "a")
	if want := `<system xmlns="urn:box"><hostname/></system><ports xmlns="urn:box"><port><name>e0</name></port></ports>`; got != want {
		t.Errorf("got %s", got)
	}
}

func driftFilter(s *site, name string) (text string) {
	must(s.ledgers[name].Read(func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		text += string(xmltree.Append(nil, filter...))
		return s.reader()(filter)
	}))
	return text
}

func respell(e *xmltree.Element) {
	e.Text = strings.NewReplacer("DB8", "db8", "1:1", "65537", "1:2", "65538", "Gi0", "GigabitEthernet0").Replace(e.Text)
}

func TestARespelledValueOrKeyIsNoDriftAndNoSecondCommit(t *testing.T) {
	for _, spec := range []string{
		system("<location>2001:DB8::/32</location><version>1:1</version>"),
		system("<tag>1:1</tag><tag>1:2</tag><tag>2001:DB8::/32</tag>"),
		port("Gi0", copper+"<address><ip>2001:DB8::1</ip><length>64</length></address>"),
	} {
		s := newSite(t, "")
		s.rewrite = respell
		for range 100 {
			s.apply("a", spec)
		}
		s.apply("b", spec)
		if s.commits != 1 {
			t.Errorf("%d commits for %s", s.commits, spec)
		}
		s.release("a")
		s.release("b")
		s.want("")
	}
}

func TestAnEntryThatExistedUnderAnotherSpellingIsNotTakenForOurs(t *testing.T) {
	base := port("GigabitEthernet0", copper+"<mtu>1500</mtu>") + system("<tag>65537</tag><tag>65538</tag>")
	s := newSite(t, base)
	s.rewrite = respell
	spec := port("Gi0", "<mtu>9000</mtu>") + system(`<tag>1:1</tag><tag nc:operation="remove">1:2</tag>`)

	next, before := must(s.plan("a", config(spec))), s.root
	running := s.reader()
	s.root = s.edited(s.root, next.Edit)
	must(next.VerifyCandidate(s.reader(), running))
	s.root = s.edited(s.root, next.Undo)
	s.want(base)

	s.root = before
	s.apply("a", spec)
	s.want(port("GigabitEthernet0", copper+"<mtu>9000</mtu>") + system("<tag>65537</tag>"))
	s.release("a")
	s.want(base)
}

func TestKeysThatCannotBeMatchedAreSaidAndNotGuessed(t *testing.T) {
	s := newSite(t, "")
	s.rewrite = respell
	s.apply("a", port("Gi0/1", copper)+port("Gi0/2", copper)+system("<hostname>a</hostname>"))
	s.wantUnverified("/ports/port[name='Gi0/1']: the device does not show it", "/ports/port[name='Gi0/2']: the device does not show it")
	s.byHand(system("<hostname>b</hostname>"))
	if s.wantDrift("a", `~ /system/hostname: "a" -> "b"`); s.ledgers["a"].Limitation() != "" {
		t.Error("the rest is not checked for drift")
	}
	s.apply("a", port("Gi0/1", copper))
	s.want(port("GigabitEthernet0/1", copper))
	s.wantUnverified("/ports/port[name='Gi0/1']: the device does not show it")
	s.release("a")
	s.want("")
}

func TestASaltedPasswordIsRewrittenOnlyWhenItOrItsHashChanges(t *testing.T) {
	s := newSite(t, "")
	writes := 0
	s.rewrite = func(e *xmltree.Element) {
		if e.Name == "password" && e.Text != "" && !strings.HasPrefix(e.Text, "$") {
			writes++
			e.Text = fmt.Sprintf("$6$salt%d$hash", writes)
		}
	}
	step := func(name, content string, want int) {
		t.Helper()
		if s.apply(name, system(content)); writes != want {
			t.Fatalf("%d writes after %s, want %d", writes, content, want)
		}
	}
	step("a", "<password>one</password>", 1)
	step("a", "<password>one</password><hostname>h</hostname>", 1)
	step("a", "<password>two</password>", 2)
	step("b", "<password>two</password>", 2)
	s.byHand(system("<password>$6$other$hash</password>"))
	if len(s.drift("a")) != 1 {
		t.Fatal("a changed hash is not drift")
	}
	step("a", "<password>two</password>", 3)
	step("b", "<password>two</password>", 3)
}

func TestAPasswordSaltedAtCommitIsNoDrift(t *testing.T) {
	s := newSite(t, "")
	next := must(s.plan("a", config(system("<password>one</password>"))))
	must(next.VerifyCandidate(holding(elements(system("<password>$6$a$hash</password>"))), holding(nil)))
	running := elements(system("<password>$6$b$hash</password>"))
	ledger := ledgerAfter(next, running)
	if drift := ledger.Drift(running, plan.Ignore{}); len(drift) > 0 || len(ledger.Unverified()) > 0 {
		t.Error(drift, ledger.Unverified())
	}
	if drift := ledger.Drift(elements(system("<password>$6$c$hash</password>")), plan.Ignore{}); len(drift) != 1 {
		t.Errorf("a later hand edit gives %v", drift)
	}
}

func TestDefaultsThatTheDeviceReportsAreNobodysData(t *testing.T) {
	s := newSite(t, "")
	s.show = func(read []*xmltree.Element) {
		each(read, func(e *xmltree.Element) {
			if e.Name == "port" && e.Child("enabled") == nil {
				e.Add(xmltree.NewText(e.Space, "enabled", "true"))
			}
			if e.Name == "port" && e.Child("limits") == nil {
				e.Add(xmltree.New(e.Space, "limits"))
			}
		})
	}
	s.apply("a", port("e0", copper+"<enabled>false</enabled>")+`<ports><port nc:operation="replace"><name>e1</name>`+copper+"</port></ports>")
	s.apply("a", port("e0", copper)+port("e1", copper))
	s.apply("b", port("e0", copper))
	s.release("a")
	s.release("b")
	s.want("")
}

func TestADefaultThatTheDeviceTrimsIsNoDrift(t *testing.T) {
	s := newSite(t, "")
	s.show = func(read []*xmltree.Element) {
		each(read, func(e *xmltree.Element) {
			if e.ChildText("enabled") == "true" {
				e.Children = e.Children[:len(e.Children)-1]
			}
		})
	}
	s.apply("a", port("e0", copper+"<enabled>true</enabled>"))
	s.byHand(port("e0", "<enabled>false</enabled>"))
	s.wantDrift("a", `~ /ports/port[name='e0']/enabled: "true" -> "false"`)
	s.apply("a", port("e0", copper+"<enabled>true</enabled>"))
}

func TestAnIgnoredPathIsNoDriftAndIsLeftAloneUntilTheSpecChanges(t *testing.T) {
	s := newSite(t, "")
	s.ignore = must(plan.ParseIgnore([]string{"/box:ports/port[name='e0']/description", "/*/port/limits/burst", "/acl/rule"}))
	spec := func(description string) string {
		return `<ports nc:operation="replace"><port><name>e0</name>` + copper + "<mtu>1</mtu><description>" + description + "</description></port></ports>" + rules("a", "b")
	}
	s.apply("a", spec("ours"))
	s.byHand(port("e0", "<mtu>2</mtu><description>theirs</description><limits><rate>1</rate><burst>1</burst></limits>") + rules(`b yang:insert="first"`))
	s.wantDrift("a", `~ /ports/port[name='e0']/mtu: "1" -> "2"`, `+ /ports/port[name='e0']/limits/rate: "1"`)
	s.apply("a", spec("ours"))
	s.want(port("e0", copper+"<mtu>1</mtu><description>theirs</description><limits><burst>1</burst></limits>") + rules("b", "a"))
	s.apply("a", spec("new"))
	s.want(port("e0", copper+"<mtu>1</mtu><description>new</description><limits><burst>1</burst></limits>") + rules("b", "a"))
}

func TestABadIgnorePathIsRefused(t *testing.T) {
	for _, path := range []string{"", "/", "system/hostname", "//hostname", "/ports/port[1]", "/ports/port[name=e0]", "/ports/port[name='e0'", "/a/"} {
		_, err := plan.ParseIgnore([]string{path})
		wantError(t, err, "cannot read the path", "write it like")
	}
}
