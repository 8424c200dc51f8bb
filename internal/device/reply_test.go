package device_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

const junos = "http://xml.juniper.net/netconf/junos/1.0"

func rpcError(severity, tag, rest string) string {
	return fmt.Sprintf("<rpc-error><error-type>application</error-type><error-tag>%s</error-tag><error-severity>%s</error-severity>%s</rpc-error>",
		tag, severity, rest)
}

func TestOnlyWarningsLeaveACommitSuccessful(t *testing.T) {
	warning := rpcError("\nwarning\n", "operation-failed", "<error-message>\nstatement ignored\n</error-message>")
	failure := rpcError("error", "invalid-value", "<error-message>bad mtu</error-message>")
	for name, c := range map[string]struct {
		body              string
		refused, warnings bool
	}{
		"ok":                     {body: "<ok/>"},
		"warning and ok":         {body: warning + "<ok/>", warnings: true},
		"warning only":           {body: warning, warnings: true},
		"warning then error":     {body: warning + failure, refused: true, warnings: true},
		"error and ok":           {body: failure + "<ok/>", refused: true},
		"error in commit-result": {body: "<commit-results><routing-engine>" + failure + "</routing-engine></commit-results><ok/>", refused: true},
		"padded severity":        {body: rpcError("\n error \n", "invalid-value", "<error-message>bad mtu</error-message>"), refused: true},
		"no severity":            {body: "<rpc-error><error-message>bad mtu</error-message></rpc-error>", refused: true},
		"Junos's own error": {
			body: `<commit-results><xnm:error xmlns:xnm="http://xml.juniper.net/xnm/1.1/xnm"><message>bad mtu</message></xnm:error></commit-results>`, refused: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := devicetest.New(t).On("commit", devicetest.Reply(c.body)).Attach(&device.Dialer{})
			err := s.Commit(t.Context(), device.CommitOptions{})
			if c.refused {
				_ = wantError[*device.RefusedError](t, err, "edge-1 refused <commit>", "bad mtu")
			} else {
				must(t, err)
			}
			want := "[]"
			if c.warnings {
				want = "[operation-failed: statement ignored]"
			}
			wantEqual(t, "warnings", fmt.Sprint(s.TakeWarnings()), want)
			wantEqual(t, "warnings taken twice", len(s.TakeWarnings()), 0)
			must(t, s.DiscardChanges(t.Context()))
		})
	}
}

func TestReplyWithoutVerdictIsSuccessOnlyOnJunos(t *testing.T) {
	s := devicetest.New(t).On("lock", devicetest.Reply("")).Attach(&device.Dialer{})
	wantEqual(t, "sent", wantError[*device.NoReplyError](t, s.Lock(t.Context(), device.Candidate), "neither <ok/> nor an error").Sent, true)
	wantEqual(t, "alive", alive(s), false)

	s = devicetest.New(t, junos).On("lock", devicetest.Reply("")).Attach(&device.Dialer{})
	must(t, s.Lock(t.Context(), device.Candidate))
}

func TestRefusalCarriesEveryErrorWithItsDetails(t *testing.T) {
	s := devicetest.New(t).On("edit-config", devicetest.Reply(
		rpcError("error", "invalid-value", "<error-path>/a/mtu</error-path><error-message>too \x1b[31mbig</error-message>")+
			strings.Repeat(rpcError("error", "missing-element", ""), 4))).Attach(&device.Dialer{})
	err := s.EditConfig(t.Context(), device.Candidate, parse(t, `<a xmlns="urn:a"/>`))
	refusal := wantError[*device.RefusedError](t, err, "/a/mtu", "invalid-value", "and 2 more")
	wantEqual(t, "errors", len(refusal.Errors), 5)
	wantEqual(t, "type", refusal.Errors[0].Type, wire.TypeApplication)
	wantEqual(t, "has the second tag", refusal.HasTag(wire.TagMissingElement), true)
	wantEqual(t, "locked", refusal.Locked(), false)
	wantEqual(t, "has an escape", strings.Contains(err.Error(), "\x1b"), false)
}

func TestRefusedLockSaysWhetherToWaitAndForWhom(t *testing.T) {
	for name, c := range map[string]struct {
		body   string
		locked bool
		holder uint32
	}{
		"held":              {rpcError("error", "lock-denied", "<error-info><session-id>\n42\n</session-id></error-info>"), true, 42},
		"commit pending":    {rpcError("error", "in-use", ""), true, 0},
		"uncommitted edits": {"<rpc-error><error-message>configuration database modified</error-message></rpc-error>", true, 0},
		"not allowed":       {rpcError("error", "access-denied", ""), false, 0},
	} {
		t.Run(name, func(t *testing.T) {
			d := devicetest.New(t).On("lock", devicetest.Reply(c.body))
			refusal := wantError[*device.RefusedError](t, d.Attach(&device.Dialer{}).Lock(t.Context(), device.Candidate))
			wantEqual(t, "locked", refusal.Locked(), c.locked)
			wantEqual(t, "holder", refusal.LockHolder(), c.holder)
			wantEqual(t, "sent, with nothing discarded or killed", d.Operations(), "lock")
		})
	}
}

