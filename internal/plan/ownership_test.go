package plan_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func system(content string) string { return "<system>" + content + "</system>" }

func TestApplyThenReleaseGivesTheBaseBack(t *testing.T) {
	vlan := `<vlan xmlns="urn:box-extra"><id>7</id></vlan>`
	tests := map[string]struct{ base, spec, want string }{
		"a leaf is added":       {"", system("<hostname>a</hostname>"), system("<hostname>a</hostname>")},
		"a leaf is overwritten": {system("<hostname>old</hostname>"), system("<hostname>a</hostname>"), system("<hostname>a</hostname>")},
		"a leaf is adopted":     {system("<hostname>a</hostname>"), system("<hostname>a</hostname>"), system("<hostname>a</hostname>")},
		"an entry is extended":  {port("e0", copper), port("e0", "<trunk/><limits><rate>1</rate></limits>"), port("e0", copper+"<trunk/><limits><rate>1</rate></limits>")},
		"an entry is removed":   {port("e0", copper+vlan), `<ports><port nc:operation="delete"><name>e0</name></port></ports>`, ""},
		"a container is removed": {
			port("e0", copper+"<limits><rate>1</rate></limits>"), port("e0", `<limits operation="remove"/>`), port("e0", copper),
		},
		"a presence container is added": {"", system("<ssh/>"), system("<ssh/>")},
		"a presence container is kept":  {system("<ssh/>"), system("<ssh><port>22</port></ssh>"), system("<ssh><port>22</port></ssh>")},
		"a leaf-list is shared":         {system("<tag>a</tag><tag>b</tag>"), system("<tag>b</tag><tag>c</tag>"), system("<tag>a</tag><tag>b</tag><tag>c</tag>")},
		"a key is an identity": {
			"", `<pool xmlns:b="urn:box"><id>1</id><medium>b:fibre</medium></pool>`, "<pool><medium>fibre</medium><id>1</id></pool>",
		},
		"a case is displaced": {system("<server>s</server><poll>4</poll>"), system("<gps><delay>1</delay></gps>"), system("<gps><delay>1</delay></gps>")},
		"a subtree is replaced": {
			port("e0", copper+"<mtu>1500</mtu>") + port("e1", copper),
			`<ports nc:operation="replace"><port><name>e0</name><medium>fibre</medium></port></ports>`, port("e0", "<medium>fibre</medium>"),
		},
		"replace takes what no loaded module explains": {
			port("e0", copper+vlan), `<ports><port nc:operation="replace"><name>e0</name>` + copper + `</port></ports>`, port("e0", copper),
		},
		"anydata is a whole":                {system("<notes><a>1</a></notes>"), system("<notes><b>2</b></notes>"), system("<notes><b>2</b></notes>")},
		"entries are reordered":             {rules("a", "x", "b"), rules("b", "a"), rules("b", "x", "a")},
		"a new entry goes between ours":     {rules("a", "x", "c", "y"), rules("a", "b", "c"), rules("a", "x", "b", "c", "y")},
		"an entry follows an awkward key":   {rules("it's", "b", "c"), rules("n", "b"), rules("it's", "n", "b", "c")},
		"an entry is inserted first":        {rules("a", "b"), rules(`b yang:insert="first"`), rules("b", "a")},
		"an entry is inserted after one":    {rules("a", "b"), rules(`n yang:insert="after" yang:key="[name='a']"`), rules("a", "n", "b")},
		"a removed entry regains its place": {rules("a", "b", "c"), rules(`a nc:operation="remove"`), rules("b", "c")},
		"a value is inserted before one": {
			system("<search>a</search><search>b</search>"), system(`<search yang:insert="before" yang:value="b">n</search>`),
			system("<search>a</search><search>n</search><search>b</search>"),
		},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, tt.base)
			s.apply("a", tt.spec)
			s.want(tt.want)
			s.apply("a", tt.spec)
			s.release("a")
			s.want(tt.base)
		})
	}
}

func TestWhatLeavesTheSpecIsRemovedOrRestored(t *testing.T) {
	s := newSite(t, port("e0", copper+"<mtu>1500</mtu>"))
	s.apply("a", port("e0", "<mtu>9000</mtu><description>up</description>")+port("e1", copper))
	s.apply("a", port("e0", "<mtu>4000</mtu><description>up</description>"))
	s.want(port("e0", copper+"<mtu>4000</mtu><description>up</description>"))
	s.apply("a", port("e0", "<trunk/>"))
	s.want(port("e0", copper+"<mtu>1500</mtu><trunk/>"))
}

