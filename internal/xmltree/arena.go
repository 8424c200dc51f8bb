package xmltree

// slabSize is the most elements or child pointers that are allocated at once.
const slabSize = 1024

// An arena hands out parts of slabs. Setting its mark back hands them out again, with their old content.
type arena[T any] struct {
	slabs [][]T
	mark
	// reused says that the mark may be set back. Otherwise only the last slab is kept.
	reused bool
	total  int
}

type mark struct{ slab, used int }

func (a *arena[T]) take(n int) []T {
	for a.slab < len(a.slabs) && len(a.slabs[a.slab])-a.used < n {
		a.slab, a.used = a.slab+1, 0
	}
	if a.slab == len(a.slabs) {
		if !a.reused {
			a.slab, a.slabs = 0, a.slabs[:0]
		}
		size := max(n, min(a.total+8, slabSize))
		a.slabs, a.total = append(a.slabs, make([]T, size)), a.total+size
	}
	a.used += n
	return a.slabs[a.slab][a.used-n : a.used : a.used]
}

// arenas holds the tree of one parser. An element is allocated before all that is in it and all that follows it.
type arenas struct {
	elements arena[Element]
	children arena[*Element]
}

type marks struct{ elements, children mark }

func (a *arenas) marks() marks { return marks{a.elements.mark, a.children.mark} }

func (a *arenas) rewind(to marks) { a.elements.mark, a.children.mark = to.elements, to.children }

func (a *arenas) allowRewind() { a.elements.reused, a.children.reused = true, true }
