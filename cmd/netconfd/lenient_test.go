package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

const faultyModule = `module m { namespace "urn:m"; prefix m;
	leaf ref { type leafref { path "/nowhere"; } }
	list port { key name; leaf name { type string; } leaf speed { type uint8; mandatory true; } } }`

func TestStrictModeNamesTheFlagThatLoadsAFaultyModule(t *testing.T) {
	module := saved(t, "m.yang", faultyModule)
	for _, command := range [][]string{{"validate"}, {"serve", "--user", "a", "--password-file", saved(t, "password", testPassword)}} {
		cmd := newRootCommand()
		cmd.SetArgs(append(command, "--module", module))
		cmd.SetErr(new(strings.Builder))
		if err := cmd.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), "--lenient") {
			t.Errorf("%s: got %v", command[0], err)
		}
	}
	var out strings.Builder
	cmd := newRootCommand()
	cmd.SetArgs([]string{"validate", "--lenient", "--module", filepath.Dir(module)})
	cmd.SetErr(&out)
	noError(t, cmd.ExecuteContext(t.Context()))
	mustSay(t, out.String(), "ignored: ", "m.yang:2: ", "leads nowhere")
}

func TestALenientServerStartsFromWhatFitsAndHoldsEditsToTheModel(t *testing.T) {
	initial := saved(t, "initial.xml", `<config><port xmlns="urn:m"><name>old</name><speed>fast</speed><colour>red</colour></port></config>`)
	s := serveAsAdmin(t, "--lenient", "--module", saved(t, "m.yang", faultyModule), "--initial-config", initial)
	client := s.admin()
	mustSay(t, s.output(), "leads nowhere", "colour", "fast", "speed is missing")
	reply, err := client.Call(bare.Edit(`<ref xmlns="urn:m">x</ref>`), "<commit/>", "<get-config><source><running/></source></get-config>")
	noError(t, err)
	mustSay(t, string(reply), "<name>old</name></port>", ">x</ref>")
	if _, err := client.Call(bare.Edit(`<port xmlns="urn:m"><name>new</name></port>`), "<commit/>"); err == nil {
		t.Error("a new entry was taken without its mandatory leaf")
	}
}

func TestValidateTakesJunosAsItIsPasted(t *testing.T) {
	module := saved(t, "m.yang", `module m { namespace "http://yang.juniper.net/junos/conf/root"; prefix m;
		container configuration { container system { leaf host-name { type string; } } } }`)
	const body = `<configuration junos:commit-user="a"><system><junos:comment>/* ours */</junos:comment><host-name>r1</host-name></system></configuration>`
	for _, pasted := range []string{body, `<rpc-reply xmlns:junos="http://xml.juniper.net/junos/23.4R2/junos">` + body + `<cli><banner/></cli></rpc-reply>`} {
		var out strings.Builder
		cmd := newRootCommand()
		cmd.SetArgs([]string{"validate", "--module", module, "--convert", "json", saved(t, "pasted.xml", pasted)})
		cmd.SetOut(&out)
		noError(t, cmd.ExecuteContext(t.Context()))
		mustSay(t, out.String(), `"host-name": "r1"`)
	}
}
