package backend_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/backend"
)

const timeout = 30 * time.Second

var schema, _ = yang.LoadText(yang.Options{}, `module m { namespace "urn:m"; prefix m; leaf-list item { type string; } }`)

// items returns a configuration with one entry for each letter.
func items(letters string) *tree.Node {
	root := tree.Empty(schema)
	for _, c := range letters {
		root = root.With(tree.NewLeaf(schema.Root.DataChildren()[0], yang.Text(string(c))))
	}
	return root
}

// system applies edits one by one, and calls trouble before each.
type system struct {
	backend.System
	mu      sync.Mutex
	holdsMu sync.Mutex // mu stays locked while a change hangs
	holds   map[string]bool
	trouble func(ctx context.Context, item string, revert bool) error
}

func (s *system) Start(_ context.Context, config *tree.Node) (*tree.Node, error) {
	s.holds = map[string]bool{}
	return config, nil
}

func (s *system) Operational(ctx context.Context, _ *tree.Node) (*tree.Node, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (s *system) Apply(ctx context.Context, from, to *tree.Node, revert bool) (bool, error) {
	if !s.mu.TryLock() {
		return false, errors.New("two changes overlap")
	}
	defer s.mu.Unlock()
	for _, c := range tree.Diff(from, to) {
		item := c.Path[0].Keys[0].String()
		if err := s.trouble(ctx, item, revert); err != nil {
			return false, err
		}
		s.holdsMu.Lock()
		if s.holds[item] = true; c.New == nil {
			delete(s.holds, item)
		}
		s.holdsMu.Unlock()
	}
	return false, nil
}

type rig struct {
	*backend.Driver
	t      *testing.T
	system *system
	log    bytes.Buffer
}

// run gives test a started driver, in simulated time.
func run(t *testing.T, trouble func(ctx context.Context, item string, revert bool) error, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, system: &system{trouble: trouble}}
		r.Driver = backend.NewDriver(r.system, backend.Options{
			Clock: clockwork.NewRealClock(), Timeout: timeout, Logger: slog.New(slog.NewTextHandler(&r.log, nil)),
		})
		defer r.Close()
		if _, err := r.Start(items("")); err != nil {
			t.Fatal(err)
		}
		test(r)
	})
}

func (r *rig) commit(from, to, wantErr string) {
	r.t.Helper()
	if _, err := r.Commit(items(from), items(to)); !strings.Contains(fmt.Sprint(err), wantErr) {
		r.t.Fatalf("commit %q to %q: got %v, want %s", from, to, err, wantErr)
	}
}

const succeeds = "<nil>"

func (r *rig) expect(letters string, fault bool) {
	r.t.Helper()
	synctest.Wait()
	want := map[string]bool{}
	for _, c := range letters {
		want[string(c)] = true
	}
	r.system.holdsMu.Lock()
	defer r.system.holdsMu.Unlock()
	if !maps.Equal(r.system.holds, want) || (r.Fault() != nil) != fault {
		r.t.Fatalf("the system holds %v with fault %v; want %q", r.system.holds, r.Fault(), letters)
	}
}

func TestHalfAppliedCommitIsUndone(t *testing.T) {
	for want, fail := range map[string]func() error{
		"no room":        func() error { return errors.New("no room") },
		"panicked: oops": func() error { panic("oops") },
	} {
		run(t, func(_ context.Context, item string, revert bool) error {
			if item == "x" && !revert {
				return fail()
			}
			return nil
		}, func(r *rig) {
			r.commit("", "a", succeeds)
			r.commit("a", "bcx", want)
			r.expect("a", false)
		})
	}
}

func TestHangingBackendFailsTheCommitAndIsUndoneWhenItReturns(t *testing.T) {
	run(t, func(_ context.Context, item string, revert bool) error {
		if item == "x" && !revert {
			time.Sleep(time.Hour) // deaf to its context
		}
		return nil
	}, func(r *rig) {
		began := time.Now()
		r.commit("", "ax", "did not answer within 30s")
		if waited := time.Since(began); waited != timeout {
			t.Errorf("the commit took %s", waited)
		}
		if r.Fault() == nil {
			t.Error("the half-applied commit is not reported")
		}
		r.commit("", "b", "still busy")
		time.Sleep(2 * time.Hour)
		r.expect("", false)
	})
}

func TestFailedRevertIsLoudAndRetriedWhileCommitsGoOn(t *testing.T) {
	var mended time.Time
	run(t, func(_ context.Context, _ string, revert bool) error {
		if revert && time.Now().Before(mended) {
			return errors.New("stuck")
		}
		return nil
	}, func(r *rig) {
		mended = time.Now().Add(time.Hour)
		r.commit("", "a", succeeds)
		if err := r.Revert(items("a"), items("")); err == nil || !strings.Contains(err.Error(), "stuck") {
			t.Fatalf("got %v", err)
		}
		r.commit("", "b", succeeds)
		r.expect("ab", true)
		time.Sleep(time.Hour + 30*time.Second)
		r.expect("b", false)
		if n := strings.Count(r.log.String(), "level=ERROR"); n < 100 || n > 130 {
			t.Errorf("%d errors were logged in an hour", n)
		}
	})
}

func TestCommitsStopWhenRevertsKeepFailing(t *testing.T) {
	run(t, func(context.Context, string, bool) error { return errors.New("broken") }, func(r *rig) {
		for range 8 {
			r.commit("", "a", "broken")
		}
		r.commit("", "a", "no further change")
		if _, err := r.Start(items("")); err != nil || r.Fault() != nil {
			t.Errorf("after a restart: %v, %v", err, r.Fault())
		}
	})
}

func TestHangingReadDelaysNoRevert(t *testing.T) {
	run(t, func(context.Context, string, bool) error { return nil }, func(r *rig) {
		r.commit("", "a", succeeds)
		read := make(chan error)
		go func() {
			_, err := r.Operational(items("a"))
			read <- err
		}()
		synctest.Wait()
		began := time.Now()
		if err := r.Revert(items("a"), items("")); err != nil || time.Since(began) != 0 {
			t.Errorf("the revert gave %v after %s", err, time.Since(began))
		}
		if err := <-read; err == nil || !strings.Contains(err.Error(), "did not answer") {
			t.Errorf("the read gave %v", err)
		}
	})
}
