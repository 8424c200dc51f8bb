package status

import (
	"slices"
	"testing"
)

func TestDiffThatIsShortenedTwiceCountsAllItHides(t *testing.T) {
	lines := slices.Repeat([]string{"+ /a"}, 100)
	if got := FirstLines(FirstLines(lines, 10), 3); len(got) != 4 || got[3] != "… and 97 more" {
		t.Errorf("got %q", got)
	}
}