func TestAnEntryWithOthersDataStaysAndStaysValid(t *testing.T) {
	for _, theirs := range []string{"<description>mine</description>", `<vlan xmlns="urn:box-extra"><id>7</id></vlan>`, "<limits><burst>1</burst></limits>"} {
		s := newSite(t, "")
		s.apply("a", port("e0", copper+"<mtu>9000</mtu><limits><rate>5</rate></limits>"))
		s.byHand(port("e0", theirs))
		s.release("a")
		s.want(port("e0", copper+theirs))
	}
}

func TestTheLastToLeaveRestores(t *testing.T) {
	base := system("<hostname>old</hostname>")
	for _, order := range [][]string{{"a", "b"}, {"b", "a"}} {
		s := newSite(t, base)
		s.apply("a", system("<hostname>new</hostname>")+port("e0", copper))
		s.apply("b", system("<hostname>new</hostname>")+port("e0", ""))
		s.release(order[0])
		s.want(system("<hostname>new</hostname>") + port("e0", copper))
		s.release(order[1])
		s.want(base)
	}
}

func TestACaseFromAModuleWeDidNotLoadComesBack(t *testing.T) {
	base := system(`<sundial xmlns="urn:box-extra">noon</sundial>`)
	s := newSite(t, base)
	s.apply("a", system("<manual>12:00</manual>"))
	s.apply("a", system("<manual>13:00</manual>"))
	s.release("a")
	s.want(base)
}

func TestACaseThatSomebodyChoseSinceIsNotDisplacedByARelease(t *testing.T) {
	s := newSite(t, system("<manual>12:00</manual>"))
	s.apply("a", system("<server>s</server>"))
	s.byHand(system("<poll>4</poll>"))
	s.release("a")
	s.want(system("<poll>4</poll>"))
}

func TestACorrectedHandEditIsNotRestored(t *testing.T) {
	base := system("<hostname>old</hostname><location>same</location>") + rules("a")
	spec := system("<hostname>new</hostname><location>same</location>") + `<acl nc:operation="replace"><rule><name>b</name></rule></acl>`
	s := newSite(t, base)
	s.apply("a", spec)
	s.byHand(system("<hostname>hand</hostname><location>hand</location>") + rules("rogue"))
	s.apply("a", spec)
	s.release("a")
	s.want(base)
}

func TestAnEntryThatWasDeletedAndRepairedStillPredatesBelay(t *testing.T) {
	base, spec := port("e0", copper+"<mtu>1500</mtu>"), port("e0", copper+"<mtu>9000</mtu>")
	s := newSite(t, base)
	s.apply("a", spec)
	s.byHand(`<ports nc:operation="delete"/>`)
	s.apply("a", spec)
	s.release("a")
	s.want(base)
}

func TestAConflictNamesThePeerAndThePath(t *testing.T) {
	replaced := `<ports nc:operation="replace"><port><name>e0</name>` + copper + `</port></ports>`
	removed := `<ports><port nc:operation="remove"><name>e0</name></port></ports>`
	tests := map[string]struct{ first, second, path string }{
		"values":             {port("e0", copper+"<mtu>1</mtu>"), port("e0", "<mtu>2</mtu>"), "/ports/port[name='e0']/mtu"},
		"cases":              {system("<manual>1</manual>"), system("<poll>1</poll>"), "/system/poll"},
		"after a replace":    {replaced, port("e1", copper), "/ports/port[name='e1']"},
		"a replace":          {port("e0", copper+"<mtu>1</mtu>"), replaced, "/ports/port[name='e0']/mtu"},
		"after a removal":    {removed, port("e0", copper), "/ports/port[name='e0']"},
		"a removal":          {port("e0", copper), removed, "/ports/port[name='e0']"},
		"orders":             {rules("a", "b"), rules("b", "a"), "/acl/rule"},
		"two that are first": {rules(`a yang:insert="first"`), rules(`b yang:insert="first"`), "/acl/rule"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "")
			s.apply("first", tt.first)
			err := s.try("second", config(tt.second))
			if c, ok := errors.AsType[*plan.ConflictError](err); !ok || c.Peer != "first" || c.Path.String() != tt.path {
				t.Fatalf("got %v, want a conflict with first at %s", err, tt.path)
			}
			wantError(t, err, `"first"`, tt.path)
		})
	}
}

func TestTwoSpellingsOfOneValueAreNoConflict(t *testing.T) {
	s := newSite(t, "")
	s.apply("a", port("e0", copper+"<mtu>1500</mtu>"))
	if _, err := s.plan("b", config(port("e0", `<medium xmlns:x="urn:box">x:copper</medium><mtu>+1500</mtu>`))); err != nil {
		t.Fatal(err)
	}
}

func TestAPeersLastEntryStaysLast(t *testing.T) {
	s := newSite(t, "")
	s.apply("default", rules(`deny yang:insert="last"`))
	s.apply("web", rules("http"))
	s.want(rules("http", "deny"))
}

