package tool

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestLongBuildReportsProgressAndKeepsItsErrors(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var build progress
		var screen strings.Builder
		stop := build.report(&screen, "etcd")
		defer stop()
		const failure = "# example.net/b\nb.go:1:2: undefined: x\n"
		for _, output := range []string{"go: downloading example.net/a v1.0.0\nexample.", "net/a\nfmt\n" + failure} {
			fmt.Fprint(&build, output)
			time.Sleep(progressInterval)
			synctest.Wait()
		}
		if want := "  etcd: 1 modules downloaded after 10s\n  etcd: 2 packages compiled after 20s\n"; screen.String() != want {
			t.Errorf("got %q, want %q", &screen, want)
		}
		if build.messages.String() != failure {
			t.Errorf("kept %q, want %q", &build.messages, failure)
		}
	})
}
