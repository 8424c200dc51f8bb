package plan_test

import (
	"fmt"
	"html"
	"net/url"
	"slices"
	"strconv"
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

func TestScrubHidesEveryFormOfASecret(t *testing.T) {
	const secret = `MARK<'a "b" & \c'>é`
	var r redact.Redactor
	r.Add("", secret+"\n", "first-line-of-it\nsecond-line-of-it", "abcdef", "defghi", "42")
	for _, form := range []string{
		secret, strings.ToLower(secret), html.EscapeString(secret), string(xmltree.AppendText(nil, secret)), url.QueryEscape(secret),
		strings.Trim(strconv.Quote(secret), `"`), secret[:11], "second-line-of-it", "abcdefghi", "42", redact.Hidden,
	} {
		if got := r.Scrub("bad (" + form + ") at 1420"); got != "bad ([redacted]) at 1420" {
			t.Errorf("%s gives %s", form, got)
		}
	}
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
	if report := fmt.Sprint(s.drift("a"), plan.Owners(s.ledgers), err, s.ledgers["a"].Filter()); strings.Contains(report, "MARKER") || err == nil || len(s.drift("a")) != 1 {
		t.Error(report)
	}
}

const withPasswords = `<system><hostname>edge</hostname><password>MARKER1</password><pin>MARKER2</pin></system>
<c xmlns="urn:c"><user><name>bob</name><hash>$6$MARKER3</hash><secret><type>9</type><value>MARKER4</value></secret></user>
<snmp><community><name>MARKER5</name><access>ro</access></community></snmp><tacacs><key>MARKER6</key></tacacs>
<bgp><community>65000:1</community></bgp><password-min-length>8</password-min-length></c>`

func TestPasswordsReadFromTheDeviceAreSecret(t *testing.T) {
	var r redact.Redactor
	plan.AddSecrets(&r, elements(withPasswords), boxSchema())
	got := r.Scrub("edge bob 9 65000:1 8: MARKER1 MARKER2 $6$MARKER3 MARKER4 MARKER5 MARKER6")
	if want := "edge bob 9 65000:1 8:" + strings.Repeat(" [redacted]", 6); got != want {
		t.Errorf("got %s", got)
	}
}

func TestStripPasswordsKeepsTheRest(t *testing.T) {
	stripped, paths := redact.StripPasswords(elements(withPasswords), boxSchema())
	want := elements(system("<hostname>edge</hostname>") + `<c xmlns="urn:c"><user><name>bob</name><secret><type>9</type></secret></user>
		<bgp><community>65000:1</community></bgp><password-min-length>8</password-min-length></c>`)
	if diff := (xmldiff.Options{}).Diff(want, stripped); len(diff) > 0 {
		t.Error(diff)
	}
	if want := []string{"/system/password", "/system/pin", "/c/user[name='bob']/hash", "/c/user[name='bob']/secret/value", "/c/snmp/community", "/c/tacacs/key"}; !slices.Equal(paths, want) {
		t.Errorf("got %q", paths)
	}
}
