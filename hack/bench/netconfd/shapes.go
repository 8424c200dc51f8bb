package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

// A shape is a way to make the server use memory.
type shape struct {
	name      string
	flags     []string
	unlimited bool // the server has no limit on memory
	send      func(*trial) error
}

const (
	// largeEdit is the number of interfaces in 60 MiB.
	largeEdit = 269_000
	// mostElements is just within the limit of one message.
	mostElements = 3_900_000
	// mostSessions is just within the default limit.
	mostSessions = 250

	readAll     = "<get-config><source><running/></source></get-config>"
	saveStartup = "<copy-config><target><startup/></target><source><running/></source></copy-config>"
	subscribe   = `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`
)

var costlyReads = []string{
	readAll,
	"<get/>",
	`<get-config><source><running/></source><with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all</with-defaults></get-config>`,
	`<get-config><source><running/></source><filter type="xpath" select="//*"/></get-config>`,
	`<get-config><source><running/></source><filter>` + interfacesTag + `<interface><ipv4 xmlns=""><address><ip/></address></ipv4></interface></interfaces></filter></get-config>`,
}

var shapes = []shape{
	{name: "One edit of 60 MiB", unlimited: true, send: sendLargeEdit},
	{name: "One edit of 3.9 million numbers", unlimited: true, send: func(t *trial) error {
		return t.commitOne(editShapes(numbered("<n>%d</n>", 0, mostElements)))
	}},
	{name: "300,000 interfaces in 30 edits", unlimited: true, send: func(t *trial) error { return t.load(300_000) }},
	{name: "One edit of 60 MiB", send: sendLargeEdit},
	{name: "Interfaces until refused, then startup", send: func(t *trial) error {
		return errors.Join(t.fill(func(i int) string { return interfaces(i*20_000, 20_000, "link", false) }),
			t.each(t.client, "<discard-changes/>", saveStartup, readAll, "<get/>"))
	}},
	{name: "Tiny entries until refused", send: func(t *trial) error { return t.fillList("n") }},
	{name: "Tiny ordered entries until refused", send: func(t *trial) error { return t.fillList("o") }},
	{name: "Bare interfaces of belay-device until refused", flags: []string{"--module=belay-device"}, send: sendBareInterfaces},
	{name: "An index, then data until refused", send: sendIndexed},
	{name: "Long values until refused", send: sendLongValues},
	{name: "Millions of empty elements", send: func(t *trial) error {
		empty := strings.Repeat("<a/>", mostElements)
		return t.each(t.client, "<get><filter>"+empty+"</filter></get>", editShapes("<any>"+empty+"</any>"), editShapes("<any>text"+empty+"</any>"))
	}},
	{name: "Checkpoints, candidate and startup", send: sendVersions},
	{name: "250 sessions send 4 MiB each", send: func(t *trial) error {
		edit := interfaces(0, 18_000, "link", false)
		return t.crowd(mostSessions, func(int) []string { return []string{edit} })
	}},
	{name: "16 sessions send 60 MiB each", send: func(t *trial) error {
		edit := interfaces(0, largeEdit, "link", false)
		return t.crowd(16, func(int) []string { return []string{edit} })
	}},
	{name: "40 sessions read 100,000 interfaces", send: sendReads},
	{name: "The same as Junos", flags: []string{"--dialect=junos"}, send: sendReads},
	{name: "The same as Huawei", flags: []string{"--dialect=huawei"}, send: sendReads},
}

func editShapes(content string) string {
	return bare.Edit(`<shapes xmlns="urn:belay:shapes">` + content + "</shapes>")
}

func sendLargeEdit(t *trial) error { return t.commitOne(interfaces(0, largeEdit, "link", false)) }

// commitOne commits an edit that must be accepted.
func (t *trial) commitOne(edit string) error {
	t.editSize = float64(len(edit)) / (1 << 20)
	_, err := t.client.Call(edit, "<commit/>")
	t.accepted.Add(2)
	return err
}

// load commits interfaces, 10,000 at a time. They must be accepted.
func (t *trial) load(count int) error {
	for first := 0; first < count; first += 10_000 {
		if _, err := t.client.Call(interfaces(first, 10_000, "link", false), "<commit/>"); err != nil {
			return err
		}
		t.accepted.Add(2)
	}
	return nil
}

// numbered repeats a format with one number after another.
func numbered(format string, first, count int) string {
	var b strings.Builder
	for i := range count {
		fmt.Fprintf(&b, format, first+i)
	}
	return b.String()
}

// fillList starts with all that one message can hold, goes on in parts, and ends by deleting them, while a subscriber reads nothing.
func (t *trial) fillList(name string) error {
	entries := func(first, count int) string { return editShapes(numbered("<"+name+">%d</"+name+">", first, count)) }
	subscriber, err := t.daemon.Login(t.ctx)
	if err != nil {
		return err
	}
	defer subscriber.Close()
	const part = 300_000
	err = errors.Join(t.each(subscriber, subscribe), t.each(t.client, entries(0, mostElements), "<discard-changes/>"),
		t.fill(func(i int) string { return entries(i*part, part) }))
	if err != nil {
		return err
	}
	_, err = t.client.Call("<discard-changes/>", bare.Edit(`<shapes xmlns="urn:belay:shapes" nc:operation="delete"/>`),
		"<commit><confirmed/></commit>", "<cancel-commit/>")
	return err
}

// sendBareInterfaces fills the model that the chart serves, for which the simulation keeps counters.
func sendBareInterfaces(t *trial) error {
	const part = 100_000
	return t.fill(func(i int) string {
		return bare.Edit(`<interfaces xmlns="urn:belay:device">` + numbered("<interface><name>e%d</name></interface>", i*part, part) + "</interfaces>")
	})
}

// sendIndexed has the server drop a large index for the sake of other data. A start would need both.
func sendIndexed(t *trial) error {
	const targets, part = 500_000, 10_000
	if err := t.commitOne(editShapes(numbered("<target><k>%d</k><v>%[1]d</v></target>", 0, targets) + "<reference>0</reference>")); err != nil {
		return err
	}
	text := "<text>%d" + strings.Repeat("x", 1000) + "</text>"
	return t.fill(func(i int) string { return editShapes(numbered(text, i*part, part)) })
}

// sendLongValues sends one value as long as a message, and then many of 1 MiB. The first of those take five
// times their length on disk.
func sendLongValues(t *trial) error {
	values := func(first, count, size int, character string) string {
		var b strings.Builder
		for i := range count {
			fmt.Fprintf(&b, "<text>%d<![CDATA[%s]]></text>", first+i, strings.Repeat(character, size))
		}
		return editShapes(b.String())
	}
	const part = 30
	return errors.Join(t.each(t.client, values(0, 1, 60<<20, "&"), values(0, part, 1<<20, "&")),
		t.fill(func(i int) string { return values((i+1)*part, part, 1<<20, "x") }))
}

// sendVersions keeps a checkpoint of each version of a configuration, which shares little with the others.
func sendVersions(t *trial) error {
	for version := range 10 {
		edit := interfaces(0, 100_000, fmt.Sprint("version ", version), false)
		if err := t.each(t.client, edit, "<commit/>", "<checkpoint/>"); err != nil {
			return err
		}
		if version == 0 {
			if err := t.each(t.client, saveStartup); err != nil {
				return err
			}
		}
	}
	_, err := t.client.Call("<discard-changes/>", "<rollback><count>0</count></rollback>")
	return err
}

func sendReads(t *trial) error {
	if err := t.load(100_000); err != nil {
		return err
	}
	return t.crowd(40, func(i int) []string { return []string{costlyReads[i%len(costlyReads)]} })
}
