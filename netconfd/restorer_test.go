package netconfd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/netconfd"
)

// recorder is a Restorer and an Observer that lists its calls.
type recorder struct {
	netconfd.Backend
	mu    sync.Mutex
	calls []string
}

func (b *recorder) record(call string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.calls = append(b.calls, call)
}

func (b *recorder) want(t *testing.T, calls string) {
	t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	wantEqual(t, strings.Join(b.calls, ", "), calls)
	b.calls = nil
}

func (b *recorder) Start(context.Context, netconfd.Config) (json.RawMessage, error) {
	b.record("start")
	return nil, nil
}

func (b *recorder) Apply(_ context.Context, change netconfd.Change) (netconfd.Result, error) {
	b.record(fmt.Sprint(map[bool]string{false: "apply ", true: "revert "}[change.Revert], len(change.Edits)))
	return netconfd.Result{}, nil
}

func (b *recorder) Confirm(context.Context) { b.record("confirm") }

func (*recorder) Observe(context.Context, netconfd.Config) (json.RawMessage, []string, error) {
	return json.RawMessage(`{"belay-device:system":{"hostname":"actual"}}`), []string{"/belay-device:system/location"}, nil
}

func TestRestorerHearsOfEveryRevertAndEveryConfirm(t *testing.T) {
	b := new(recorder)
	a := newRig(t, netconfd.Options{Backend: b}).login()
	b.want(t, "start, revert 0")
	a.ok(setHostname("running", "old"))
	b.want(t, "apply 1, confirm")
	a.ok(setHostname("candidate", "new"), confirmedFor(60), setHostname("running", "old"), rpcCancel)
	b.want(t, "apply 1, apply 1, revert 0")
	a.ok(setHostname("candidate", "new"), confirmedFor(60), rpcCommit)
	b.want(t, "apply 1, confirm")

	a = newRig(t, netconfd.Options{Backend: b, Dialect: netconfd.Junos}).login()
	a.ok(setHostname("candidate", "new"), confirmedFor(60), rpcValidate)
	b.want(t, "start, revert 0, apply 1, confirm")
}

func TestOtherBackendsGetNoRevertWithoutEdits(t *testing.T) {
	b := new(recorder)
	a := newRig(t, netconfd.Options{Backend: struct{ netconfd.Backend }{b}}).login()
	a.ok(setHostname("running", "old"), setHostname("candidate", "new"), confirmedFor(60), setHostname("running", "old"), rpcCancel)
	b.want(t, "start, apply 1, apply 1, apply 1")
}

func TestGetShowsWhatAnObserverFindsInEffect(t *testing.T) {
	a := newRig(t, netconfd.Options{Backend: new(recorder)}).login()
	const configured = `<hostname>wanted</hostname><location>attic</location>`
	a.ok(editOf("running", systemOf(configured)))
	a.wantData(getOf(systemOf("")), `<system><hostname>actual</hostname></system>`)
	a.wantData(getConfigOf("running", ""), `<system>`+configured+`</system>`)
}
