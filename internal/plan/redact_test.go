package plan_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func withSecret(xml, value string) *source.Config {
	return must(read(box(xml), map[string]source.Value{"s": {Text: value, Secret: true}}))
}

// redactedDiff makes a change as the operator does, with a redactor that knows only this revision.
func redactedDiff(s *site, c *source.Config) string {
	own, before := s.ledgers["a"], s.read()
	must(0, s.try("a", c))
	var r redact.Redactor
	c.AddSecrets(&r)
	plan.AddSecrets(&r, before, s.schema.YANG, own, s.ledgers["a"])
	plan.AddSecrets(&r, s.read(), s.schema.YANG, own, s.ledgers["a"])
	return strings.Join(lines(r.Changes(xmldiff.Options{Schema: s.schema.YANG}.Diff(before, s.read()))), "\n")
}

func TestADiffHidesOldAndRespelledSecrets(t *testing.T) {
	for name, model := range map[string]schema.Schema{"with a schema": {YANG: boxSchema()}, "without": {}} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "")
			s.schema = model
			s.rewrite = func(e *xmltree.Element) { e.Text = strings.ReplaceAll(e.Text, "typed", "MARKER") }
			spec := system("<location>at ${s}</location><hostname>plain</hostname>") + port("${s}", copper)
			diffs := redactedDiff(s, withSecret(spec, "typed-1")) + "\n" + redactedDiff(s, withSecret(spec, "typed-2")) + "\n" +
				redactedDiff(s, config(system("<location>public</location>")))
			if strings.Contains(diffs, "MARKER") || strings.Contains(diffs, "typed") {
				t.Error(diffs)
			}
			for _, want := range []string{`"plain"`, `~ /system/location: "[redacted]" -> "[redacted]"`, "+ /ports/port[name='[redacted]']/medium"} {
				if !strings.Contains(diffs, want) {
					t.Errorf("no %s in\n%s", want, diffs)
				}
			}
		})
	}
}

func TestEveryValueOfASecretSourceIsSecret(t *testing.T) {
	secret := func(text string) (*source.Config, error) {
		return source.Read(source.Source{Text: []byte(text), Secret: true})
	}
	for _, text := range []string{box(port("MARKER", copper+"<mtu>9</mtu>")), "box:ports: {port: [{name: MARKER, medium: copper, mtu: 9}]}"} {
		s := newSite(t, "")
		diffs := redactedDiff(s, must(secret(text))) + redactedDiff(s, nil)
		if strings.Contains(diffs, "MARKER") || strings.Contains(diffs, "copper") || strings.Contains(diffs, "9") || !strings.Contains(diffs, "/mtu") {
			t.Error(diffs)
		}
	}
	for _, text := range []string{"<a>&MARKER;</a>", "<a>x<MARKER</a>", "MARKER: 1", "m:a: *MARKER", "<a>${MARKER}</a>", "m:a: !MARKER", "box:system: {MARKER}"} {
		c, err := secret(text)
		if err == nil {
			err = newSite(t, "").try("a", c)
		}
		if err == nil || strings.Contains(err.Error(), "MARKER") {
			t.Errorf("%s gives %v", text, err)
		}
	}
}

func TestReportsFromLedgersHoldNoSecrets(t *testing.T) {
	s := newSite(t, "")
	must(0, s.try("a", withSecret(port("${s}", copper+"<description>${s}</description>"), "MARKER")))
	s.byHand(port("MARKER", "<description>MARKER-2</description>"))
	err := s.try("b", withSecret(port("${s}", "<description>x</description>"), "MARKER"))
	if report := fmt.Sprint(s.drift("a"), plan.Owners(s.ledgers), err, driftFilter(s, "a"), s.ledgers["a"].Unverified()); strings.Contains(report, "MARKER") || err == nil || len(s.drift("a")) != 1 {
		t.Error(report)
	}
}
