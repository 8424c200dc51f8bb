package redact_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

func TestVendorsSecretsAreKnownByTheirPaths(t *testing.T) {
	for path, want := range map[string]bool{
		"native/crypto/isakmp/key/key-address/key":                         true,
		"native/crypto/ikev2/keyring/peer/pre-shared-key/key":              true,
		"native/crypto/ikev2/keyring/peer/pre-shared-key/local-option/hex": true,
		"native/key/chain/key/key-string/key":                              true,
		"native/interface/Tunnel/ip/nhrp/authentication":                   true,
		"native/interface/Vlan/standby/standby-list/authentication/word":   true,
		"System/snmp-items/inst-items/community-items/CommSecP-list/name":  true,
		"System/snmp-items/inst-items/host-items/Host-list/commName":       true,
		"configuration/security/ike/policy/pre-shared-key/ascii-text":      true,
		"configure/macsec/connectivity-association/static-cak/cak":         true,
		"cli": true,

		"native/key/chain/name":                              false,
		"native/key/chain/key/key-string/encryption":         false,
		"native/interface/Tunnel/tunnel/key":                 false,
		"native/line/vty/login/authentication":               false,
		"configuration/policy-options/community/name":        false,
		"System/snmp-items/inst-items/host-items/Host/name":  false,
		"configuration/system/login/password/minimum-length": false,
	} {
		if got := redact.IsPassword(nil, strings.Split(path, "/"), "value"); got != want {
			t.Errorf("%s: got %v", path, got)
		}
	}
}

func TestAModelTellsSecretsByTypeAndDescription(t *testing.T) {
	schema, err := yang.LoadText(yang.Options{}, `module m { namespace "urn:m"; prefix m;
		typedef unreadable { type string; }
		leaf yes-typed { type union { type unreadable; type uint8; } }
		leaf yes-described { type string; description "The UNENCRYPTED (cleartext) user
			password"; }
		leaf yes-shared { type string; description "Pre-shared key of the peer."; }
		leaf no-number { type uint8; description "Tries of a password"; }
		leaf no-reference { type string; description "Name of the authentication key"; }
		leaf no-aside { type string; description "The greeting. It is shown before the password is asked for."; } }`)
	if err != nil {
		t.Fatal(err)
	}
	for _, n := range schema.Root.DataChildren() {
		if got := redact.IsPassword(n, []string{n.Name}, "value"); got != strings.HasPrefix(n.Name, "yes") {
			t.Errorf("%s: got %v", n.Name, got)
		}
	}
}

func TestADevicesSecretPathsAreHiddenInDiffsAndMessages(t *testing.T) {
	paths, err := xmldiff.ParsePaths([]string{"/box/port[name='a']/pin", "/box/phrase/words", "/box/vault"})
	if err != nil {
		t.Fatal(err)
	}
	var r redact.Redactor
	r.SetPaths(paths)
	read := func(mark string) []*xmltree.Element {
		elements, err := xmltree.ParseAll([]byte(strings.ReplaceAll(`<box><port><name>a</name><pin>%1</pin></port><port><name>b</name><pin>shown</pin></port>
			<phrase><words>%2</words></phrase><vault><deep><item>%3</item></deep></vault></box>`, "%", mark)))
		if err != nil {
			t.Fatal(err)
		}
		return elements
	}
	if diff := fmt.Sprint(r.Changes(xmldiff.Options{}.Diff(read("MARK"), read("MARKED")))); strings.Contains(diff, "MARK") || !strings.Contains(diff, "pin") {
		t.Errorf("the diff is %s", diff)
	}
	r.AddPasswords(read("MARK"), nil)
	if got := r.Scrub("MARK1, MARK2, MARK3, shown"); got != "[redacted], [redacted], [redacted], shown" {
		t.Errorf("got %s", got)
	}
}
