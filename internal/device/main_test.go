package device_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// TestMain holds every test to two rules: no goroutine is left, and the client
// library never writes to the process's log, as it does when it spins or drops a reply.
func TestMain(m *testing.M) {
	var logged bytes.Buffer
	log.SetOutput(&logged)
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		if logged.Len() > 0 {
			fmt.Printf("FAIL: the library logged:\n%.2000s", logged.String())
			code = 1
		}
		os.Exit(code)
	}))
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// wantError fails the test unless err is an E whose text has all the phrases.
func wantError[E error](t *testing.T, err error, phrases ...string) E {
	t.Helper()
	e, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got %T (%v), want %T", err, err, e)
	}
	wantText(t, err.Error(), phrases...)
	return e
}

func wantText(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is missing from: %s", phrase, text)
		}
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func parse(tb testing.TB, xml string) []*xmltree.Element {
	tb.Helper()
	nodes, err := xmltree.ParseAll([]byte(xml))
	must(tb, err)
	return nodes
}

// shape writes nodes as name(children) and name=value, without namespaces.
func shape(nodes ...*xmltree.Element) string {
	parts := make([]string, len(nodes))
	for i, e := range nodes {
		switch parts[i] = e.Name; {
		case len(e.Children) > 0:
			parts[i] += "(" + shape(e.Children...) + ")"
		case e.Value() != "":
			parts[i] += "=" + e.Value()
		}
	}
	return strings.Join(parts, " ")
}

func open(tb testing.TB, dialer *device.Dialer, target device.Target) *device.Session {
	tb.Helper()
	s, err := dialer.Open(tb.Context(), target)
	must(tb, err)
	tb.Cleanup(s.Drop)
	return s
}

// tryLogin opens a session and drops it.
func tryLogin(t *testing.T, dialer *device.Dialer, target device.Target) error {
	s, err := dialer.Open(t.Context(), target)
	if err == nil {
		s.Drop()
	}
	return err
}

func alive(s *device.Session) bool {
	select {
	case <-s.Done():
		return false
	default:
		return true
	}
}
