package tree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
)

func decodeJSON(tb testing.TB, d Decoder, members string) (*Node, Errors) {
	tb.Helper()
	d.Schema = sample()
	return d.JSON([]byte(`{"sample:top":{` + members + `}}`))
}

func TestJSONIsThatOfRFC7951(t *testing.T) {
	root := top(t, `<name>"&lt;\&#10;é</name><mtu>100</mtu><big>1</big><flag/><either>1</either><tag>a</tag>`+
		`<port><id>a</id><medium>m:radio</medium><m:ip/></port><reading>2</reading><reading>1</reading>`)
	expect(t, string(AppendJSON(nil, root)), `{"sample:top":{"name":"\"<\\\né","mtu":100,"big":"1","flag":[null],"either":1,"tag":["a"],`+
		`"port":[{"id":"a","medium":"sample-more:radio","sample-more:ip":{}}],"reading":[2,1]}}`)
	checkCodecs(t, root)
}

func lineAndBrief(errs Errors) string {
	var all []string
	for _, e := range errs {
		all = append(all, fmt.Sprint(e.Line, " ", brief(e)))
	}
	return strings.Join(all, "\n")
}

func TestDecodingReportsEveryFaultWithItsLine(t *testing.T) {
	const want = `1 unknown-element /sample:top nmae
2 invalid-value mtu-range mtu mtu
3 missing-element port id
4 unknown-element port[id='a']/status status
5 bad-element port[id='a'] port
6 invalid-value rule[chain='c'][number='300']/number number
7 bad-element plain plain
8 bad-element big big`
	fromXML, xmlErrs := Decoder{Schema: sample()}.XML(elements(t, `<top><nmae/>
		<mtu>1</mtu>
		<port/>
		<port><status>up</status><id>a</id></port>
		<port><id>a</id></port>
		<rule><chain>c</chain><number>300</number></rule>
		<udp-port>1</udp-port><plain/>
		<big>1</big><big>2</big></top>`))
	fromJSON, jsonErrs := decodeJSON(t, Decoder{}, `"nmae": "",
		"mtu": 1,
		"port": [{},
		{"status": "up", "id": "a"},
		{"id": "a"}],
		"rule": [{"chain": "c", "number": 300}],
		"udp-port": 1, "plain": [null],
		"big": "1", "big": "2"`)
	for _, errs := range []Errors{xmlErrs, jsonErrs} {
		expect(t, lineAndBrief(errs), want)
		expect(t, errs[0].Error(), `line 1: /sample:top: container top has no node "nmae"; did you mean "name"?`)
	}
	expect(t, Equal(fromXML, fromJSON), true)
	expect(t, fromXML.Get("top", "mtu").Value().String(), "1")
}

func TestAWrongNamespaceGetsTheRightOne(t *testing.T) {
	_, errs := Decoder{Schema: sample()}.XML([]*xmltree.Element{xmltree.New("", "top")})
	expect(t, errs.Error(), `the top level has no node "top"; did you mean <top xmlns="urn:sample">?`)
	_, errs = Decoder{Schema: sample()}.JSON([]byte(`{"top":{}}`))
	expect(t, errs.Error(), `line 1: the top level has no node "top"; did you mean "sample:top"?`)
}

func TestMalformedJSONIsRefused(t *testing.T) {
	for members, want := range map[string]string{
		"\n\"name\": \"a\",\n": "3 malformed-message /",
		"\n\"name\": \"\xff\"": "2 malformed-message /",
		"}} {{":                "1 malformed-message /",
		`"markup":` + strings.Repeat("[", 300) + strings.Repeat("]", 300): "1 malformed-message /",
		`"port": {"id": "a"}`: "1 bad-element port port",
		`"log": []`:           "1 bad-element log log",
		`"name": null`:        "1 invalid-value name name",
		`"mtu": "100"`:        "1 invalid-value mtu mtu",
		`"@name": {}`:         "1 unknown-attribute /sample:top @name",
		`"other:name": ""`:    "1 unknown-namespace /sample:top name other",
		`"blob": {"a b": 1}`:  "1 bad-element blob blob",
	} {
		_, errs := decodeJSON(t, Decoder{}, members)
		expect(t, lineAndBrief(errs), want)
	}
}

