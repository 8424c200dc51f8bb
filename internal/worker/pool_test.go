package worker

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"
)

// slowStore answers a write after a time.
type slowStore struct {
	Store
	takes time.Duration
}

func (s slowStore) Save(ctx context.Context, _ []byte) error {
	select {
	case <-time.After(s.takes):
	case <-ctx.Done():
	}
	return nil
}

func TestSlowDevicesGiveUpTheirPlacesUnlessTheOperatorIsBehind(t *testing.T) {
	for name, c := range map[string]struct {
		writes      int
		shortOfCPU  bool
		takes, want time.Duration
	}{
		"a few slow writes": {maxSaving - 1, false, time.Hour, time.Second},
		"many slow writes":  {maxSaving, false, 2500 * time.Millisecond, 3 * time.Second},
		"writes that hang":  {maxSaving, false, time.Hour, 10 * time.Second},
		"too little CPU":    {0, true, 0, 10 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				pool := NewPool(clockwork.NewRealClock(), nil, nil, nil)
				pool.ShortOfCPU = func() bool { return c.shortOfCPU }
				config := pool.New("edge", nil).Add("", "", slowStore{takes: c.takes}, nil, &Inputs{})
				for range c.writes {
					go func() { _ = config.write(t.Context(), nil) }()
				}
				began := time.Now()
				for range maxStarts + 1 {
					if _, err := pool.starts.admit(t.Context()); err != nil {
						t.Fatal(err)
					}
				}
				if waited := time.Since(began); waited != c.want {
					t.Errorf("the next start waited %s, want %s", waited, c.want)
				}
			})
		})
	}
}
