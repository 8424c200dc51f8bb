package printable

import "testing"

func TestTextBecomesOneSafeLine(t *testing.T) {
	for want, got := range map[string]string{
		"short":       Cut("short", 5),
		"Z…":          Cut("Zürich", 2),
		"a  b [31m c": Line("a\r\nb\x1b[31m\u202ec"),
		"a b":         Words(" a\t\n\u00a0b\x00"),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
