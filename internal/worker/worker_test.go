package worker_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const name = "edge-1"

func wantStatus(t *testing.T, w *sim.World, phase v1alpha1.Phase, message string) worker.Status {
	t.Helper()
	out, known := w.Status(name)
	if !known || out.Phase != phase || !strings.Contains(out.Conditions[0].Message, message) || len(w.Violations()) > 0 {
		t.Fatalf("got %s %v, want %s and %q\n%s", out.Phase, out.Conditions, phase, message, w.Diary())
	}
	return out
}

// inherited is a Store in which an earlier Belay has left a record.
type inherited struct {
	worker.Store
	data []byte
}

func (s inherited) Load(ctx context.Context) ([]byte, error) {
	data, err := s.Store.Load(ctx)
	if data == nil {
		data = s.data
	}
	return data, err
}

func worldWith(t *testing.T, data []byte) (*sim.World, *sim.Router) {
	w := sim.New(t, sim.Options{Store: func(s worker.Store) worker.Store { return inherited{s, data} }})
	return w, w.AddRouter(name)
}

// The sample's window opens when a bubble's clock starts.
func TestWindowThatVersion1RecordedIsFinished(t *testing.T) {
	stored := sampleV1(t)
	for phase, effect := range map[v1alpha1.Phase]sim.Effect{v1alpha1.PhaseRolledBack: sim.Original, v1alpha1.PhaseConfirmed: sim.Healthy} {
		synctest.Test(t, func(t *testing.T) {
			rec, err := record.Decode(stored)
			must(t, err)
			if phase == v1alpha1.PhaseConfirmed {
				rec.Pending.Change.Cause = nil
			}
			text, err := json.Marshal(rec)
			must(t, err)
			w, router := worldWith(t, zipped(text))
			in := w.Inputs(name, sim.Healthy)
			in.Generation, in.Digest, in.Requests = rec.Generation, "sample", rec.Handled

			router.Visit(func(s *device.Session) {
				config, err := xmltree.ParseAll(in.Config.Source().Text)
				must(t, err)
				must(t, s.EditConfig(t.Context(), device.Candidate, config))
				must(t, s.Commit(t.Context(), device.CommitOptions{Confirmed: true, Timeout: sim.Window, Persist: rec.Pending.Change.Token}))
			})
			w.Update(name, func(next *worker.Inputs) { *next = *in })
			time.Sleep(sim.Window / 4)

			out := wantStatus(t, w, phase, "")
			if truth := router.State(); truth.Effect != effect || truth.Pending || truth.Changes != 1 || len(out.History) != 1+len(rec.History) {
				t.Errorf("%s: the router is %+v, and the history %v", phase, truth, out.History)
			}
			// Rule 10, by the sample's ledgers.
			w.Update(name, func(in *worker.Inputs) { in.Deleting = true })
			time.Sleep(sim.Window / 4)
			if len(w.Configs(name)) > 0 || router.State().Effect != sim.Original {
				t.Errorf("%s: the deletion did not revert\n%s", phase, w.Diary())
			}
		})
	}
}

func TestUnreadableRecordIsNeverOverwrittenAndTheDeviceLeftAlone(t *testing.T) {
	for message, data := range map[string][]byte{"Run the newer Belay": zipped([]byte(`{"version": 3}`)), "damaged": {}} {
		synctest.Test(t, func(t *testing.T) {
			w, _ := worldWith(t, data)
			w.Update(name, func(in *worker.Inputs) { *in = *w.Inputs(name, sim.Healthy) })
			time.Sleep(time.Hour)
			wantStatus(t, w, v1alpha1.PhaseFailed, message)
			if diary := w.Diary(); strings.Contains(diary, sim.Save) || strings.Contains(diary, sim.Login) {
				t.Error(diary)
			}
		})
	}
}

func TestCommitThatCutsThePathShowsItsDeadlineWithinSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, _ := worldWith(t, nil)
		w.Update(name, func(in *worker.Inputs) { *in = *w.Inputs(name, sim.CutsThePath) })
		time.Sleep(6 * time.Second)
		if wantStatus(t, w, v1alpha1.PhaseAwaitingConfirm, "has not answered").ConfirmDeadline == nil {
			t.Error("status shows no deadline")
		}
		time.Sleep(2 * sim.Window)
		wantStatus(t, w, v1alpha1.PhaseRolledBack, "locked out")
		if diary := w.Diary(); !strings.Contains(diary, "event CommitUnanswered") || strings.Contains(diary, "event Committed") {
			t.Errorf("the events claim more or less than was known:\n%s", diary)
		}
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sampleV1(t *testing.T) []byte {
	t.Helper()
	text, err := os.ReadFile("../record/testdata/record-v1.json")
	must(t, err)
	return zipped(text)
}

func zipped(text []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(text)
	_ = w.Close()
	return out.Bytes()
}
