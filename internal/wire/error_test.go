package wire_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func TestErrorIsWrittenInSchemaOrder(t *testing.T) {
	e := wire.Errorf(wire.TypeApplication, wire.TagBadElement, "%s is not a number", "<b>&").WithInfo("bad-element", "mtu")
	e.AppTag, e.Path, e.PathScope = "too-few", "/d:mtu", &xmltree.Scope{Prefix: "d", URI: "urn:d"}
	const want = `<rpc-error xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">` +
		`<error-type>application</error-type><error-tag>bad-element</error-tag><error-severity>error</error-severity>` +
		`<error-app-tag>too-few</error-app-tag><error-path xmlns:d="urn:d">/d:mtu</error-path>` +
		`<error-message xml:lang="en">&lt;b&gt;&amp; is not a number</error-message>` +
		`<error-info><bad-element>mtu</bad-element></error-info></rpc-error>`
	if got := e.Element().String(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if got := wire.ReplyErrors(xmltree.New(wire.NSBase, "rpc-reply", e.Element()))[0].Element().String(); got != want {
		t.Errorf("after decoding: %s", got)
	}
}

func TestErrorsAreFoundAsDevicesWriteThem(t *testing.T) {
	tests := map[string]struct {
		body string
		want []string
	}{
		"none":    {`<ok/>`, nil},
		"in data": {`<data><log><rpc-error/></log></data>`, nil},
		"empty":   {`<rpc-error/>`, []string{"an rpc-error without a tag or a message"}},
		"prefixed lock": {
			`<nc:rpc-error xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"><nc:error-tag>lock-denied</nc:error-tag>
			 <nc:error-info><nc:session-id> 7 </nc:session-id></nc:error-info></nc:rpc-error>`,
			[]string{"lock-denied (session 7)"},
		},
		"padded warning, then a nested error": {
			"<rpc-error><error-severity>\nwarning\n</error-severity><error-message>\nunused\n</error-message></rpc-error>" +
				"<commit-results><re><rpc-error><error-severity>\nerror\n</error-severity><error-path>[edit]</error-path>" +
				"<error-message>no\n   way</error-message></rpc-error></re></commit-results><ok/>",
			[]string{"warning: unused", "no way (at [edit])"},
		},
		"unknown severity": {`<rpc-error><error-severity>fatal</error-severity><error-tag>x</error-tag></rpc-error>`, []string{"x"}},
	}
	for name, tt := range tests {
		reply, err := xmltree.Parse([]byte("<rpc-reply>" + tt.body + "</rpc-reply>"))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, e := range wire.ReplyErrors(reply) {
			text := e.Error()
			if e.Warning {
				text = "warning: " + text
			}
			got = append(got, text)
		}
		if !slices.Equal(got, tt.want) {
			t.Errorf("%s: got %q, want %q", name, got, tt.want)
		}
	}
}

func TestErrorTextCannotDriveATerminal(t *testing.T) {
	e := wire.Errorf(wire.TypeRPC, wire.TagInUse, "a\x1b[2J\u009bb\r\nc\u202e")
	if got := e.Error(); strings.ContainsAny(got, "\x1b\u009b\r\n\u202e") || !strings.Contains(got, "b c") {
		t.Errorf("got %q", got)
	}
}
