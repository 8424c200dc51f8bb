// Package world gives a test a namespace on the lab's real API server, the
// operator in the test's own process, and routers behind real SSH on loopback.
// The operator and the routers share one clock, which the test can move ahead.
package world

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"github.com/go-logr/logr/funcr"
	"github.com/jonboulle/clockwork"
	"k8s.io/apimachinery/pkg/runtime"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/config"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/lab"
)

// shared is the control plane of the test binary, started on first use.
var shared struct {
	options lab.Options
	once    sync.Once
	lab     *lab.Lab
	err     error
}

var waitLimit = lab.WaitLimit

// Main is the body of TestMain for a package that uses worlds.
func Main(m *testing.M) { MainWith(m, lab.Options{}) }

// MainWith is Main with options for the control plane.
func MainWith(m *testing.M, options lab.Options) {
	shared.options = options
	flag.DurationVar(&waitLimit, "wait-limit", waitLimit, "how long to wait for something that should happen")
	ctrl.SetLogger(logr.Discard())
	code := m.Run()
	if shared.lab != nil {
		_ = shared.lab.Stop()
	}
	os.Exit(code)
}

// World is one test's surroundings. Its methods end the test on any error.
type World struct {
	client.WithWatch

	T         *testing.T
	Lab       *lab.Lab
	Namespace string
	// Clock runs at about the speed of real time, and slower on a busy machine.
	Clock *clockwork.FakeClock

	log     lockedBuffer
	journal journal
}

// New returns a world whose operator is running.
func New(t *testing.T) *World {
	t.Helper()
	w := NewIdle(t)
	w.StartOperator(controllers.Options{})
	return w
}

// NewIdle returns a world without an operator.
func NewIdle(t *testing.T) *World {
	t.Helper()
	shared.once.Do(func() { shared.lab, shared.err = lab.Start(context.Background(), shared.options) })
	if shared.err != nil {
		t.Fatal(shared.err)
	}
	return NewIn(t, shared.lab)
}

// NewIn is NewIdle on a given control plane.
func NewIn(t *testing.T, l *lab.Lab) *World {
	t.Helper()
	w := &World{T: t, Lab: l, Clock: clockwork.NewFakeClockAt(time.Now())}
	w.Namespace = w.Lab.Namespace(t)

	scheme := runtime.NewScheme()
	w.Must(clientgoscheme.AddToScheme(scheme))
	w.Must(v1alpha1.AddToScheme(scheme))
	var err error
	w.WithWatch, err = client.NewWithWatch(w.Lab.Config, client.Options{Scheme: scheme})
	w.Must(err)

	w.keepJournal()
	w.runClock()
	t.Cleanup(func() {
		if t.Failed() {
			for line := range strings.Lines(w.Log()) {
				if strings.Contains(line, `"reason"=`) || strings.Contains(line, `"error"=`) {
					t.Log("operator:", strings.TrimSpace(line))
				}
			}
		}
	})
	return w
}

// Must ends the test on an error.
func (w *World) Must(err error) {
	w.T.Helper()
	if err != nil {
		w.T.Fatal(err)
	}
}

func (w *World) runClock() {
	const tick = 20 * time.Millisecond
	ticker, stop := time.NewTicker(tick), make(chan struct{})
	w.T.Cleanup(func() { close(stop) })
	go func() {
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				w.Clock.Advance(tick)
			case <-stop:
				return
			}
		}
	}()
}

// StartOperator runs an operator for the world's namespace, until stop is
// called or the test ends. tweaks may change how it reaches the API server.
func (w *World) StartOperator(options controllers.Options, tweaks ...func(*rest.Config)) (stop func()) {
	w.T.Helper()
	options.Clock = w.Clock
	restConfig := rest.CopyConfig(w.Lab.Config)
	for _, tweak := range tweaks {
		tweak(restConfig)
	}
	mgr, err := controllers.NewManager(restConfig, ctrl.Options{
		Logger:     funcr.New(func(prefix, args string) { _, _ = fmt.Fprintln(&w.log, prefix, args) }, funcr.Options{}),
		Cache:      cache.Options{DefaultNamespaces: map[string]cache.Config{w.Namespace: {}}},
		Metrics:    metricsserver.Options{BindAddress: "0"},
		Controller: config.Controller{SkipNameValidation: new(true)},
	}, options)
	w.Must(err)

	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- mgr.Start(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			w.T.Errorf("the operator ended with: %v", err)
		}
	})
	w.T.Cleanup(stop)
	return stop
}

// Log returns what the world's operators have logged.
func (w *World) Log() string { return w.log.String() }

// Eventually waits until unmet returns "", and otherwise fails with what it last said.
func (w *World) Eventually(unmet func() string) {
	w.T.Helper()
	ticker := time.NewTicker(40 * time.Millisecond)
	defer ticker.Stop()
	for giveUp := time.Now().Add(waitLimit); ; <-ticker.C {
		problem := unmet()
		if problem == "" {
			return
		}
		if time.Now().After(giveUp) {
			w.T.Fatal(problem)
		}
	}
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
