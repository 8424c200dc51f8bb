package device_test

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func TestBrokenReplyEndsTheSessionAtOnceWithTheOutcomeUnknown(t *testing.T) {
	for name, c := range map[string]struct {
		answer devicetest.Answer
		says   string
	}{
		"hang-up":          {devicetest.HangUp, "closed the connection"},
		"hang-up in reply": {devicetest.HangUpMidReply, "in the middle of a message"},
		"endless":          {devicetest.Endless, "too big"},
		"not XML":          {devicetest.Message("% Invalid input"), "cannot be read"},
		"unbalanced":       {devicetest.Reply("<ok>"), "cannot be read"},
		"entities":         {devicetest.Message(`<!DOCTYPE a [<!ENTITY b "c">]><rpc-reply><ok/></rpc-reply>`), "cannot be read"},
		"too deep":         {devicetest.Reply(strings.Repeat("<a>", 5000) + strings.Repeat("</a>", 5000)), "cannot be read"},
		"too many nodes":   {devicetest.Reply(strings.Repeat("<a/>", 140_000)), "cannot be read"},
		"wrong message-id": {devicetest.Message(`<rpc-reply message-id="77"><ok/></rpc-reply>`), `message "77", not "1"`},
		"not a reply":      {devicetest.Message("<hello/>"), "<hello> where a reply belongs"},
	} {
		for framing, base := range map[string]string{"1.0": wire.CapBase10, "1.1": wire.CapBase11} {
			t.Run(name+" "+framing, func(t *testing.T) {
				server := devicetest.New(t, base, wire.CapCandidate).On("commit", c.answer).ServeSSH(devicetest.SSHOptions{})
				// The clock stands still, so no timeout can be what ends the call.
				s := open(t, &device.Dialer{Clock: clockwork.NewFakeClock(), MaxReplyBytes: 1 << 20}, server.Target)
				err := s.Commit(t.Context(), device.CommitOptions{})
				wantEqual(t, "sent", wantError[*device.NoReplyError](t, err, "edge-1: no reply to <commit>", c.says).Sent, true)
				wantEqual(t, "alive", alive(s), false)
				wantText(t, s.Err().Error(), c.says)

				err = s.Unlock(t.Context(), device.Candidate)
				wantEqual(t, "sent on a dead session", wantError[*device.NoReplyError](t, err, "ended before <unlock>").Sent, false)
			})
		}
	}
}

func TestBadFramingEndsTheSession(t *testing.T) {
	for _, text := range []string{"<rpc-reply><ok/></rpc-reply>]]>]]>", "\n#4294967295\n<", "\n#x\n"} {
		s := devicetest.New(t).On("lock", devicetest.Unframed(text)).Attach(&device.Dialer{Clock: clockwork.NewFakeClock()})
		_ = wantError[*device.NoReplyError](t, s.Lock(t.Context(), device.Running))
	}
}

func TestSecondReplyIsNotTakenForTheNextAnswer(t *testing.T) {
	ok := devicetest.Message("<rpc-reply><ok/></rpc-reply>")
	s := devicetest.New(t).On("lock", func(c *devicetest.Call) { ok(c); ok(c) }).Attach(&device.Dialer{})
	must(t, s.Lock(t.Context(), device.Running))
	<-s.Done()
	wantText(t, s.Err().Error(), "a reply that nothing asked for")
}

// The tests in synctest bubbles run on a clock that jumps when all goroutines wait.

func TestSilentDeviceCostsBoundedTime(t *testing.T) {
	chatter := func(c *devicetest.Call) {
		for range 400 {
			c.Send("<notification/>")
			time.Sleep(time.Second)
		}
	}
	for name, answer := range map[string]devicetest.Answer{"silent": devicetest.Silence, "only notifications": chatter} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s, began := devicetest.New(t).On("lock", answer).Attach(&device.Dialer{}), time.Now()
				err := s.Lock(context.Background(), device.Running)
				_ = wantError[*device.NoReplyError](t, err, "no answer within 5m0s")
				wantEqual(t, "took", time.Since(began), 5*time.Minute)
				wantEqual(t, "is a timeout", errors.Is(err, context.DeadlineExceeded), true)
				wantEqual(t, "alive", alive(s), false)
			})
		})
	}
}

func TestBlockedWriteObeysTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		deaf := func(c *devicetest.Call) { devicetest.OK(c); <-t.Context().Done() }
		s := devicetest.New(t).On("lock", deaf).Attach(&device.Dialer{})
		must(t, s.Lock(t.Context(), device.Running))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		began := time.Now()
		_ = wantError[*device.NoReplyError](t, s.Unlock(ctx, device.Running))
		wantEqual(t, "took", time.Since(began), time.Second)
	})
}

