package netconfd_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

// settings is a configuration, flattened: two leaves, the descriptions of two
// interfaces, and the interface of one route, which must exist.
type settings map[string]string

var settingNames = []string{"hostname", "location", "eth0", "eth1", "route"}

func (s settings) valid() bool { return s["route"] == "" || s[s["route"]] != "" }

// with returns a copy. The empty value removes.
func (s settings) with(name, value string) settings {
	next := settings{name: value}
	for n, v := range s {
		if n != name {
			next[n] = v
		}
	}
	maps.DeleteFunc(next, func(_, v string) bool { return v == "" })
	return next
}

func settingXML(name, value string) string {
	operation := ""
	if value == "" {
		operation = ` nc:operation="remove"`
	}
	leaf := func(name string) string {
		if value == "" {
			return ""
		}
		return `<` + name + `>` + value + `</` + name + `>`
	}
	switch name {
	case "hostname", "location":
		return systemOf(`<` + name + operation + `>` + value + `</` + name + `>`)
	case "route":
		return `<routing` + bd + `><route` + operation + `><prefix>192.0.2.0/24</prefix>` + leaf("interface") + `</route></routing>`
	default:
		return interfacesOf(`<interface` + operation + `><name>` + name + `</name>` + leaf("description") + `</interface>`)
	}
}

func settingsIn(data *xmltree.Element) settings {
	s := settings{"hostname": data.Child("system").ChildText("hostname"), "location": data.Child("system").ChildText("location")}
	for _, entry := range data.Child("interfaces").ChildrenNamed("interface") {
		s[entry.ChildText("name")] = entry.ChildText("description")
	}
	return s.with("route", data.Child("routing").Child("route").ChildText("interface"))
}

// reference is the device as the documentation describes it. Its operations
// return the error-tag, or "" for ok. Sessions are numbered from 1.
type reference struct {
	stores      map[string]settings
	locks       map[string]int
	checkpoints map[int][]settings
	now         int
	trial       *referenceTrial
}

type referenceTrial struct {
	restore         settings
	owner, deadline int
	token           string
}

const referenceDepth = 2

func (m *reference) dirty() bool { return !maps.Equal(m.stores["candidate"], m.stores["running"]) }

func (m *reference) blocked(session int, datastores ...string) bool {
	return slices.ContainsFunc(datastores, func(d string) bool { return m.locks[d] != 0 && m.locks[d] != session })
}

func (m *reference) othersTrial(session int) bool { return m.trial != nil && m.trial.owner != session }

func (m *reference) write(session int, target string, content settings) wire.Tag {
	switch {
	case m.blocked(session, target) || target == "running" && m.othersTrial(session):
		return wire.TagInUse
	case target != "candidate" && !content.valid():
		return wire.TagDataMissing
	case target == "running" && !m.dirty():
		m.stores["candidate"] = content
	}
	m.stores[target] = content
	return ""
}

func (m *reference) lock(session int, target string) wire.Tag {
	if m.locks[target] != 0 || target == "candidate" && m.dirty() || target == "running" && m.othersTrial(session) {
		return wire.TagLockDenied
	}
	m.locks[target] = session
	return ""
}

func (m *reference) unlock(session int, target string) wire.Tag {
	if m.locks[target] != session {
		return wire.TagOperationFailed
	}
	if delete(m.locks, target); target == "candidate" {
		m.stores["candidate"] = m.stores["running"]
	}
	return ""
}

func (m *reference) entitled(session int, id string) wire.Tag {
	switch {
	case id != "" && (m.trial == nil || m.trial.token != id):
		return wire.TagInvalidValue
	case id == "" && m.trial != nil && (m.trial.token != "" || m.trial.owner != session):
		return wire.TagInUse
	}
	return ""
}

