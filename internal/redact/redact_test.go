package redact_test

import (
	"html"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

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

const withPasswords = `<system xmlns="urn:box"><hostname>edge</hostname><password>MARKER1</password><pin>MARKER2</pin></system>
<c xmlns="urn:c"><user><name>bob</name><hash>$6$MARKER3</hash><secret><type>9</type><value>MARKER4</value></secret></user>
<snmp><community><name>MARKER5</name><access>ro</access></community></snmp><tacacs><key>MARKER6</key></tacacs>
<bgp><community>65000:1</community></bgp><password-min-length>8</password-min-length></c>`

func elements(t *testing.T, xml string) []*xmltree.Element {
	t.Helper()
	parsed, err := xmltree.ParseAll([]byte(xml))
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func model(t *testing.T) *yang.Schema {
	t.Helper()
	schema, err := yang.LoadText(yang.Options{}, `module box {
	  namespace "urn:box"; prefix box;
	  extension secret;
	  container system {
	    leaf hostname { type string; }
	    leaf password { type string; }
	    leaf pin { box:secret; type string; }
	  }
	}`)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

func TestPasswordsReadFromTheDeviceAreSecret(t *testing.T) {
	var r redact.Redactor
	r.AddPasswords(elements(t, withPasswords), model(t))
	got := r.Scrub("edge bob 9 65000:1 8: MARKER1 MARKER2 $6$MARKER3 MARKER4 MARKER5 MARKER6")
	if want := "edge bob 9 65000:1 8:" + strings.Repeat(" [redacted]", 6); got != want {
		t.Errorf("got %s", got)
	}
}

func TestStripPasswordsKeepsTheRest(t *testing.T) {
	stripped, paths := redact.StripPasswords(elements(t, withPasswords), model(t))
	want := elements(t, `<system xmlns="urn:box"><hostname>edge</hostname></system><c xmlns="urn:c"><user><name>bob</name><secret><type>9</type></secret></user>
		<bgp><community>65000:1</community></bgp><password-min-length>8</password-min-length></c>`)
	if diff := (xmldiff.Options{}).Diff(want, stripped); len(diff) > 0 {
		t.Error(diff)
	}
	if want := []string{"/system/password", "/system/pin", "/c/user[name='bob']/hash", "/c/user[name='bob']/secret/value", "/c/snmp/community", "/c/tacacs/key"}; !slices.Equal(paths, want) {
		t.Errorf("got %q", paths)
	}
}

func TestOwnWordsStayWhereTheSameWordsFromADeviceAreHidden(t *testing.T) {
	const ours = "asked for the password again: the device refused <get>. Correct the Secret or the account; so as not to lock it, the same credentials are next tried at "
	for _, secret := range []string{"correct horse", "password", "the", "device refused", "refused"} {
		var r redact.Redactor
		r.Add(secret)
		for _, quoted := range []string{secret, `"` + secret + `"`} {
			said := " x " + quoted + " y"
			if got, want := r.Scrub(ours+said), ours+strings.Replace(said, secret, redact.Hidden, 1); got != want {
				t.Errorf("with the secret %q: %s", secret, got)
			}
		}
		change := xmldiff.Change{New: ours}
		if got := r.Changes([]xmldiff.Change{change})[0].New; !strings.Contains(got, redact.Hidden) {
			t.Errorf("a value is never our words, but %q shows in %s", secret, got)
		}
	}
}
