package tree

import (
	"strings"
	"testing"
)

func editTop(tb testing.TB, root *Node, xml string, opts EditOptions) (*Node, Errors) {
	tb.Helper()
	return Edit(sample(), root, elements(tb, "<top>"+xml+"</top>"), opts)
}

func TestEditFollowsTheRFCs(t *testing.T) {
	const portA = "<port><id>a</id><note>old</note><limits><rate>1</rate></limits></port>"
	rule := func(attrs, number string) string {
		return "<rule" + attrs + "><chain>in</chain><number>" + number + "</number></rule>"
	}
	for _, c := range []struct {
		name               string
		op                 Operation
		before, edit, want string
	}{
		{"merge keeps the rest", "", portA, "<port><id>a</id><note>new</note></port>", strings.Replace(portA, "old", "new", 1)},
		{"a key can come last", "", "", "<port><note>n</note><id>a</id></port>", "<port><id>a</id><note>n</note></port>"},
		{"keys are compared in canonical form", "", rule("", "7"), rule(` nc:operation="delete"`, "+07"), ""},
		{"replace drops the rest", "", portA, `<port nc:operation="replace"><id>a</id></port>`, short("port:a")},
		{"replace of a leaf-list entry keeps the others", "", short("tag:a"), `<tag nc:operation="replace">b</tag>`, short("tag:a tag:b")},
		{"delete needs no valid value", "", "<mtu>100</mtu>", `<mtu nc:operation="delete"/>`, ""},
		{"remove allows absence", "", "", `<port nc:operation="remove"><id>a</id></port>`, ""},
		{"an emptied container goes", "", portA, `<port><id>a</id><limits><rate nc:operation="delete"/></limits></port>`, "<port><id>a</id><note>old</note></port>"},
		{"an emptied presence container stays", "", "<log><level>1</level></log>", `<log><level nc:operation="delete"/></log>`, "<log/>"},
		{"a default can be created", "", "", `<mtu nc:operation="create">1500</mtu>`, "<mtu>1500</mtu>"},
		{"the default attribute unsets", "", "<mtu>100</mtu>", `<mtu wd:default="true">1500</mtu>`, ""},
		{"none changes nothing", OpNone, portA, "<name>n</name><port><id>a</id><note>new</note></port>", portA},
		{"none passes through absent containers", OpNone, "", `<name nc:operation="create">n</name>`, "<name>n</name>"},
		{"none does not switch the case", OpNone, "<udp-port>1</udp-port>", "<tls/><tcp-port>2</tcp-port>", "<udp-port>1</udp-port>"},
		{"replace sets the order", OpReplace, short("server:a server:b server:c"), short("server:c server:a"), short("server:c server:a")},
		{"replace joins two halves", OpReplace, short("tag:z"), short("tag:a </top><top> tag:b"), short("tag:a tag:b")},
		{"merge keeps the order", "", short("server:b server:a"), short("server:c server:b"), short("server:b server:a server:c")},
		{"insert first", "", short("server:a server:b"), `<server yang:insert="first">b</server>`, short("server:b server:a")},
		{"insert last", "", short("server:a server:b"), `<server yang:insert="last">a</server>`, short("server:b server:a")},
		{"insert before", "", short("server:a server:b"), `<server yang:insert="before" yang:value="b">c</server>`, short("server:a server:c server:b")},
		{"insert after by keys", "", rule("", "1") + rule("", "2"), rule(` yang:insert="after" yang:key="[s:number='01'] [ chain = 'in' ]"`, "3"), rule("", "1") + rule("", "3") + rule("", "2")},
		{"a case removes the others", "", "<tcp-port>1</tcp-port><plain/>", "<udp-port>2</udp-port>", "<udp-port>2</udp-port>"},
		{"an inner case keeps the outer", "", "<tcp-port>1</tcp-port><plain/>", "<tls><cert>c</cert></tls>", "<tcp-port>1</tcp-port><tls><cert>c</cert></tls>"},
		{"one case is deleted beside another", "", "<plain/>", `<plain nc:operation="delete"/><udp-port>2</udp-port>`, "<udp-port>2</udp-port>"},
		{"one case is deleted after another is set", "", "<plain/>", `<udp-port>2</udp-port><plain nc:operation="delete"/>`, "<udp-port>2</udp-port>"},
		{"anydata is replaced whole", "", "<blob><a/></blob>", `<blob nc:operation="merge"><b/></blob>`, `<blob xmlns="urn:sample"><b/></blob>`},
	} {
		t.Run(c.name, func(t *testing.T) {
			before := top(t, c.before)
			text := before.String()
			got, errs := editTop(t, before, c.edit, EditOptions{DefaultOperation: c.op})
			if errs != nil {
				t.Fatal(errs)
			}
			expect(t, inTop(got), c.want)
			expect(t, before.String(), text)
		})
	}
}