func TestLooseJSONTakesWhatYAMLGives(t *testing.T) {
	root, errs := decodeJSON(t, Decoder{Loose: true}, `"mtu": "100", "big": 1, "flag": null, "port": [{"id": 7, "ip": null}]`)
	expect(t, errs.Err(), nil)
	expect(t, inTop(root), `<mtu>100</mtu><big>1</big><flag/><port><id>7</id><ip xmlns="urn:more"/></port>`)
}

func TestEmptyContainersAreDroppedButNotUnseen(t *testing.T) {
	var seen []string
	d := Decoder{Schema: sample(), OnVoid: func(p Path, line int) { seen = append(seen, fmt.Sprint(line, " ", p)) }}
	root, errs := d.XML(elements(t, "<top><port><id>a</id>\n<limits/></port></top>"))
	expect(t, errs.Err(), nil)
	expect(t, inTop(root), short("port:a"))
	expect(t, strings.Join(seen, ", "), "2 /sample:top/port[id='a']/limits")

	const twoCases = `"tls": {}, "udp-port": 1`
	_, errs = decodeJSON(t, Decoder{}, twoCases)
	expect(t, lineAndBrief(errs), "1 bad-element udp-port udp-port")
	root, _ = decodeJSON(t, Decoder{Loose: true}, twoCases)
	expect(t, inTop(root), "<udp-port>1</udp-port>")
}

func TestErrorsAreBounded(t *testing.T) {
	root, errs := Decoder{Schema: sample()}.XML(elements(t, strings.Repeat("<x/>", maxErrors+50)+"<motd>m</motd>"))
	expect(t, len(errs), maxErrors+1)
	expect(t, errs[maxErrors].Tag, TagTooBig)
	expect(t, root.Get("motd").Value().String(), "m")
	root, _ = editTop(t, Empty(sample()), strings.Repeat("<port/>", maxErrors+50)+short("port:a"), EditOptions{ContinueOnError: true})
	expect(t, inTop(root), short("port:a"))
}

func TestLinesLeadToANodeOrItsNearestAncestor(t *testing.T) {
	lines := Lines{}
	root, _ := Decoder{Schema: sample(), Lines: lines}.XML(elements(t,
		"<top>\n<port><id>b</id><note>n</note></port>\n<port><id>a</id>\n<note>n</note></port>\n<server>s</server></top>"))
	for text, want := range map[string]int{
		"/top/port[id='b']/note": 2, "/top/port[id='a']/note": 4, "/top/port[id='a']/limits/rate": 3, "/top/server[.='s']": 5, "/top/rule": 1, "/motd": 0,
	} {
		expect(t, fmt.Sprint(text, lines.Of(root, path(t, text))), fmt.Sprint(text, want))
	}
}

func TestAnydataKeepsItsContentAndConverts(t *testing.T) {
	for _, c := range [][2]string{
		{`<blob xmlns="urn:sample"><top><mtu>100</mtu><tag>a</tag></top></blob>`, `"blob":{"sample:top":{"mtu":100,"tag":["a"]}}`},
		{`<blob xmlns="urn:sample"><a xmlns="urn:more"><b>1</b><b>2</b></a><c xmlns="urn:x"/></blob>`, `"blob":{"sample-more:a":{"b":["1","2"]},"urn:x:c":""}`},
		{`<blob xmlns="urn:sample"/>`, `"blob":{}`},
		{`<markup xmlns="urn:sample">text</markup>`, `"markup":"text"`},
	} {
		fromXML := top(t, c[0])
		fromJSON, errs := decodeJSON(t, Decoder{}, c[1])
		expect(t, errs.Err(), nil)
		expect(t, inTop(fromJSON), c[0])
		expect(t, string(AppendJSON(nil, fromXML)), `{"sample:top":{`+c[1]+`}}`)
	}
	mixed := top(t, `<markup>a <b x="m:radio">b</b> c</markup>`).Get("top", "markup")
	expect(t, mixed.Content().String(), `<markup xmlns="urn:sample">a <b xmlns:m="urn:more" x="m:radio">b</b> c</markup>`)
}

