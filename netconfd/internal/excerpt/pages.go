package excerpt

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Pages splits data into pages of at most size bytes. An element is only split
// if no page can hold it, and each of its parts then repeats its keys. A single
// value that is larger than a page gets a page of its own.
func Pages(data []*xmltree.Element, size int, keys Keys) [][]*xmltree.Element {
	p := pager{keys: keys}
	return p.split(nil, data, size)
}

type pager struct {
	keys    Keys
	scratch []byte
}

func (p *pager) measure(e *xmltree.Element) int {
	p.scratch = xmltree.Append(p.scratch[:0], e)
	return len(p.scratch)
}

func (p *pager) split(path, elements []*xmltree.Element, size int) (pages [][]*xmltree.Element) {
	room := 0
	for _, e := range elements {
		for _, part := range p.parts(path, e, size) {
			n := p.measure(part)
			if n > room {
				pages, room = append(pages, nil), size
			}
			pages[len(pages)-1] = append(pages[len(pages)-1], part)
			room -= n
			if part != e {
				room = 0 // or a page could hold the same list entry twice
			}
		}
	}
	return pages
}

func (p *pager) parts(path []*xmltree.Element, e *xmltree.Element, size int) []*xmltree.Element {
	if p.measure(e) <= size {
		return []*xmltree.Element{e}
	}
	path = append(slices.Clip(path), e)
	n := p.keys(path)
	if len(e.Children) == n || e.Text != "" {
		return []*xmltree.Element{e}
	}
	frame := p.measure(withChildren(e, e.Children[:n], nil)) + len("</>") + len(e.Name)
	var parts []*xmltree.Element
	for _, page := range p.split(path, e.Children[n:], size-frame) {
		parts = append(parts, withChildren(e, e.Children[:n], page))
	}
	return parts
}
