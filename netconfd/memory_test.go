package netconfd_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/netconfd"
)

// The budget is that of the whole process, so these tests keep their own messages small or short-lived.
const smallMemory = 96 << 20

func smallServer(t *testing.T) *rig {
	return newRig(t, netconfd.Options{StateDir: t.TempDir(), Limits: netconfd.Limits{Memory: smallMemory}})
}

func interfacesFrom(first, count int, description string) string {
	var b strings.Builder
	for i := first; i < first+count; i++ {
		fmt.Fprintf(&b, `<interface><name>eth%d</name><description>%s %[1]d</description></interface>`, i, description)
	}
	return interfacesOf(b.String())
}

// untilRefused repeats rpcs until one is refused for lack of memory, and returns the rounds that were accepted whole.
func (p *peerEnd) untilRefused(round func(int) []string) int {
	p.t.Helper()
	const tooMany = 200
	for i := range tooMany {
		for _, rpc := range round(i) {
			if reply := p.call(rpc); reply.Child("ok") == nil {
				wantIn(p.t, p.errorIn(reply, wire.TagResourceDenied).Message, "not enough memory", "96 MiB")
				return i
			}
		}
	}
	p.t.Fatalf("%d rounds were accepted", tooMany)
	return 0
}

func TestFullServerRefusesMoreAndCanBeStartedAndEmptied(t *testing.T) {
	r := smallServer(t)
	a := r.login()
	const part = 5000
	long := strings.Repeat("x", 200)
	rounds := a.untilRefused(func(i int) []string { return []string{editOf("running", interfacesFrom(i*part, part, long))} })
	if rounds < 5 {
		t.Fatalf("only %d edits were accepted", rounds)
	}
	// In memory the copy would be free, but not after every start.
	wantIn(t, a.fails(copyOf("running", "startup"), wire.TagResourceDenied).Message, "delete some")

	has := func(a *peerEnd, entry int) bool {
		filter := "<filter>" + interfacesOf(fmt.Sprintf("<interface><name>eth%d</name></interface>", entry)) + "</filter>"
		return len(a.data(getConfigOf("running", filter)).Children) > 0
	}
	a.hangUp()
	_ = r.Close()
	r.Server = nil // or it would count against the next
	r.boot()
	a = r.login()
	wantEqual(t, has(a, rounds*part-1), true)
	wantEqual(t, has(a, rounds*part), false)
	a.ok(editOf("candidate", `<interfaces`+bd+` nc:operation="delete"/>`), confirmedFor(60), rpcCommit,
		editOf("running", interfacesFrom(0, part, long)))
}

// While it serves, the server can drop an index to make room for data. A start needs all indexes at once.
func TestStartGivesUpAValidationThatDoesNotFit(t *testing.T) {
	module := filepath.Join(t.TempDir(), "m.yang")
	if err := os.WriteFile(module, []byte(`module m { namespace urn:m; prefix m; container c {
		list l { key k; leaf k { type uint32; } leaf v { type uint32; } }
		leaf r { type leafref { path ../l/v; } } } }`), 0o600); err != nil {
		t.Fatal(err)
	}
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Modules: []string{module}})
	if err != nil {
		t.Fatal(err)
	}
	r := newRig(t, netconfd.Options{Modules: modules, StateDir: t.TempDir()})
	var entries strings.Builder
	for i := range 180_000 {
		fmt.Fprintf(&entries, "<l><k>%d</k><v>%[1]d</v></l>", i)
	}
	a := r.login()
	a.ok(editOf("running", `<c xmlns="urn:m">`+entries.String()+`<r>7</r></c>`))
	a.hangUp()
	_ = r.Close()

	var log strings.Builder
	r.Server, r.opts.Limits.Memory = nil, smallMemory
	r.opts.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	r.boot()
	wantIn(t, log.String(), "not enough memory to validate")
	a = r.login()
	wantEqual(t, a.data(getConfigOf("running", `<filter><c xmlns="urn:m"><r/></c></filter>`)).Child("c").Child("r").Value(), "7")
	a.ok(editOf("running", `<c xmlns="urn:m" nc:operation="delete"/>`))
}

func TestCheckpointsCountAgainstTheMemory(t *testing.T) {
	a := newRig(t, netconfd.Options{RollbackDepth: 1000, Limits: netconfd.Limits{Memory: smallMemory}}).login()
	version := func(i int) string {
		return editOf("running", interfacesFrom(0, 10_000, fmt.Sprint(i, strings.Repeat("x", 200))))
	}
	rounds := a.untilRefused(func(i int) []string { return []string{version(i), rpcCheckpoint} })
	a.ok(`<discard-checkpoint><count>0</count></discard-checkpoint>`, version(rounds+1))
}

func TestInputThatDoesNotFitIsRefusedAndTheSessionGoesOn(t *testing.T) {
	a := smallServer(t).login()
	a.ok(setHostname("candidate", "kept"), confirmedFor(60))
	for name, rpc := range map[string]func() string{
		"a million elements": func() string { return getOf(strings.Repeat("<a/>", 1_000_000)) },
		"one long value":     func() string { return setHostname("candidate", strings.Repeat("x", 1<<20)) },
		"a long message":     func() string { return strings.Repeat(" ", 30<<20) + rpcDiscard },
	} {
		reply := a.call(rpc())
		wantIn(t, a.errorIn(reply, wire.TagResourceDenied).Message, "not enough memory")
		if id, _ := reply.Attr("", "message-id"); id != "1" {
			t.Errorf("the refusal of %s has the message-id %q", name, id)
		}
	}
	a.write(`<rpc xmlns="` + wire.NSBase + `" message-id="` + strings.Repeat("1", 10_000) + `">` + rpcDiscard + `</rpc>`)
	_ = a.errorIn(a.read(), wire.TagTooBig)
	a.ok(rpcCommit)
	a.wantHostname("running", "kept")
}

func TestReplyThatDoesNotFitIsRefused(t *testing.T) {
	a := smallServer(t).login()
	for i := range 4 {
		a.ok(editOf("running", interfacesFrom(i*15_000, 15_000, "link")))
	}
	for _, rpc := range []string{"<get/>", getConfigOf("running", `<filter type="xpath" select="//*"/>`)} {
		wantIn(t, a.fails(rpc, wire.TagResourceDenied).Message, "not enough memory")
	}
	a.ok(setHostname("running", "still-here"))
}

func TestLargeChangeIsAuditedWholeAndNotifiedInShort(t *testing.T) {
	var audit strings.Builder
	r := newRig(t, netconfd.Options{Audit: &audit})
	a, watcher := r.login(), r.login()
	watcher.ok(rpcSubscribe)
	const count = 20_000
	a.ok(editOf("running", manyInterfaces(count)))
	wantEqual(t, plain(watcher.nextNotification().Child("netconf-config-change").ChildrenNamed("edit")...),
		`<edit><target>/bd:interfaces</target><operation>merge</operation></edit>`)

	lines := strings.Split(strings.TrimSpace(audit.String()), "\n")
	var entry struct{ Changes []struct{ Path string } }
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &entry); err != nil || len(entry.Changes) != count {
		t.Errorf("the audit log has %d changes: %v", len(entry.Changes), err)
	}
}
