package health

import (
	"cmp"
	"context"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func loginTo(d *devicetest.Device) func(context.Context) (*device.Session, error) {
	return func(ctx context.Context) (*device.Session, error) {
		return new(device.Dialer).Attach(ctx, device.Target{Name: "edge-1"}, d.Pipe())
	}
}

func compile(t *testing.T, checks ...Check) *Suite {
	t.Helper()
	suite, err := Compile(checks)
	must(t, err)
	return suite
}

// runOne runs a check with no time limit to speak of, and makes sure that its message keeps secrets.
func runOne(t *testing.T, p Prober, c Check) Result {
	t.Helper()
	c.Name, c.Timeout = "check", cmp.Or(c.Timeout, time.Minute)
	result := p.Round(t.Context(), compile(t, c), loginTo(devicetest.New(t)))[1]
	if strings.Contains(result.Message, "SECRET") {
		t.Errorf("a secret is in %q", result.Message)
	}
	return result
}

const pass, fail = true, false

func wantResult(t *testing.T, got Result, passed bool, says string) {
	t.Helper()
	if got.Passed != passed || !strings.Contains(got.Message, says) {
		t.Errorf("got %+v, want passed %t and %q", got, passed, says)
	}
}