// commit is a confirmed one if seconds is not 0.
func (m *reference) commit(session, seconds int, token, id string) wire.Tag {
	if m.blocked(session, "running", "candidate") {
		return wire.TagInUse
	}
	if tag := m.entitled(session, id); tag != "" {
		return tag
	}
	if !m.stores["candidate"].valid() {
		return wire.TagDataMissing
	}
	if m.trial == nil {
		m.trial = &referenceTrial{restore: m.stores["running"]}
	}
	m.stores["running"], m.trial.owner, m.trial.deadline = m.stores["candidate"], session, m.now+seconds
	if token != "" {
		m.trial.token = token
	}
	if seconds == 0 {
		m.trial = nil
	}
	return ""
}

func (m *reference) cancel(session int, id string) wire.Tag {
	if tag := m.entitled(session, id); tag != "" {
		return tag
	}
	if m.trial == nil {
		return wire.TagOperationFailed
	}
	m.revert()
	return ""
}

func (m *reference) revert() {
	m.undoTo(m.trial.restore)
	m.trial = nil
}

// undoTo keeps the candidate's own changes, except those inside a list entry that is gone.
func (m *reference) undoTo(earlier settings) {
	rebased := earlier
	for _, name := range settingNames {
		was, is := m.stores["running"][name], m.stores["candidate"][name]
		orphaned := was != "" && earlier[name] == "" && name != "hostname" && name != "location"
		if was != is && !orphaned {
			rebased = rebased.with(name, is)
		}
	}
	m.stores["running"], m.stores["candidate"] = earlier, rebased
}

func (m *reference) rollback(session int) wire.Tag {
	ring := m.checkpoints[session]
	switch {
	case len(ring) == 0:
		return wire.TagOperationFailed
	case m.blocked(session, "running", "candidate") || m.othersTrial(session):
		return wire.TagInUse
	}
	m.undoTo(ring[len(ring)-1])
	m.checkpoints[session] = ring[:len(ring)-1]
	return ""
}

func (m *reference) leave(session int) {
	for target := range m.locks {
		m.unlock(session, target)
	}
	if m.trial != nil && m.trial.owner == session && m.trial.token == "" {
		m.revert()
	}
}

// walk is one random run of the server beside the reference.
type walk struct {
	*testing.T
	*rand.Rand
	rig      *rig
	model    reference
	sessions [3]*peerEnd
	numbers  [3]int
	logins   int
	trace    []string
	outcomes map[string]int
}

func (w *walk) pick(choices ...string) string { return choices[w.IntN(len(choices))] }

func (w *walk) login(slot int) {
	w.logins++
	w.sessions[slot], w.numbers[slot] = w.rig.login(), w.logins
}

// request chooses an rpc and applies it to the reference.
func (w *walk) request(session int) (string, wire.Tag) {
	m, datastore := &w.model, w.pick("running", "candidate", "candidate", "startup")
	id, idXML := w.pick("", "", "", "a", "b"), ""
	if id != "" {
		idXML = persistID(id)
	}
	switch w.pick("edit", "edit", "edit", "edit", "lock", "unlock", "unlock", "commit", "trial", "trial", "cancel", "copy", "discard", "checkpoint", "rollback") {
	case "edit":
		target, name, value := w.pick("running", "candidate", "candidate"), w.pick(settingNames...), w.pick("", "eth0", "eth1")
		return editOf(target, settingXML(name, value)), m.write(session, target, m.stores[target].with(name, value))
	case "lock":
		return lockOf(datastore), m.lock(session, datastore)
	case "unlock":
		return unlockOf(datastore), m.unlock(session, datastore)
	case "commit":
		return `<commit>` + idXML + `</commit>`, m.commit(session, 0, "", id)
	case "trial":
		seconds, token := 1+w.IntN(20), w.pick("", "", "a", "b")
		if token != "" {
			idXML += persist(token)
		}
		return confirmedFor(seconds, idXML), m.commit(session, seconds, token, id)
	case "cancel":
		return `<cancel-commit>` + idXML + `</cancel-commit>`, m.cancel(session, id)
	case "copy":
		source := w.pick("running", "candidate", "startup")
		switch {
		case source == datastore:
			return copyOf(source, datastore), wire.TagInvalidValue
		case datastore == "startup" && m.trial != nil:
			return copyOf(source, datastore), wire.TagInUse
		}
		return copyOf(source, datastore), m.write(session, datastore, m.stores[source])
	case "discard":
		return rpcDiscard, m.write(session, "candidate", m.stores["running"])
	case "checkpoint":
		ring := append(slices.Clone(m.checkpoints[session]), m.stores["running"])
		m.checkpoints[session] = ring[max(0, len(ring)-referenceDepth):]
		return rpcCheckpoint, ""
	default:
		return rpcRollback, m.rollback(session)
	}
}

