package xmldiff

import "github.com/belay-netconf/belay/internal/xmltree"

// Explains reports whether candidate has the whole change, and differs from
// running in nothing else.
func (w *Witness) Explains(running, candidate []*xmltree.Element) bool {
	if w.Judge(candidate) != New {
		return false
	}
	reordered := false
	watched, touched := map[*xmltree.Element]*watch{}, map[*xmltree.Element]bool{}
	for _, read := range [][]*xmltree.Element{running, candidate} {
		w.walk(read, func(f fact) {
			ours := f.watch.Counted && w.Places.has(f.place)
			if f.element == nil {
				reordered = reordered || ours
			} else {
				watched[f.element], touched[f.element] = f.watch, ours
			}
		})
	}

	// An entry that the change added stays if somebody has put something else in it.
	var untouched func([]*xmltree.Element) []*xmltree.Element
	untouched = func(elements []*xmltree.Element) (rest []*xmltree.Element) {
		for _, e := range elements {
			c := watched[e]
			if c == nil {
				rest = append(rest, e)
				continue
			}
			kept := *e
			kept.Children = untouched(e.Children)
			hollow := len(kept.Children) == 0 && (touched[e] || len(c.Children) > 0)
			if !hollow && (!c.Whole || !touched[e]) {
				rest = append(rest, &kept)
			}
		}
		return rest
	}
	return Options{Ordered: !reordered}.Equal(untouched(running), untouched(candidate))
}
