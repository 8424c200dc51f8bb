package tree

import (
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
)

func TestSubtreeFiltersSelectAsRFC6241Says(t *testing.T) {
	const (
		a = `<port><id>a</id><note>x</note><limits><rate>1</rate></limits></port>`
		b = `<port><id>b</id><note>y</note><note xmlns="urn:more">z</note></port>`
	)
	all := short("<name>n</name> tag:p tag:q server:t server:s") + a + b + `<blob xmlns="urn:sample"><u k="1"/><u k="2"/></blob>`
	root := top(t, all)
	for filter, want := range map[string]string{
		"":                                 all,
		"<port/>":                          a + b,
		"<port> </port>":                   a + b,
		"<port><id/></port>":               short("port:a port:b"),
		"<port><id> b </id></port>":        b,
		"<port><note>x</note></port>":      a,
		short("port:b port:a port:b"):      a + b,
		"<port><id>a</id><note/></port>":   "<port><id>a</id><note>x</note></port>",
		"<port><id>b</id><limits/></port>": short("port:b"),
		"<port><id>a</id><note/></port><port><id>a</id><limits/></port>": a,
		`<port><id>b</id><note xmlns=""/></port>`:                        b,
		"<port><id>a</id><note>y</note></port>":                          "",
		"<port><id>c</id></port>":                                        "",
		"<name>other</name><port/>":                                      "",
		"<name>n</name>":                                                 all,
		"<name/>" + short("tag:q server:s server:t"):                     short("<name>n</name> tag:q server:t server:s"),
		`<name xmlns="urn:more"/><nothing/>`:                             "",
		`<name colour="red"/>`:                                           "",
		"<name><deeper/></name>":                                         "",
		`<blob><u k="2"/></blob>`:                                        `<blob xmlns="urn:sample"><u k="2"/></blob>`,
	} {
		parsed := elements(t, "<top>"+filter+"</top>")
		got := View{}.Filter(root, parsed)
		expect(t, filter+" → "+inTop(got), filter+" → "+want)
		expect(t, string(xmltree.Append(nil, FilterElements(Elements(root), parsed)...)), string(xmltree.Append(nil, Elements(got)...)))
	}
	expect(t, View{}.Filter(root, nil).IsEmpty(), true)
}

func TestFiltersUseTheSchema(t *testing.T) {
	root := top(t, "<port><id>a</id><medium>s:fibre</medium><limits><rate>1</rate></limits></port>"+short("port:b"))
	for filter, want := range map[string]string{
		"<port><limits/></port>":                                          "<port><id>a</id><limits><rate>1</rate></limits></port>",
		"<port><limits><rate>+01</rate></limits></port>":                  "<port><id>a</id><limits><rate>1</rate></limits></port>",
		"<port><limits><rate>many</rate></limits></port>":                 "",
		`<port><id/><medium xmlns:o="urn:sample">o:fibre</medium></port>`: `<port><id>a</id><medium xmlns:s="urn:sample">s:fibre</medium></port>`,
	} {
		expect(t, inTop(View{}.Filter(root, elements(t, "<top>"+filter+"</top>"))), want)
	}
}

func TestDefaultsModes(t *testing.T) {
	const tag = ` xmlns:wd="` + defaultsNamespace + `" wd:default="true"`
	never := func(p Path) bool { return p.String() != "/sample:top/extra" }
	for _, c := range []struct {
		view       View
		data, want string
	}{
		{View{Defaults: Explicit}, "<mtu>1500</mtu>", "<mtu>1500</mtu>"},
		{View{Defaults: Trim}, "<mtu>1500</mtu><log><level>3</level></log><port><id>a</id><limits><rate>100</rate></limits></port>", short("<log/> port:a")},
		{View{Defaults: Trim}, "<lookup><domain>b</domain><domain>a</domain><source>a</source><source>b</source></lookup>",
			"<lookup><source>a</source><source>b</source></lookup>"},
		{View{Defaults: ReportAll, When: never}, "<lookup><domain>a</domain></lookup>",
			"<mtu>1500</mtu><lookup><domain>a</domain><source>b</source><source>a</source></lookup><udp-port>53</udp-port>"},
		{View{Defaults: ReportAll}, "", "<mtu>1500</mtu><udp-port>53</udp-port><extra>7</extra>"},
		{View{Defaults: ReportAll, When: never}, "<log/><plain/>", "<mtu>1500</mtu><log><level>3</level></log><tcp-port>853</tcp-port><plain/>"},
		{View{Defaults: ReportAll, When: never, State: true}, short("port:a"),
			"<mtu>1500</mtu><port><id>a</id><limits><rate>100</rate></limits><status>up</status></port><udp-port>53</udp-port>"},
		{View{Defaults: ReportAllTagged, When: never}, "<mtu>1500</mtu>", "<mtu>1500</mtu><udp-port*>53</udp-port>"},
	} {
		root := top(t, c.data)
		before := root.String()
		want := strings.ReplaceAll(c.want, "*", tag)
		expect(t, inTop(c.view.Of(root)), want)
		expect(t, inTop(c.view.Filter(root, elements(t, "<top/>"))), want)
		expect(t, root.String(), before)
	}
}

func TestFiltersSeeTheDefaultsOfTheMode(t *testing.T) {
	root := top(t, short("port:a <port><id>b</id><limits><rate>100</rate></limits></port> <port><id>c</id><limits><rate>1</rate></limits></port>"))
	filter := elements(t, "<top><port><limits><rate>100</rate></limits></port></top>")
	for mode, want := range map[DefaultsMode]int{Trim: 0, Explicit: 1, ReportAll: 2} {
		expect(t, strings.Count(View{Defaults: mode}.Filter(root, filter).String(), "<rate>100</rate>"), want)
	}
	expect(t, View{Defaults: ReportAll}.Filter(top(t, "<tls><cert>c</cert></tls>"), elements(t, "<top><udp-port/></top>")).IsEmpty(), true)
}
