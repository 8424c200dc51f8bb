package health

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/yang"
)

// shelf is a Library. A module's namespace is urn: and its name.
type shelf struct{ asked string }

var modules = map[string]string{
	"if": `container interfaces { list interface { key name; leaf name { type string; } leaf oper-status { type string; } } }
		rpc get-links { output { list link { leaf state { type string; } } } }`,
	"ip": `import if { prefix if; } augment /if:interfaces/if:interface { container ipv4; }`,
}

func load(names ...string) (*yang.Schema, error) {
	return yang.Load(yang.Options{Sources: []yang.Source{func(name, _ string) (yang.File, error) {
		if modules[name] == "" {
			return yang.File{}, fs.ErrNotExist
		}
		return yang.File{Name: name, Text: fmt.Sprintf(`module %s { namespace "urn:%[1]s"; prefix %[1]s; %s }`, name, modules[name])}, nil
	}}}, names...)
}

func (s *shelf) Some(_ context.Context, namespaces []string) (*yang.Schema, error) {
	if s.asked += " some"; !slices.Contains(namespaces, "urn:if") {
		return nil, nil //nolint:nilnil // as a Library does
	}
	return load("if")
}

func (s *shelf) All(context.Context, []string) (*yang.Schema, bool, error) {
	s.asked += " all"
	schema, err := load("if", "ip")
	return schema, true, err
}

func TestVettingFetchesNoMoreThanItNeeds(t *testing.T) {
	for _, c := range []struct {
		check      NETCONF
		atHand     bool
		cost, says string
	}{
		{NETCONF{XPath: "//oper-status = 'up'"}, true, "", ""},
		{NETCONF{XPath: "//oper-status = 'up'"}, false, "get some", ""},
		{NETCONF{XPath: "not(//interface/ipv4)"}, true, "get some all", ""},
		{NETCONF{XPath: "not(//interface/ipv6)"}, true, "get some all", `check "c": the xpath names ipv6`},
		{NETCONF{XPath: "not(//interface)", Filter: `<filter><interfaces xmlns="urn:fi"/></filter>`}, false, "get some all", "the filter names"},
		{NETCONF{XPath: "not(/link[stat = 'down'])", RPC: `<get-links xmlns="urn:if"/>`}, false, "get-links some all", "did you mean state?"},
		{NETCONF{XPath: "not(/link[stat = 'down'])", RPC: `<get-links/>`}, false, "get-links some", ""},
	} {
		data := interfaces
		if c.check.Filter != "" {
			data = ""
		}
		d, library := devicetest.New(t).On("get", devicetest.Data(data)).On("get-links", devicetest.OK), &shelf{}
		v := Vetter{Session: d.Attach(new(device.Dialer)), Library: library}
		if c.atHand {
			v.AtHand, _ = load("if")
		}
		err := v.Vet(t.Context(), compile(t, Check{Name: "c", NETCONF: &c.check}))
		if cost := d.Operations() + library.asked; cost != c.cost || (err == nil) != (c.says == "") || !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%+v: got %v after %q, want %q after %q", c.check, err, cost, c.says, c.cost)
		}
	}
}