func TestOperationsAreFoundAndTheirContentIsRead(t *testing.T) {
	for xml, want := range map[string]string{
		"<ping><host>h</host></ping>":                                       `/sample:ping {"host":"h"}`,
		"<alarm><text>t</text></alarm>":                                     `/sample:alarm {"text":"t"}`,
		"<top><port><id>a</id><reset><delay>1</delay></reset></port></top>": `/sample:top/port[id='a']/reset {"delay":1}`,
		"<top><port><id>a</id><reset><delay>x</delay></reset></port></top>": "1 invalid-value port[id='a']/reset/delay delay",
		"<top><port><reset/></port></top>":                                  "1 missing-element port id",
		"<top><port><id>a</id></port></top>":                                "1 missing-element port[id='a'] port",
		"<top><port><id>a</id><reset/><reset/></port></top>":                "1 bad-element port[id='a'] reset",
		"<pong/>": "1 unknown-element / pong",
	} {
		op, content, errs := Decoder{Schema: sample()}.Operation(elements(t, xml)[0])
		got := fmt.Sprintf("%s %s", op, AppendJSON(nil, content))
		if errs != nil {
			got = lineAndBrief(errs)
		}
		expect(t, got, want)
	}
}

func TestAnEntryIsReadAtItsPath(t *testing.T) {
	d, at := Decoder{Schema: sample()}, path(t, "/top/port[id='a']")
	entry, errs := d.XMLAt(at, elements(t, "<note>n</note>"))
	expect(t, errs.Err(), nil)
	expect(t, entry.String(), `<port xmlns="urn:sample"><id>a</id><note>n</note></port>`)
	_, errs = d.JSONAt(at, []byte(`{"id":"b"}`))
	expect(t, lineAndBrief(errs), "0 invalid-value port[id='a'] id")
}

func TestWriteXMLStreamsAndReportsAFailedWrite(t *testing.T) {
	root := loadPorts(t, 2000)
	var out bytes.Buffer
	expect(t, WriteXML(&out, root), nil)
	expect(t, out.String() == root.String(), true)
	r, w := io.Pipe()
	expect(t, r.Close(), nil)
	expect(t, errors.Is(WriteXML(w, root), io.ErrClosedPipe), true)
}

// FuzzDecode gives its input to everything that reads one.
func FuzzDecode(f *testing.F) {
	f.Add(`<top><port nc:operation="replace"><id>a</id><m:ip/></port><server yang:insert="after" yang:value="s">b</server><blob><top/></blob></top>`)
	f.Add(`<top><rule yang:insert="before" yang:key="[chain='c'][number='1']"><chain>c</chain><number>2</number></rule><mtu wd:default="1">1500</mtu></top>`)
	f.Add(`{"sample:top":{"port":[{"id":"a"}],"flag":[null],"blob":{"a:b":[1,{}]},"markup":[1],"event":[{}],"reading":[1]}}`)
	f.Add(`/sample:top/rule[chain="'"][number='1']/note`)
	base := top(f, short("server:s port:a <rule><chain>c</chain><number>1</number></rule><plain/><blob><a/></blob>"))
	f.Fuzz(func(t *testing.T, input string) {
		d := Decoder{Schema: sample(), State: true}
		if p, err := ParsePath(sample(), input); err == nil {
			expect(t, path(t, p.String()).Contains(p), true)
		}
		if root, errs := d.JSON([]byte(input)); errs == nil {
			_, errs = d.XML(Elements(root))
			expect(t, errs.Err(), nil)
			checkDiff(t, base, root)
		}
		wrapper, err := xmltree.Parse([]byte(configStart + input + "</config>"))
		if err != nil {
			return
		}
		if root, errs := d.XML(wrapper.Children); errs == nil {
			checkDiff(t, base, root)
		}
		for _, el := range wrapper.Children {
			_, _, _ = d.Operation(el)
		}
		edited, _ := Edit(sample(), base, wrapper.Children, EditOptions{ContinueOnError: true})
		checkDiff(t, base, edited)
		view := View{Defaults: ReportAll}
		expect(t, view.Filter(base, wrapper.Children).String(), View{}.Filter(view.Of(base), wrapper.Children).String())
	})
}