func TestCallGivenUpBeforeItIsSentLeavesTheSessionAlone(t *testing.T) {
	d := devicetest.New(t)
	s := d.Attach(&device.Dialer{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wantEqual(t, "cancelled", errors.Is(s.Lock(ctx, device.Running), context.Canceled), true)
	must(t, s.DiscardChanges(t.Context()))
	wantEqual(t, "sent", d.Operations(), "discard-changes")
}

func TestCloseIsBoundedAndDropIsImmediate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := devicetest.New(t).On("close-session", devicetest.Silence).On("lock", devicetest.Silence)
		s, began := d.Attach(&device.Dialer{}), time.Now()
		s.Close()
		s.Close()
		wantEqual(t, "Close took", time.Since(began), 5*time.Second)

		s, began = d.Attach(&device.Dialer{}), time.Now()
		time.AfterFunc(time.Second, s.Drop)
		_ = wantError[*device.NoReplyError](t, s.Lock(t.Context(), device.Running), "the session was closed")
		wantEqual(t, "the call took", time.Since(began), time.Second)
	})
}

type failingConn struct {
	net.Conn
	fail chan struct{}
}

func (c failingConn) Read(p []byte) (int, error) {
	select {
	case <-c.fail:
		return 0, errors.New("a fault that lasts")
	default:
		return c.Conn.Read(p)
	}
}

func TestAnyReadErrorEndsTheSession(t *testing.T) {
	fail := make(chan struct{})
	d := devicetest.New(t).On("lock", func(c *devicetest.Call) { close(fail); c.Send("<notification/>") })
	s, err := new(device.Dialer).Attach(t.Context(), device.Target{}, failingConn{d.Pipe(), fail})
	must(t, err)
	_ = wantError[*device.NoReplyError](t, s.Lock(t.Context(), device.Running), "a fault that lasts")
}

func TestLoginToASilentPeerCostsBoundedTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silent := func() net.Conn {
			client, server := net.Pipe()
			go func() { _, _ = io.Copy(io.Discard, server) }()
			return client
		}
		target := device.Target{Address: "edge-1.test", Username: "u", Password: "p", TrustOnFirstUse: true}
		noSYN := &device.Dialer{Dial: func(ctx context.Context, _, _ string) (net.Conn, error) { <-ctx.Done(); return nil, ctx.Err() }}
		noSSH := &device.Dialer{Dial: func(context.Context, string, string) (net.Conn, error) { return silent(), nil }}
		for step, login := range map[string]func() (*device.Session, error){
			"cannot connect":   func() (*device.Session, error) { return noSYN.Open(context.Background(), target) },
			"no SSH login":     func() (*device.Session, error) { return noSSH.Open(context.Background(), target) },
			"no NETCONF hello": func() (*device.Session, error) { return noSSH.Attach(context.Background(), target, silent()) },
		} {
			began := time.Now()
			_, err := login()
			_ = wantError[*device.UnreachableError](t, err, step, "no answer within 30s")
			wantEqual(t, step+" took", time.Since(began), 30*time.Second)
		}
	})
}

func TestConcurrentCallsGetTheirOwnReplies(t *testing.T) {
	echo := func(c *devicetest.Call) { devicetest.Data(c.Child("filter").Children[0].String())(c) }
	s := devicetest.New(t).On("get", echo).Attach(&device.Dialer{})
	var callers sync.WaitGroup
	for name := range strings.FieldsSeq("a b c d e f g h") {
		filter := parse(t, "<"+name+"/>")
		callers.Go(func() {
			for range 20 {
				if got, err := s.Get(t.Context(), filter); err != nil || shape(got...) != name {
					t.Errorf("asked for %s, got %q and %v", name, shape(got...), err)
				}
			}
		})
	}
	callers.Wait()
}

func TestIdleSessionIsKeptAliveAndASlowKeepaliveDoesNotEndIt(t *testing.T) {
	clock := clockwork.NewFakeClock()
	asked, release := make(chan string), make(chan struct{})
	d := devicetest.New(t).On("get-config", func(c *devicetest.Call) {
		asked <- shape(c.Element)
		<-release
		devicetest.Refuse(wire.TagOperationFailed, "no empty filters here")(c)
	})
	s := open(t, &device.Dialer{Clock: clock}, d.ServeSSH(devicetest.SSHOptions{}).Target)
	for range 3 {
		must(t, clock.BlockUntilContext(t.Context(), 1))
		clock.Advance(45 * time.Second)
		wantEqual(t, "keepalive", <-asked, "get-config(source(running) filter)")
		clock.Advance(time.Hour)
		release <- struct{}{}
	}
	must(t, s.Commit(t.Context(), device.CommitOptions{}))
}
