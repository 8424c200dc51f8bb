package pattern

import (
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func usedOften(p *Pattern) *Pattern {
	for range tableAfter {
		p.MatchString("")
	}
	return p
}

func TestMuchUsedPatternsKeepTheirMeaning(t *testing.T) {
	for _, c := range meanings {
		p, err := Compile(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		usedOften(p)
		for want, subjects := range map[bool][]string{true: c.yes, false: c.no} {
			for _, s := range subjects {
				if p.MatchString(s) != want {
					t.Errorf("%s on %.40q is not %t", p, s, want)
				}
			}
		}
	}
}

func TestOnlySmallPatternsGetATable(t *testing.T) {
	for source, want := range map[string]bool{
		`(([0-9]|[1-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])\.){3}[0-9]+(%[\p{N}\p{L}]+)?`: true,
		`[ab]*a[ab]{8}`: false, // 512 states
		`a{600}`:        false,
	} {
		p, err := Compile(source)
		if err != nil {
			t.Fatal(err)
		}
		if got := usedOften(p).table.Load() != nil; got != want {
			t.Errorf("%s has a table: %t", source, got)
		}
	}
}

func TestTableAgreesWithRegexp(t *testing.T) {
	parts := rapid.SampledFrom([]string{"a", "b", ".", "[^a]", `\s`, "^", "$", "|", "a*", "b?", "(a|b)+", "(ab|a){1,3}", "(^a|b$|)*", "[a-[a]]"})
	subjects := rapid.StringOfN(rapid.RuneFrom([]rune("aab\n^é")), 0, 5, -1)
	rapid.Check(t, func(t *rapid.T) {
		p, err := compile(strings.Join(rapid.SliceOfN(parts, 0, 5).Draw(t, "parts"), ""), rapid.Bool().Draw(t, "anchors"))
		if err != nil {
			t.Fatal(err)
		}
		usedOften(p)
		for _, s := range rapid.SliceOfN(subjects, 30, 30).Draw(t, "subjects") {
			if want := p.re.MatchString(s); p.MatchString(s) != want {
				t.Fatalf("%s on %q is not %t", p, s, want)
			}
		}
	})
}
