package device_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func sent(d *devicetest.Device) string {
	var shapes []string
	for _, r := range d.Requests() {
		shapes = append(shapes, shape(r.Element))
	}
	return strings.Join(shapes, "\n")
}

func TestOperationsAreWrittenAsTheRFCGivesThem(t *testing.T) {
	d := devicetest.New(t, wire.CapCandidate, wire.CapConfirmedCommit11, wire.CapValidate10, wire.CapStartup, wire.CapRollback, wire.CapRollbackOnError)
	s, ctx, config := d.Attach(&device.Dialer{}), t.Context(), parse(t, `<a xmlns="urn:a">]]&gt;]]&gt;</a>`)
	must(t, errors.Join(
		s.Lock(ctx, device.Running), s.EditConfig(ctx, device.Candidate, config), s.EditConfig(ctx, device.Running, config),
		s.Validate(ctx, device.Candidate),
		s.Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: 1500 * time.Millisecond, Persist: "<t&>"}),
		s.FollowUp(ctx, time.Minute, "<t&>"), s.FollowUp(ctx, time.Minute, ""),
		s.Commit(ctx, device.CommitOptions{PersistID: "<t&>"}), s.CancelCommit(ctx, "t"), s.CancelCommit(ctx, ""),
		s.DiscardChanges(ctx), s.SaveToStartup(ctx), s.KillSession(ctx, 9),
		s.Checkpoint(ctx), s.Rollback(ctx), s.DiscardCheckpoints(ctx), s.Unlock(ctx, device.Running),
	))
	s.Close()
	wantEqual(t, "requests", sent(d), `lock(target(running))
edit-config(target(candidate) config(a=]]>]]>))
edit-config(target(running) error-option=rollback-on-error config(a=]]>]]>))
validate(source(candidate))
commit(confirmed confirm-timeout=2 persist=<t&>)
commit(confirmed confirm-timeout=60 persist=<t&> persist-id=<t&>)
commit(confirmed confirm-timeout=60)
commit(persist-id=<t&>)
cancel-commit(persist-id=t)
cancel-commit
discard-changes
copy-config(target(startup) source(running))
kill-session(session-id=9)
checkpoint
rollback
discard-checkpoint(count=0)
unlock(target(running))
close-session`)
	for _, r := range d.Requests() {
		for _, name := range []string{"running", "candidate", "confirmed", r.Name} {
			if strings.Contains(r.Raw, "<"+name+"></") || strings.Contains(r.Raw, `"></`+name) {
				t.Errorf("<%s> is not self-closed in %s", name, r.Raw)
			}
		}
	}
}

func TestWeWriteTheConfigWrapperWhicheverWasPasted(t *testing.T) {
	const content = `<a xmlns="urn:a">1</a>`
	for pasted, want := range map[string]string{
		content:                            "a=1",
		"<config>" + content + "</config>": "a=1",
		`<nc:config xmlns:nc="` + wire.NSBase + `">` + content + "</nc:config>": "a=1",
		`<data xmlns="` + wire.NSBase + `">` + content + "</data>":              "a=1",
		`<config xmlns="urn:model">` + content + "</config>":                    "config(a=1)",
	} {
		d := devicetest.New(t)
		must(t, d.Attach(&device.Dialer{}).EditConfig(t.Context(), device.Candidate, parse(t, pasted)))
		wantEqual(t, pasted, shape(d.Requests()[0].ChildNS(wire.NSBase, "config").Children...), want)
	}
}

func TestFilterNodeWithoutNamespaceStaysWithout(t *testing.T) {
	d := devicetest.New(t)
	_, err := d.Attach(&device.Dialer{}).Get(t.Context(), parse(t, `<filter><a><k/></a><b xmlns="urn:b"/></filter>`))
	must(t, err)
	filter := d.Requests()[0].ChildNS(wire.NSBase, "filter")
	wantEqual(t, "filter", shape(filter), "filter(a(k) b)")
	wantEqual(t, "namespaces", filter.Child("a").Space+filter.Child("a").Child("k").Space+filter.Child("b").Space, "urn:b")
}

func TestNothingIsSentThatTheHelloDoesNotOffer(t *testing.T) {
	d := devicetest.New(t, wire.CapCandidate, wire.CapConfirmedCommit10)
	s, ctx := d.Attach(&device.Dialer{}), t.Context()
	plain := devicetest.New(t, wire.CapCandidate)
	second := func(_ any, err error) error { return err }
	for i, err := range []error{
		s.Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: time.Minute, Persist: "t"}),
		s.Commit(ctx, device.CommitOptions{PersistID: "t"}),
		s.FollowUp(ctx, time.Minute, "t"), s.CancelCommit(ctx, ""),
		s.Validate(ctx, device.Candidate), s.SaveToStartup(ctx), s.Checkpoint(ctx),
		second(s.Schemas(ctx)), second(s.Identity(ctx, 1)), second(s.Subscribe(ctx)),
		plain.Attach(&device.Dialer{}).Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: time.Minute}),
	} {
		if !errors.Is(err, device.ErrUnsupported) {
			t.Errorf("call %d: got %v, want ErrUnsupported", i, err)
		}
	}
	wantEqual(t, "sent", d.Operations()+plain.Operations(), "")
	wantEqual(t, "alive", alive(s), true)
}

