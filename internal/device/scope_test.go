package device_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// firstOfEachName is what clixon makes of a filter. With qualified, a name includes its namespace.
func firstOfEachName(filter []*xmltree.Element, qualified bool) []*xmltree.Element {
	var kept []*xmltree.Element
	for _, e := range filter {
		if !slices.ContainsFunc(kept, func(k *xmltree.Element) bool { return k.Name == e.Name && (k.Space == e.Space || !qualified) }) {
			c := *e
			c.Children = firstOfEachName(e.Children, qualified)
			kept = append(kept, &c)
		}
	}
	return kept
}

func entries(keys ...string) string {
	return `<ifs xmlns="urn:a"><if><name>` + strings.Join(keys, "</name></if><if><name>") + "</name></if></ifs>"
}

func TestWhatAFilteredReadLacksIsReallyMissing(t *testing.T) {
	data := parse(t, entries("a", "b", "c")+`<ifs xmlns="urn:b"><x>1</x></ifs><ntp xmlns="urn:a"/>`)
	var many []string
	for i := range 40 {
		many = append(many, fmt.Sprint(i))
	}
	serve := func(c *devicetest.Call, filter []*xmltree.Element) {
		devicetest.Data(string(xmltree.Append(nil, tree.FilterElements(data, filter)...)))(c)
	}
	refuse := devicetest.Refuse(wire.TagOperationNotSupported, "no")
	servers := map[string]devicetest.Answer{
		"honours all":                         func(c *devicetest.Call) { serve(c, c.Child("filter").Children) },
		"honours only the first":              func(c *devicetest.Call) { serve(c, firstOfEachName(c.Child("filter").Children, false)) },
		"honours the first of each namespace": func(c *devicetest.Call) { serve(c, firstOfEachName(c.Child("filter").Children, true)) },
		"takes no filter": func(c *devicetest.Call) {
			if c.Child("filter") != nil {
				refuse(c)
				return
			}
			devicetest.Data(string(xmltree.Append(nil, data...)))(c)
		},
		"takes only top-level nodes": func(c *devicetest.Call) {
			if filter := c.Child("filter"); filter == nil || len(filter.Children[0].Children) > 0 {
				refuse(c)
				return
			}
			serve(c, c.Child("filter").Children)
		},
	}
	for name, server := range servers {
		for _, text := range []string{
			entries("a", "c"), entries("x", "c"), entries("a", "x"), entries("x", "y"), entries(append(many, "b")...), entries("a") + `<ifs xmlns="urn:b"/>`,
			entries("a", "c") + `<ifs xmlns="urn:b"/>`,
		} {
			filter := parse(t, text)
			got, err := devicetest.New(t).On("get-config", server).Attach(&device.Dialer{}).ReadScope(t.Context(), device.Running, filter)
			must(t, err)
			wantEqual(t, name+": "+text, shape(got...), shape(tree.FilterElements(data, filter)...))
		}
	}

	d := devicetest.New(t).On("get-config", servers["honours all"])
	_, err := d.Attach(&device.Dialer{}).ReadScope(t.Context(), device.Running, parse(t, entries("a", "b", "x")))
	must(t, err)
	wantEqual(t, "requests to a server that shows that it honours all", d.Operations(), "get-config")
}

func TestAScanFollowsPagesAndFindsErrors(t *testing.T) {
	d := devicetest.New(t).On("get-config", devicetest.Page(1, entries("a"))).On("get-next", devicetest.Data(entries("b")), devicetest.Data(entries("c")))
	s := d.Attach(&device.Dialer{})
	running, candidate := &xmldiff.Summary{}, &xmldiff.Summary{}
	must(t, s.Scan(t.Context(), device.Running, nil, running))
	must(t, s.Scan(t.Context(), device.Candidate, nil, candidate))
	wantEqual(t, "differences", fmt.Sprint(running.Differences(candidate, running)), "[/ifs/if/name]")

	d.On("get-config", devicetest.Data(entries("a")+wire.Errorf(wire.TypeApplication, wire.TagOperationFailed, "broke off").Element().String()))
	err := s.Scan(t.Context(), device.Running, nil, running)
	_ = wantError[*device.RefusedError](t, err, "broke off")
}
