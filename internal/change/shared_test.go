package change

import (
	"testing"
	"time"
)

func TestASharedChangeTakesTheShortestTimeoutThatAllChecksFitIn(t *testing.T) {
	quick := Policy{Timeout: 30 * time.Second, Period: time.Second, SuccessThreshold: 5, FailureThreshold: 1}
	patient := Policy{Timeout: 10 * time.Minute, InitialDelay: time.Minute, Period: time.Second, SuccessThreshold: 1, FailureThreshold: 3}
	roomy := Policy{Timeout: 5 * time.Minute, Period: time.Second, SuccessThreshold: 1, FailureThreshold: 1, SaveToStartup: true}
	want := Policy{Timeout: 5 * time.Minute, InitialDelay: time.Minute, Period: time.Second, SuccessThreshold: 5, FailureThreshold: 3, SaveToStartup: true}
	if got := Merge([]Policy{quick, patient, roomy}, 5*time.Second); got != want {
		t.Errorf("got %+v", got)
	}
	sparse := Policy{Timeout: 40 * time.Second, Period: 20 * time.Second, SuccessThreshold: 2}
	if got := Merge([]Policy{quick, sparse}, 0); got.Fits(0) != nil || got.Timeout > 2*time.Minute {
		t.Errorf("where no member's timeout is enough, got %+v", got)
	}
}
