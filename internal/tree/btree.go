package tree

import (
	"cmp"
	"slices"
)

// pageSize trades the bytes that one change copies against the depth of the tree.
const pageSize = 32

// page is a node of a persistent B+ tree of list entries. Nil is the empty tree.
//
// Pages are dropped when empty and never joined, so depth is logarithmic in the most entries a list has had.
type page struct {
	items []*Node // of an inner page: the first entry under each kid
	kids  []*page
	owner owner
}

// owner names the builder that made a page. Until it is done nobody else sees the page, so it writes in place.
type owner uint64

// probe is a place in the order of a tree: a rank, or a key if rank is 0.
type probe struct {
	key  string
	rank uint64
}

// compare returns the order of n against the place.
func (at probe) compare(n *Node) int {
	if at.rank != 0 {
		return cmp.Compare(n.rank, at.rank)
	}
	return compareKeys(n.key(), at.key)
}

// compareKeys orders as people do, with runs of digits by their size: eth2 comes before eth10.
func compareKeys(a, b string) int {
	i := 0
	for i < len(a) && i < len(b) && a[i] == b[i] {
		i++
	}
	if i == len(a) || i == len(b) {
		return cmp.Compare(len(a), len(b))
	}
	da, db := countDigits(a[i:]), countDigits(b[i:])
	if da != db && (da > 0 && db > 0 || i > 0 && isDigit(a[i-1])) {
		return cmp.Compare(da, db)
	}
	return cmp.Compare(a[i], b[i])
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func countDigits(s string) int {
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return n
}

// search returns the index of the last item that is not after the place, or -1.
func (p *page) search(at probe) (i int, exact bool) {
	lo, hi := 0, len(p.items)
	for mid := hi - 1; lo < hi; mid = (lo + hi) / 2 { // the last item first: loads mostly append
		switch c := at.compare(p.items[mid]); {
		case c == 0:
			return mid, true
		case c < 0:
			lo = mid + 1
		default:
			hi = mid
		}
	}
	return lo - 1, false
}

// floor returns the last entry that is not after the place, or nil.
func (p *page) floor(at probe) (n *Node, exact bool) {
	for p != nil {
		i, exact := p.search(at)
		if i < 0 {
			break
		}
		if exact || p.kids == nil {
			return p.items[i], exact
		}
		p = p.kids[i]
	}
	return nil, false
}

// above returns the first entry after the place, or nil.
func (p *page) above(at probe) *Node {
	var next *Node
	for p != nil {
		i, _ := p.search(at)
		if i+1 < len(p.items) {
			next = p.items[i+1]
		}
		if i < 0 || p.kids == nil {
			break
		}
		p = p.kids[i]
	}
	return next
}

func (p *page) first() *Node {
	if p == nil {
		return nil
	}
	return p.items[0]
}

func (p *page) each(yield func(*Node) bool) bool {
	if p == nil {
		return true
	}
	for i, n := range p.items {
		if p.kids == nil && !yield(n) || p.kids != nil && !p.kids[i].each(yield) {
			return false
		}
	}
	return true
}

func (p *page) writable(o owner) *page {
	if p.owner == o {
		return p
	}
	return &page{items: slices.Clone(p.items), kids: slices.Clone(p.kids), owner: o}
}

// put returns the tree with n at the place.
func (p *page) put(o owner, at probe, n *Node) *page {
	if p == nil {
		first := &struct { // one allocation for the two, as most lists are short
			page
			only [1]*Node
		}{page{owner: o}, [1]*Node{n}}
		first.items = first.only[:]
		return &first.page
	}
	left, right := p.insert(o, at, n)
	if right == nil {
		return left
	}
	return &page{items: []*Node{left.first(), right.first()}, kids: []*page{left, right}, owner: o}
}

func (p *page) insert(o owner, at probe, n *Node) (left, right *page) {
	p = p.writable(o)
	i, exact := p.search(at)
	switch {
	case p.kids != nil:
		i = max(i, 0)
		kid, extra := p.kids[i].insert(o, at, n)
		p.kids[i], p.items[i] = kid, kid.first()
		if extra != nil {
			p.kids, p.items = slices.Insert(p.kids, i+1, extra), slices.Insert(p.items, i+1, extra.first())
		}
	case exact:
		p.items[i] = n
	default:
		p.items = slices.Insert(p.items, i+1, n)
	}
	if len(p.items) < pageSize {
		return p, nil
	}
	const half = pageSize / 2
	left = &page{items: slices.Clone(p.items[:half]), owner: o}
	p.items = slices.Delete(p.items, 0, half)
	if p.kids != nil {
		left.kids = slices.Clone(p.kids[:half])
		p.kids = slices.Delete(p.kids, 0, half)
	}
	return left, p
}

// remove returns the tree without the entry at the place, which must exist.
func (p *page) remove(o owner, at probe) *page {
	p = p.writable(o)
	i, _ := p.search(at)
	if p.kids != nil {
		if kid := p.kids[i].remove(o, at); kid != nil {
			p.kids[i], p.items[i] = kid, kid.first()
			return p
		}
		p.kids = slices.Delete(p.kids, i, i+1)
	}
	if p.items = slices.Delete(p.items, i, i+1); len(p.items) == 0 {
		return nil
	}
	return p
}

// cursor is what remains of a walk through a tree: whole pages and single entries, the next one last.
type cursor []pending

type pending struct {
	first  *Node
	page   *page // nil for a single entry
	height int   // 0 for a single entry
}

func newCursor(p *page) cursor {
	if p == nil {
		return nil
	}
	height := 1
	for q := p; q.kids != nil; q = q.kids[0] {
		height++
	}
	return append(make(cursor, 0, (height-1)*pageSize/2+len(p.items)), pending{p.first(), p, height})
}

func (c cursor) peek() pending {
	if len(c) == 0 {
		return pending{}
	}
	return c[len(c)-1]
}

func (c *cursor) skip() { *c = (*c)[:len(*c)-1] }

// open replaces the next page by its parts.
func (c *cursor) open() {
	next := c.peek()
	c.skip()
	for i, n := range slices.Backward(next.page.items) {
		part := pending{first: n, height: next.height - 1}
		if next.page.kids != nil {
			part.page = next.page.kids[i]
		}
		*c = append(*c, part)
	}
}

// unshared yields the pairs of entries with one key that are not the same node, with nil for a side that lacks
// the key. It does not look into pages that both trees have.
func unshared(before, after *page, yield func(a, b *Node) bool) bool {
	left, right := newCursor(before), newCursor(after)
	for len(left) > 0 || len(right) > 0 {
		a, b := left.peek(), right.peek()
		if a == b {
			left.skip()
			right.skip()
			continue
		}
		switch order := compareFirst(a.first, b.first); {
		case order < 0:
			b = pending{}
		case order > 0:
			a = pending{}
		}
		switch {
		case a.height > b.height:
			left.open()
		case b.height > 0:
			right.open()
		case !yield(a.first, b.first):
			return false
		default:
			if a.first != nil {
				left.skip()
			}
			if b.first != nil {
				right.skip()
			}
		}
	}
	return true
}

// compareFirst orders by key, with the end of a walk last.
func compareFirst(a, b *Node) int {
	switch {
	case a == nil:
		return 1
	case b == nil:
		return -1
	}
	return compareKeys(a.key(), b.key())
}
