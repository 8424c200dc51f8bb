package device

import (
	"context"
	"errors"
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// maxProbes is how many missing entries are asked for one by one. For more, their lists are read whole.
const maxProbes = 16

// ReadScope is GetConfig for a reader that must be able to trust what is missing.
// An empty filter reads nothing.
//
// Some servers honour only one of a filter's siblings that have the same name,
// and some refuse a filter that they do not like. Then it reads more, and applies
// the filter itself.
func (s *Session) ReadScope(ctx context.Context, d Datastore, filter []*xmltree.Element) ([]*xmltree.Element, error) {
	if len(filter) == 0 {
		return nil, nil
	}
	data, err := s.GetConfig(ctx, d, filter)
	if refused, ok := errors.AsType[*RefusedError](err); ok && !refused.Locked() {
		return s.readAround(ctx, d, filter, err)
	}
	if err != nil {
		return nil, err
	}
	if complete, err := s.nothingLeftOut(ctx, d, filter, data); complete || err != nil {
		return data, err
	}
	data = nil
	for _, top := range withoutNamesakes(filter) {
		part, err := s.GetConfig(ctx, d, []*xmltree.Element{top})
		if err != nil {
			return nil, err
		}
		data = append(data, part...)
	}
	return selection(data, filter), nil
}

// TopLevel returns the filter that selects all of each top-level node of filter.
func TopLevel(filter []*xmltree.Element) []*xmltree.Element {
	var tops []*xmltree.Element
	for _, e := range filter {
		if !slices.ContainsFunc(tops, func(top *xmltree.Element) bool { return top.Is(e.Space, e.Name) }) {
			tops = append(tops, xmltree.New(e.Space, e.Name))
		}
	}
	return tops
}

// readAround tries the top-level nodes, and then no filter. If that fails too, the first refusal stands.
func (s *Session) readAround(ctx context.Context, d Datastore, filter []*xmltree.Element, refusal error) ([]*xmltree.Element, error) {
	for _, wider := range [][]*xmltree.Element{TopLevel(filter), nil} {
		if data, err := s.GetConfig(ctx, d, wider); err == nil {
			return selection(data, filter), nil
		}
	}
	return nil, refusal
}

// nothingLeftOut reports whether the device has none of the namesakes that its reply lacks.
func (s *Session) nothingLeftOut(ctx context.Context, d Datastore, filter, data []*xmltree.Element) (bool, error) {
	missing, honoured := missingNamesakes(filter, data)
	if honoured || len(missing) > maxProbes {
		return honoured, nil
	}
	for _, probe := range missing {
		found, err := s.GetConfig(ctx, d, []*xmltree.Element{probe.filter})
		if err != nil || probe.foundIn(found) {
			return false, err
		}
	}
	return true, nil
}

// probe is a filter for one node alone, which lies depth levels below the top.
type probe struct {
	filter *xmltree.Element
	depth  int
}

func (p probe) foundIn(data []*xmltree.Element) bool {
	for selector, depth := p.filter, p.depth; ; selector, depth = selector.Children[len(selector.Children)-1], depth-1 {
		found := selectedBy(selector, data)
		if found == nil || depth == 0 {
			return found != nil
		}
		data = found.Children
	}
}

// missingNamesakes returns a probe for each selector that has a sibling of its
// name and has selected nothing. If two entries of one list were both selected,
// the server honours them all.
func missingNamesakes(filter, data []*xmltree.Element) (missing []probe, honoured bool) {
	named, answered := countNames(filter), map[[2]string]bool{}
	for _, selector := range filter {
		var below []*xmltree.Element
		switch found, list := selectedBy(selector, data), [2]string{selector.Space, selector.Name}; {
		case found != nil && answered[list]:
			return nil, true
		case found != nil:
			answered[list], below = true, found.Children
		case named[selector.Name] > 1:
			missing = append(missing, probe{filter: selector})
			if len(contentMatches(selector)) > 0 {
				continue // without the entry there is nothing in it
			}
		}
		inner, honoured := missingNamesakes(selector.Children, below)
		if honoured {
			return nil, true
		}
		for _, p := range inner {
			missing = append(missing, probe{xmltree.New(selector.Space, selector.Name, contentMatches(selector)...).Add(p.filter), p.depth + 1})
		}
	}
	return missing, false
}

func countNames(filter []*xmltree.Element) map[string]int {
	named := map[string]int{}
	for _, selector := range filter {
		named[selector.Name]++
	}
	return named
}

func isContentMatch(selector *xmltree.Element) bool {
	return len(selector.Children) == 0 && selector.Value() != ""
}

func contentMatches(selector *xmltree.Element) []*xmltree.Element {
	return slices.DeleteFunc(slices.Clone(selector.Children), func(c *xmltree.Element) bool { return !isContentMatch(c) })
}

// selects reports whether e has the selector's name and keys.
func selects(selector, e *xmltree.Element) bool {
	return e.Name == selector.Name && (e.Space == selector.Space || selector.Space == "") &&
		!slices.ContainsFunc(selector.Children, func(c *xmltree.Element) bool { return isContentMatch(c) && e.ChildText(c.Name) != c.Value() })
}

// selectedBy returns the first element that the selector selects, or nil.
func selectedBy(selector *xmltree.Element, data []*xmltree.Element) *xmltree.Element {
	if i := slices.IndexFunc(data, func(e *xmltree.Element) bool { return selects(selector, e) }); i >= 0 {
		return data[i]
	}
	return nil
}

// selection applies a filter in which only keys are matched, and no two selectors select the same node.
func selection(data, filter []*xmltree.Element) (selected []*xmltree.Element) {
	for _, e := range data {
		i := slices.IndexFunc(filter, func(selector *xmltree.Element) bool { return selects(selector, e) })
		if i < 0 {
			continue
		}
		part := *e
		if len(contentMatches(filter[i])) == len(filter[i].Children) {
			selected = append(selected, e)
		} else if part.Children = selection(e.Children, filter[i].Children); len(part.Children) > 0 {
			selected = append(selected, &part)
		}
	}
	return selected
}

// withoutNamesakes selects whole what filter names more than once. Of the nodes
// that it returns, two may still share a name, in different namespaces.
func withoutNamesakes(filter []*xmltree.Element) []*xmltree.Element {
	named := countNames(filter)
	var plain, namesakes []*xmltree.Element
	for _, selector := range filter {
		if named[selector.Name] > 1 {
			namesakes = append(namesakes, selector)
			continue
		}
		e := *selector
		if e.Children = withoutNamesakes(selector.Children); len(countNames(e.Children)) < len(e.Children) {
			e.Children = contentMatches(selector)
		}
		plain = append(plain, &e)
	}
	return append(plain, TopLevel(namesakes)...)
}
