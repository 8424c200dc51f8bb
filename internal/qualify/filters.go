package qualify

import (
	"context"
	"slices"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// filters asks for two entries of one list, of the configuration if it has such
// a list, and otherwise of the device's modules or datastores.
func (t *trial) filters(ctx context.Context) (finding, error) {
	s, err := t.open(ctx)
	if err != nil {
		return finding{}, err
	}
	read := func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		return s.GetConfig(ctx, device.Running, filter)
	}
	all, err := read(t.scope())
	if err != nil {
		return finding{}, err
	}
	filter := twoEntries(all)
	for _, list := range []string{"schemas", "datastores"} {
		if filter != nil || !t.offers.Monitoring {
			break
		}
		read = func(filter []*xmltree.Element) ([]*xmltree.Element, error) { return s.Get(ctx, filter) }
		all, err = read([]*xmltree.Element{xmltree.New(wire.NSMonitoring, "netconf-state", xmltree.New(wire.NSMonitoring, list))})
		if err != nil && !refused(err) {
			return finding{}, err
		}
		filter = twoEntries(all)
	}
	if filter == nil {
		return skipped("No list with two entries was found to try them on."), nil
	}
	switch got, err := read(filter); {
	case refused(err):
		return fault("With a filter for two entries, " + refusal(err)), nil
	case err != nil:
		return finding{}, err
	case !answers(got, filter):
		return fault("A filter for two entries of one list did not return both. Belay reads missing entries again another way."), nil
	}
	return passed("A filter for two entries of one list returned both."), nil
}

// twoEntries returns a filter that selects two entries of a list by their first
// leaf, or nil. It looks only below what occurs once.
func twoEntries(siblings []*xmltree.Element) []*xmltree.Element {
	key := func(e *xmltree.Element) *xmltree.Element {
		return xmltree.New(e.Space, e.Name, xmltree.NewText(e.Children[0].Space, e.Children[0].Name, e.Children[0].Value()))
	}
	for i, a := range siblings {
		if len(a.Children) == 0 {
			continue
		}
		if i+1 < len(siblings) && siblings[i+1].Is(a.Space, a.Name) {
			if b := siblings[i+1]; len(b.Children) > 0 && a.Children[0].Value() != "" && a.Children[0].Value() != b.Children[0].Value() {
				return []*xmltree.Element{key(a), key(b)}
			}
		} else if below := twoEntries(a.Children); below != nil {
			return []*xmltree.Element{xmltree.New(a.Space, a.Name, below...)}
		}
	}
	return nil
}

// answers reports whether a read holds everything that a filter names.
func answers(read, filter []*xmltree.Element) bool {
	return !slices.ContainsFunc(filter, func(want *xmltree.Element) bool {
		return !slices.ContainsFunc(read, func(e *xmltree.Element) bool {
			return e.Is(want.Space, want.Name) && (want.Value() == "" || e.Value() == want.Value()) && answers(e.Children, want.Children)
		})
	})
}