func TestEditErrorsHaveTagPathAndInfo(t *testing.T) {
	before := top(t, short("port:a server:a"))
	for edit, want := range map[string]string{
		`<port nc:operation="create"><id>a</id></port>`:   "data-exists port[id='a']",
		`<server nc:operation="create">a</server>`:        "data-exists server[.='a']",
		`<port nc:operation="delete"><id>b</id></port>`:   "data-missing port[id='b']",
		`<mtu nc:operation="delete"/>`:                    "data-missing mtu",
		`<port><note>n</note></port>`:                     "missing-element port id",
		`<port><id nc:operation="delete">a</id></port>`:   "bad-attribute port[id='a']/id id operation",
		`<port><id>a</id><id>b</id></port>`:               "bad-element port[id='a']/id id",
		`<port><id>a</id><status>up</status></port>`:      "unknown-element port[id='a']/status status",
		`<rule><number>x</number><chain>c</chain></rule>`: "invalid-value rule[chain='c'][number='x']/number number",
		`<mtu>1</mtu>`:                                                "invalid-value mtu-range mtu mtu",
		`<mtu wd:default="true">100</mtu>`:                            "invalid-value mtu mtu",
		`<name><b/></name>`:                                           "unknown-element name b",
		`<log>on</log>`:                                               "bad-element log log",
		`<mut/>`:                                                      "unknown-element /sample:top mut",
		`<mtu xmlns="urn:x"/>`:                                        "unknown-namespace /sample:top mtu urn:x",
		`<name nc:operation="none"/>`:                                 "bad-attribute name name operation",
		`<name yang:operation="delete"/>`:                             "unknown-attribute name name operation",
		`<name operation="delete" nc:operation="merge"/>`:             "bad-attribute name name operation",
		`<tag yang:insert="first">a</tag>`:                            "unknown-attribute tag[.='a'] tag insert",
		`<server yang:insert="middle">b</server>`:                     "bad-attribute server[.='b'] server insert",
		`<server yang:insert="after">b</server>`:                      "missing-attribute server[.='b'] server value",
		`<server yang:insert="after" yang:value="z">b</server>`:       "bad-attribute missing-instance server[.='b'] server value",
		`<server yang:insert="after" yang:key="a">b</server>`:         "unknown-attribute server[.='b'] server key",
		`<server yang:insert="last" nc:operation="remove">a</server>`: "bad-attribute server[.='a'] server insert",
		`<log wd:default="true"/>`:                                    "invalid-value log log default",
		`<name colour="red"/>`:                                        "unknown-attribute name name colour",
		`<udp-port>1</udp-port><tls><cert>c</cert></tls>`:             "bad-element tls tls",
		`<name>n</name><tag nc:operation="delete">x</tag><nothing/>`:  "data-missing tag[.='x']",
	} {
		got, errs := editTop(t, before, edit, EditOptions{})
		if len(errs) != 1 || got != before {
			t.Errorf("%s: got %s with errors %v, want no change and one error", edit, got, errs)
			continue
		}
		expect(t, brief(errs[0]), want)
	}
}

func TestNoneNeedsTheLevelsToExist(t *testing.T) {
	_, errs := editTop(t, Empty(sample()), `<port><id>a</id><note nc:operation="merge">n</note></port>`, EditOptions{DefaultOperation: OpNone})
	expect(t, brief(errs[0]), "data-missing port[id='a']")
}

func TestContinueOnErrorAppliesTheRestAndKeepsWhatFailed(t *testing.T) {
	got, errs := editTop(t, top(t, "<mtu>100</mtu><big>1</big>"), short("<mtu>1</mtu> port:a <port/> tag:t"),
		EditOptions{DefaultOperation: OpReplace, ContinueOnError: true})
	expect(t, inTop(got), short("<mtu>100</mtu> tag:t port:a"))
	expect(t, len(errs), 2)
}

func TestEditThatChangesNothingReturnsTheSameRoot(t *testing.T) {
	xml := short("<name>n</name> server:b server:a port:a <blob><a/></blob>")
	before := top(t, xml)
	for _, op := range []Operation{OpMerge, OpReplace, OpNone} {
		if got, errs := editTop(t, before, xml, EditOptions{DefaultOperation: op}); got != before || errs != nil {
			t.Errorf("%s made a new root, with errors %v", op, errs)
		}
	}
}
