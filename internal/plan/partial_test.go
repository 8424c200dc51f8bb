package plan_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
)

func vlan(id string) string { return `<vlan xmlns="urn:box-extra"><id>` + id + `</id></vlan>` }

func isAboutUntracked(line string) bool { return strings.Contains(line, "modules do not describe it") }

func TestWhatTheSchemaLacksIsSentAndTheRestIsTracked(t *testing.T) {
	s := newSite(t, port("e0", copper))
	s.apply("a", port("e0", vlan("1"))+port("e1", copper+vlan("2")))
	if got := s.ledgers["a"].Untracked(); !strings.Contains(got, "describe /ports/port/vlan.") {
		t.Errorf("got %q", got)
	}
	s.apply("a", port("e0", vlan("3"))+port("e1", copper+vlan("4")))
	s.want("<ports><port><name>e0</name>" + copper + vlan("1") + vlan("3") + "</port><port><name>e1</name>" + copper + vlan("2") + vlan("4") + "</port></ports>")
	s.wantDrift("a")
	s.wantUnverified()
	s.release("a")
	s.want(port("e0", copper+vlan("1")+vlan("3")))
	if got := s.found.Ledgers[0].Unreverted(); len(got) != 1 || !strings.HasPrefix(got[0], "/ports/port/vlan: ") {
		t.Errorf("the revert says %q", got)
	}
}

func TestAnUntrackedPartIsOwnedOnceItsModuleAppears(t *testing.T) {
	s := newSite(t, port("e0", copper+vlan("1"))+port("e1", copper)+port("e2", copper))
	s.apply("a", port("e0", vlan("1")+vlan("2"))+port("e1", vlan("3"))+port("e2", vlan("4"))+port("e3", copper+vlan("5")))
	spec := port("e0", vlan("1")+vlan("6")) + port("e1", vlan("3"))
	s.apply("a", spec)
	s.byHand(port("e3", copper+vlan("5")))

	s.schema.YANG = fullSchema()
	s.apply("a", spec)
	if l := s.ledgers["a"]; l.Untracked() != "" || len(l.Unverified()) > 0 {
		t.Errorf("got %q and %q", l.Untracked(), l.Unverified())
	}
	s.release("a")
	entry := func(name, content string) string {
		return "<port><name>" + name + "</name>" + copper + content + "</port>"
	}
	s.want("<ports>" + entry("e0", vlan("1")) + entry("e1", "") + entry("e2", vlan("4")) + entry("e3", vlan("5")) + "</ports>")
}

func TestAReplaceKeepsTheUntrackedPartThatItStates(t *testing.T) {
	s := newSite(t, port("e0", copper+"<mtu>1400</mtu>"))
	for range 2 {
		s.apply("a", `<ports><port operation="replace"><name>e0</name>`+copper+vlan("1")+"</port></ports>")
		s.want(port("e0", copper+vlan("1")))
		s.wantDrift("a")
	}
}

func TestAnUntrackedValueThatTheDeviceHidesIsUnverified(t *testing.T) {
	s := newSite(t, "")
	s.show = func(read []*xmltree.Element) {
		each(read, func(e *xmltree.Element) {
			e.Children = slices.DeleteFunc(e.Children, func(c *xmltree.Element) bool { return c.Name == "vlan" })
		})
	}
	for _, id := range []string{"1", "2", "2"} {
		s.apply("a", port("e0", copper+vlan(id)))
	}
	s.wantCommits(2)
	if got := s.ledgers["a"].Unverified(); len(got) != 1 || !strings.Contains(got[0], "/vlan") {
		t.Errorf("got %q", got)
	}
}