func TestAFaultInTheSpecNamesItsLine(t *testing.T) {
	for spec, want := range map[string]string{
		"<ports>\n<port><mtu>1</mtu></port></ports>":              "line 2: each <port> needs its key <name>",
		system("<hostname>a</hostname>\n<hostname>b</hostname>"):  "line 2: <hostname> contradicts the one on line 1",
		system("<manual>a</manual>\n<poll>1</poll>"):              "<manual> and <poll> are alternatives",
		system("<uptime>1</uptime>"):                              "<uptime> is state data",
		system("text"):                                            "<system> holds elements",
		system("<hostname><a/></hostname>"):                       "<hostname> holds text",
		system(`<tag yang:insert="first">a</tag>`):                "not ordered by the user",
		system(`<location nc:operation="create">a</location>`):    "the device already has it",
		rules(`a yang:insert="after"`):                            "needs a key attribute",
		rules(`a yang:insert="middle"`):                           "is not one of first",
		rules(`a yang:insert="after" yang:key="[name='nobody']"`): "an entry that the device does not have",
	} {
		wantError(t, newSite(t, system("<location>here</location>")).try("a", config(spec)), want)
	}
}

func TestWhatAPlanCouldNotSendIsRefused(t *testing.T) {
	for xml, want := range map[string]string{
		`<acl><rule><name nc:operation="delete">a</name></rule></acl>`: "<name> is a key, and takes no attribute; put operation on <rule>",
		`<acl><rule><name inactive="inactive">a</name></rule></acl>`:   "put inactive on <rule>",
		rules("a", `b yang:key="[name='a']"`):                          "which <rule> lacks",
		system(`<hostname value="h"/>`):                                "which <hostname> lacks",
		rules("a", `a inactive="inactive"`):                            "contradicts",
		rules("a", "b", `b yang:insert="first"`):                       "contradicts",
		system("<hostname>h</hostname>\n- <location>l</location>"):     "holds elements, not text",
	} {
		wantError(t, newSite(t, "").try("a", config(xml)), want)
	}
	s := newSite(t, rules("a"))
	s.apply("a", `<acl><rule nc:operation="delete"><name nc:operation="delete">a</name></rule></acl>`)
	s.want("")
}

func TestCreateAndDeleteCanBeAppliedAgain(t *testing.T) {
	s := newSite(t, system("<location>here</location>"))
	spec := system(`<hostname nc:operation="create">a</hostname><location nc:operation="delete"/>`)
	s.apply("a", spec)
	s.apply("a", spec)
	s.want(system("<hostname>a</hostname>"))
}

func TestADeviceWithoutRemoveGetsDelete(t *testing.T) {
	s := newSite(t, "")
	s.apply("a", system("<hostname>a</hostname>"))
	r := s.request("a", nil)
	r.NoRemove = true
	got := string(xmltree.Append(nil, must(r.Plan(s.reader())).Edit...))
	if want := `<system xmlns="urn:box"><hostname xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete"/></system>`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestPreviewIncludesWhatIsPruned(t *testing.T) {
	s := newSite(t, system("<hostname>old</hostname>"))
	s.apply("a", system("<hostname>a</hostname><location>here</location>"))
	got := lines(must(s.plan("a", config(system("<tag>t</tag>")))).Preview())
	want := []string{`~ /system/hostname: "a" -> "old"`, `- /system/location: "here"`, `+ /system/tag[.='t']`}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestBlameNamesEveryOwner(t *testing.T) {
	s := newSite(t, system("<hostname>old</hostname><location>here</location><tag>t</tag>"))
	s.apply("a", system(`<hostname>new</hostname><tag nc:operation="remove">t</tag>`)+port("e0", copper))
	s.apply("b", system("<hostname>new</hostname><location>here</location>"))
	want := []plan.Ownership{
		{"/system/hostname", []string{"a", "b"}, "overwritten"},
		{"/system/tag[.='t']", []string{"a"}, "removed"},
		{"/system/location", []string{"b"}, "adopted"},
		{"/ports/port[name='e0']", []string{"a"}, "created"},
		{"/ports/port[name='e0']/medium", []string{"a"}, "created"},
	}
	if diff := cmp.Diff(want, plan.Owners(s.ledgers)); diff != "" {
		t.Error(diff)
	}
}

func TestARestoreStopsAtWhatAPeerRemoves(t *testing.T) {
	base := port("e0", copper) + port("e1", copper)
	specs := map[string]string{
		"all": `<ports nc:operation="remove"/>`,
		"one": `<ports><port nc:operation="remove"><name>e0</name></port></ports>`,
	}
	for _, order := range []struct{ first, second, between string }{{"all", "one", port("e1", copper)}, {"one", "all", ""}} {
		s := newSite(t, base)
		s.apply("one", specs["one"])
		s.apply("all", specs["all"])
		s.release(order.first)
		s.want(order.between)
		s.release(order.second)
		s.want(base)
	}
}
