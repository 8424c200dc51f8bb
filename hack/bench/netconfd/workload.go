package main

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

const (
	interfacesNamespace = "urn:ietf:params:xml:ns:yang:ietf-interfaces"
	interfacesTag       = `<interfaces xmlns="` + interfacesNamespace + `" xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">`
	backupLeaf          = `<backup xmlns="urn:belay:bench">eth%d</backup>`
)

// A workload is what one client asks of one server.
type workload struct {
	entries int
	// constrained adds the leaf of bench-constraints to every entry.
	constrained bool
	client      *bare.Client
	round       int
	// reply is that of the last read, until check has seen that it has the entries wanted.
	reply  []byte
	wanted int
}

// config returns the edit-config that load sends.
func (w *workload) config() string { return interfaces(0, w.entries, "link", w.constrained) }

// interfaces returns an edit-config of so many entries, whose descriptions start with a word.
func interfaces(first, count int, word string, constrained bool) string {
	var b strings.Builder
	for i := first; i < first+count; i++ {
		fmt.Fprintf(&b, `<interface><name>eth%d</name><description>%s %[1]d</description><type>t:ethernetCsmacd</type>`+
			`<ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"><address><ip>10.%[3]d.%d.%d</ip><prefix-length>31</prefix-length></address></ipv4>`,
			i, word, i>>15, i>>7&255, i<<1&255)
		if constrained {
			fmt.Fprintf(&b, backupLeaf, first+(i+1)%count)
		}
		b.WriteString("</interface>")
	}
	return bare.Edit(interfacesTag + b.String() + "</interfaces>")
}

func (w *workload) load(config string) error {
	_, err := w.client.Call(config, "<commit/>")
	return err
}

// pick returns another entry each time, from all over the list.
func (w *workload) pick() int {
	w.round++
	return w.round * 7919 % w.entries
}

// oneLeaf returns an edit that always changes something, and under constraints
// the leaf that has them.
func (w *workload) oneLeaf() string {
	i := w.pick()
	leaf := fmt.Sprintf("<description>round %d</description>", w.round)
	if w.constrained {
		leaf = fmt.Sprintf(backupLeaf, (i+2+w.round%(w.entries-3))%w.entries)
	}
	return bare.Edit(fmt.Sprintf("%s<interface><name>eth%d</name>%s</interface></interfaces>", interfacesTag, i, leaf))
}

func (w *workload) cycle() error {
	_, err := w.client.Call("<lock><target><candidate/></target></lock>", w.oneLeaf(),
		"<commit><confirmed/></commit>", "<commit/>", "<unlock><target><candidate/></target></unlock>")
	return err
}

func (w *workload) read() error { return w.fetch("", w.entries) }

func (w *workload) readOne() error {
	return w.fetch(fmt.Sprintf(`<filter type="subtree">%s<interface><name>eth%d</name></interface></interfaces></filter>`,
		interfacesTag, w.pick()), 1)
}

func (w *workload) fetch(filter string, want int) (err error) {
	w.reply, err = w.client.Call("<get-config><source><running/></source>" + filter + "</get-config>")
	w.wanted = want
	return err
}

// check follows each step, outside its time.
func (w *workload) check() error {
	got, want := bytes.Count(w.reply, []byte("</interface>")), w.wanted
	if w.reply, w.wanted = nil, 0; got != want {
		return fmt.Errorf("read %d entries, want %d", got, want)
	}
	return nil
}

// checkpoint saves running, and then makes it differ from what was saved.
func (w *workload) checkpoint() error {
	_, err := w.client.Call("<checkpoint/>", w.oneLeaf(), "<commit/>")
	return err
}