func TestCommitThatWouldLoseItsProtectionIsNotSent(t *testing.T) {
	d := devicetest.New(t)
	s := d.Attach(&device.Dialer{})
	for _, o := range []device.CommitOptions{{Timeout: time.Minute}, {Persist: "t"}, {Confirmed: true}} {
		if s.Commit(t.Context(), o) == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
	wantEqual(t, "sent", d.Operations(), "")
}

func TestFollowUpRepeatsPersistAloneOnlyForNetopeer2(t *testing.T) {
	d := devicetest.New(t).On("commit", devicetest.Refuse(wire.TagInvalidValue, "Persist ID given in confirmed commit rpc."), devicetest.OK)
	must(t, d.Attach(&device.Dialer{}).FollowUp(t.Context(), time.Minute, "token"))
	wantEqual(t, "second try", shape(d.Requests()[1].Element), "commit(confirmed confirm-timeout=60 persist=token)")

	d = devicetest.New(t).On("commit", devicetest.Refuse(wire.TagInvalidValue, "no commit is pending"), devicetest.OK)
	_ = wantError[*device.RefusedError](t, d.Attach(&device.Dialer{}).FollowUp(t.Context(), time.Minute, "token"))
	wantEqual(t, "sent after the expiry", d.Operations(), "commit")
}

func TestErrorsNeverQuoteTheToken(t *testing.T) {
	const token = "5ecret-t0ken"
	quoting := devicetest.Reply(rpcError("warning", "x", "<error-message>"+token+"</error-message>") +
		rpcError("error", "invalid-value", "<error-message>no "+token+"</error-message><error-info><bad-value>"+token+"</bad-value></error-info>"))
	s := devicetest.New(t).On("commit", quoting).On("cancel-commit", quoting).Attach(&device.Dialer{})
	for _, err := range []error{
		s.Commit(t.Context(), device.CommitOptions{Confirmed: true, Timeout: time.Minute, Persist: token}),
		s.CancelCommit(t.Context(), token),
	} {
		refusal := wantError[*device.RefusedError](t, err, "no (token)")
		if all := fmt.Sprint(err, refusal.Errors[0].Element(), s.TakeWarnings()); strings.Contains(all, token) {
			t.Errorf("the token is in %s", all)
		}
	}
}

func TestJunosIsNotAskedToValidateInTheWindow(t *testing.T) {
	d := devicetest.New(t, junos, wire.CapCandidate, wire.CapConfirmedCommit10, wire.CapValidate10)
	s, ctx := d.Attach(&device.Dialer{}), t.Context()
	must(t, s.Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: 150 * time.Second}))
	wantEqual(t, "refused", errors.Is(s.Validate(ctx, device.Candidate), device.ErrUnsupported), true)
	must(t, s.Commit(ctx, device.CommitOptions{}))
	must(t, s.Validate(ctx, device.Candidate))
	wantEqual(t, "requests", sent(d), "commit(confirmed confirm-timeout=180)\ncommit\nvalidate(source(candidate))")
}

func TestIOSXEsOwnLockIsWaitedOutForAWhile(t *testing.T) {
	denied := devicetest.Reply(rpcError("error", "lock-denied", "<error-info><session-id>20</session-id></error-info>"))
	for _, c := range []struct {
		answers []devicetest.Answer
		tries   int
		refused bool
	}{
		{[]devicetest.Answer{denied, denied, devicetest.OK}, 3, false},
		{[]devicetest.Answer{denied}, 21, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := devicetest.New(t, "http://cisco.com/ns/yang/Cisco-IOS-XE-native?module=Cisco-IOS-XE-native").On("lock", c.answers...)
			err := d.Attach(&device.Dialer{}).Lock(t.Context(), device.Running)
			wantEqual(t, "refused", err != nil, c.refused)
			wantEqual(t, "sent", d.Operations(), strings.TrimSpace(strings.Repeat("lock ", c.tries)))
		})
	}
}

func TestEachRPCIsObservedWithItsTime(t *testing.T) {
	clock := clockwork.NewFakeClock()
	var seen []string
	dialer := &device.Dialer{Clock: clock, ObserveRPC: func(operation string, took time.Duration, err error) {
		seen = append(seen, fmt.Sprint(operation, " ", took, " ", err == nil))
	}}
	s := devicetest.New(t).On("commit", func(c *devicetest.Call) {
		clock.Advance(3 * time.Second)
		devicetest.Refuse(wire.TagInUse, "")(c)
	}).Attach(dialer)
	must(t, s.Lock(t.Context(), device.Running))
	_ = wantError[*device.RefusedError](t, s.Commit(context.Background(), device.CommitOptions{}))
	wantEqual(t, "observed", strings.Join(seen, ", "), "lock 0s true, commit 3s false")
}
