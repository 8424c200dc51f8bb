package simulation

import (
	"context"
	"errors"
	"time"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

var errAPI = errors.New("the API server cannot be reached")

// secret is a record's Secret.
type secret struct {
	data    []byte
	version int
	writer  *recordStore
}

// rewrite is a write by somebody else that leaves the record's meaning alone.
func (w *World) rewrite(name string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.records[name] = secret{data: w.records[name].data, version: w.records[name].version + 1}
}

// recordStore is one worker's view of the API server.
type recordStore struct {
	operator *operator
	name     string

	// These are guarded by the World's mutex.
	seen int
	// calls counts requests, so that one that was overtaken changes nothing.
	calls int
}

func (s *recordStore) Load(ctx context.Context) ([]byte, error) {
	var data []byte
	err := s.call(ctx, Load, func(r *secret) error {
		data, s.seen = r.data, r.version
		return nil
	})
	if err != nil {
		return nil, err
	}
	return data, nil
}

// Save writes under an optimistic lock. As in the controllers, a worker's own
// unanswered write supersedes nothing.
func (s *recordStore) Save(ctx context.Context, data []byte) error {
	return s.call(ctx, Save, func(r *secret) error {
		if r.version != s.seen && r.writer != s {
			return change.ErrSuperseded
		}
		s.seen = r.version + 1
		*r = secret{data: data, version: s.seen, writer: s}
		return nil
	})
}

// call takes a step in the background, since it may outlast its caller's timeout.
func (s *recordStore) call(ctx context.Context, name string, access func(*secret) error) error {
	w := s.operator.world
	w.mu.Lock()
	s.calls++
	number := s.calls
	w.mu.Unlock()

	answer := make(chan error, 1)
	w.running.Go(func() {
		var err error
		switch s.operator.take(Step{Router: routerOf(s.name), Config: s.name, Name: name}, func() { err = s.serve(number, access) }) {
		case answered:
			answer <- err
		case broken:
			answer <- errAPI
		case unanswered:
		}
	})
	select {
	case err := <-answer:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (s *recordStore) serve(number int, access func(*secret) error) error {
	w := s.operator.world
	w.mu.Lock()
	r, err := w.records[s.name], errAPI
	before := r.version
	if number == s.calls && !time.Now().Before(w.awayUntil) {
		err = access(&r)
	}
	w.records[s.name] = r
	w.mu.Unlock()

	if r.version != before && w.options.Stored != nil {
		b, err := record.Decode(r.data)
		if w.must(err); err == nil {
			w.options.Stored(s.name, b)
		}
	}
	return err
}
