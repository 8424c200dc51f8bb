package junos_test

import (
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func parse(t *testing.T, text string) []*xmltree.Element {
	t.Helper()
	elements, err := xmltree.ParseAll([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return elements
}

func text(elements []*xmltree.Element) string { return string(xmltree.Append(nil, elements...)) }

const (
	ownKeys   = `<route-filter><address>198.51.100.0/24</address><upto>/28</upto><accept/></route-filter><community><add/><community-name>c</community-name></community>`
	modelKeys = `<route-filter><address>198.51.100.0/24</address><choice-ident>upto</choice-ident><choice-value>/28</choice-value><accept/></route-filter>` +
		`<community><choice-ident>add</choice-ident><choice-value/><community-name>c</community-name></community>`
	normal = `<configuration xmlns="` + junos.Namespace + `"><policy-options>` + modelKeys + `</policy-options></configuration>`
)

func TestEveryFormHasOneNormalForm(t *testing.T) {
	for _, form := range []string{
		normal,
		`<configuration><policy-options>` + ownKeys + `</policy-options></configuration><cli><banner/></cli>`,
		`<configuration xmlns="` + junos.Namespace + `"><undocumented><policy-options>` + ownKeys + `</policy-options></undocumented></configuration>`,
		`<configuration xmlns="http://yang.juniper.net/yang/1.1/jc/configuration/junos-es/17.3R2.10"><policy-options>` + ownKeys + `</policy-options></configuration>`,
		`<configuration xmlns="http://yang.juniper.net/junos-qfx/conf/root" xmlns:junos="http://xml.juniper.net/junos/23.4R2/junos" junos:commit-user="a">` +
			`<policy-options xmlns="http://yang.juniper.net/junos-qfx/conf/policy-options">` + strings.Replace(modelKeys, "<choice-value/>", "", 1) + `</policy-options></configuration>`,
	} {
		if got := text(junos.Normalize(parse(t, form))); got != normal {
			t.Errorf("%s\ngives %s", form, got)
		}
	}
}

func TestOtherConfigurationIsLeftAlone(t *testing.T) {
	const other = `<configuration xmlns="urn:other"><undocumented><a/></undocumented></configuration><cli>x</cli>`
	if got := text(junos.Form{}.Edit(junos.Normalize(parse(t, other)))); got != other {
		t.Errorf("got %s", got)
	}
}

func TestEachDeviceGetsItsOwnForm(t *testing.T) {
	modules := junos.Form{Modules: map[string]string{junos.Root: "urn:root", "policy-options": "urn:policy"}}
	commented := `<configuration><junos:comment xmlns:junos="` + junos.NSAttributes + `">/* why */</junos:comment><system/></configuration>`
	for want, got := range map[string][]*xmltree.Element{
		`<configuration><policy-options>` + ownKeys + `</policy-options></configuration>`:                                       junos.Form{}.Edit(parse(t, normal)),
		`<configuration><policy-options><route-filter/><community/></policy-options></configuration>`:                           junos.Form{}.Filter(parse(t, normal)),
		`<configuration xmlns="urn:root"><policy-options xmlns="urn:policy">` + modelKeys + `</policy-options></configuration>`: modules.Edit(parse(t, normal)),
		commented: junos.Form{}.Edit(junos.Normalize(parse(t, commented))),
	} {
		if text(got) != want {
			t.Errorf("got  %s\nwant %s", text(got), want)
		}
	}
}