func TestRestartRequiredSurvivesAFloodOfWarnings(t *testing.T) {
	var body strings.Builder
	for i := range 500 {
		body.WriteString(rpcError("warning", "operation-failed", fmt.Sprintf("<error-message>%d</error-message>", i)))
	}
	body.WriteString(rpcError("warning", "RESTART_REQUIRED", ""))
	s := devicetest.New(t, wire.CapRollback).On("rollback", devicetest.Reply(body.String())).Attach(&device.Dialer{})
	must(t, s.Rollback(t.Context()))
	warnings := s.TakeWarnings()
	wantEqual(t, "warnings kept", len(warnings), 33)
	wantEqual(t, "restart required", warnings[32].RestartRequired(), true)
}

func TestUntidyRepliesAreUnderstood(t *testing.T) {
	for name, c := range map[string]struct{ message, want string }{
		"prefixed":          {`<nc:rpc-reply xmlns:nc="` + wire.NSBase + `" nc:message-id="$ID"><nc:data><a>1</a></nc:data></nc:rpc-reply>`, "a=1"},
		"no namespace":      {`<rpc-reply message-id="$ID"><data><a>1</a></data></rpc-reply>`, "a=1"},
		"no message-id":     {`<rpc-reply xmlns="` + wire.NSBase + `"><data><a>1</a></data></rpc-reply>`, "a=1"},
		"prolog":            {"\n<?xml version=\"1.0\" encoding=\"us-ascii\"?>\n<!-- hi -->\n<rpc-reply><data><a>1</a></data></rpc-reply>\n", "a=1"},
		"backspace":         {"<rpc-reply><data><a>x\by</a><b>1</b></data></rpc-reply>", "a=x\uFFFDy b=1"},
		"invalid UTF-8":     {"<rpc-reply><data><a>caf\xe9</a><b>1</b></data></rpc-reply>", "a=caf\uFFFD b=1"},
		"warning first":     {"<rpc-reply>" + rpcError("warning", "x", "") + "<data><a>1</a></data></rpc-reply>", "a=1"},
		"warning in data":   {"<rpc-reply><data>" + rpcError("warning", "x", "") + "<a>1</a></data></rpc-reply>", "a=1"},
		"a node named so":   {`<rpc-reply><data><log xmlns="urn:a"><rpc-error>1</rpc-error><error>2</error></log></data></rpc-reply>`, "log(rpc-error=1 error=2)"},
		"nothing, declared": {"<rpc-reply><data/></rpc-reply>", ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := devicetest.New(t).On("get-config", devicetest.Message(c.message)).Attach(&device.Dialer{})
			for range 2 {
				got, err := s.GetConfig(t.Context(), device.Running, nil)
				must(t, err)
				wantEqual(t, "configuration", shape(got...), c.want)
			}
		})
	}
}

func TestFailedReadIsNeverAnEmptyConfiguration(t *testing.T) {
	for name, answer := range map[string]devicetest.Answer{
		"ok":            devicetest.OK,
		"empty reply":   devicetest.Reply(""),
		"warning only":  devicetest.Reply(rpcError("warning", "x", "")),
		"text":          devicetest.Data("hostname edge-1"),
		"error":         devicetest.Refuse(wire.TagTooBig, "too big"),
		"error in data": devicetest.Data("<a>1</a>" + rpcError("error", "operation-failed", "")),
		"error after":   devicetest.Reply("<data/>" + rpcError("error", "operation-failed", "")),
		"unclosed":      devicetest.Data("<a>"),
	} {
		t.Run(name, func(t *testing.T) {
			s := devicetest.New(t, junos).On("get-config", answer).Attach(&device.Dialer{})
			got, err := s.GetConfig(t.Context(), device.Running, nil)
			if err == nil || got != nil {
				t.Fatalf("got %q and %v, want only an error", shape(got...), err)
			}
			_, dead := errors.AsType[*device.NoReplyError](err)
			wantEqual(t, "alive", alive(s), !dead)
		})
	}
}

func TestValuesKeepThePrefixesOfTheEnvelope(t *testing.T) {
	s := devicetest.New(t).On("get", devicetest.Message(
		`<rpc-reply xmlns:t="urn:types"><data><type xmlns="urn:a">t:ethernet</type></data></rpc-reply>`)).Attach(&device.Dialer{})
	got, err := s.Get(t.Context(), nil)
	must(t, err)
	wantText(t, got[0].String(), `xmlns:t="urn:types"`)
}

func TestAttributesThatChangeWithEveryCommitAreDropped(t *testing.T) {
	s := devicetest.New(t).On("get-config", devicetest.Data(
		`<configuration xmlns:junos="http://xml.juniper.net/junos/21.4R0/junos" junos:commit-seconds="1" junos:changed-localtime="x">`+
			`<system junos:changed="changed" inactive="inactive"/></configuration>`)).Attach(&device.Dialer{})
	got, err := s.GetConfig(t.Context(), device.Candidate, nil)
	must(t, err)
	wantEqual(t, "attributes", fmt.Sprint(got[0].Attrs, got[0].Children[0].Attrs), "[] [{ inactive inactive}]")
}