func (w *walk) step() {
	slot, m := w.IntN(len(w.sessions)), &w.model
	p, session := w.sessions[slot], w.numbers[slot]
	switch n := w.IntN(100); {
	case n < 6:
		seconds := w.IntN(12)
		w.trace = append(w.trace, fmt.Sprintf("%d seconds pass", seconds))
		w.rig.clock.Advance(time.Duration(seconds) * time.Second)
		if m.now += seconds; m.trial != nil && m.now >= m.trial.deadline {
			m.revert()
		}
	case n < 12:
		how := w.pick("drop", "close", "kill")
		w.trace = append(w.trace, fmt.Sprintf("%d: %s", session, how))
		map[string]func(){
			"drop": p.hangUp, "close": func() { p.ok(`<close-session/>`) }, "kill": func() { w.sessions[(slot+1)%3].ok(killOf(p.id)) },
		}[how]()
		m.leave(session)
		w.login(slot)
	case n < 13:
		w.restart()
	default:
		rpc, want := w.request(session)
		w.trace = append(w.trace, fmt.Sprintf("%d: %s -> %q", session, rpc, want))
		if want == "" {
			p.ok(rpc)
		} else {
			p.fails(rpc, want)
		}
		w.outcomes[w.sessions[0].parse(rpcOf(rpc)).Children[0].Name+" "+string(want)]++
	}
}

func (w *walk) restart() {
	w.trace = append(w.trace, "restart")
	if w.rig.opts.StateDir != "" {
		w.rig.reboot()
	} else {
		wantEqual(w, w.rig.Restart(), nil)
	}
	m := &w.model
	if m.trial != nil {
		m.revert()
	}
	if w.rig.opts.BootFromStartup {
		m.stores["running"] = m.stores["startup"]
	}
	m.stores["candidate"] = m.stores["running"]
	clear(m.locks)
	for slot := range w.sessions {
		w.login(slot)
	}
}

func (w *walk) run(steps int) {
	defer func() {
		if w.Failed() {
			w.Log("the last steps:\n" + strings.Join(w.trace[max(0, len(w.trace)-30):], "\n"))
		}
	}()
	for slot := range w.sessions {
		w.login(slot)
	}
	for range steps {
		w.step()
		for datastore, want := range w.model.stores {
			if got := settingsIn(w.sessions[0].data(getConfigOf(datastore, ""))); !maps.Equal(got, want) {
				w.Fatalf("%s is %v, want %v", datastore, got, want)
			}
		}
	}
}

func TestRandomOperationsOfSeveralSessionsAgreeWithAReferenceModel(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			opts := netconfd.Options{RollbackDepth: referenceDepth, BootFromStartup: seed%3 == 0}
			if seed%5 == 0 {
				opts.StateDir = t.TempDir()
			}
			w := walk{T: t, Rand: rand.New(rand.NewPCG(seed, 0)), rig: newRig(t, opts), outcomes: outcomes, model: reference{
				stores: map[string]settings{"running": {}, "candidate": {}, "startup": {}}, locks: map[string]int{}, checkpoints: map[int][]settings{},
			}}
			w.run(400)
		})
	}
	for _, outcome := range []string{
		"commit ", "commit in-use", "commit invalid-value", "commit data-missing", "cancel-commit ", "rollback ", "rollback in-use", "lock lock-denied", "unlock ",
	} {
		if outcomes[outcome] < 20 {
			t.Errorf("the runs reached %q only %d times", outcome, outcomes[outcome])
		}
	}
}
