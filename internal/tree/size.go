package tree

import "math"

// About the bytes that the parts of a tree take.
const (
	word     = 8
	nodeSize = 88 // with the pointer to it
	listSize = 112
	// rankSize is for the second index of a list that users order, and for what a comparison notes about an entry.
	rankSize = 128
)

// Size returns about the bytes of memory that n and all below it would take if they shared nothing.
// It takes constant time.
func (n *Node) Size() int {
	if n == nil {
		return 0
	}
	size := nodeSize + int(n.below)*word
	switch {
	case n.entries != nil:
		return size + listSize
	case n.schema.UserOrdered:
		size += rankSize
	}
	if len(n.schema.Keys) != 1 { // or else the value is that of a child
		size += (len(n.key()) + word - 1) &^ (word - 1)
	}
	return size
}

// grow adds to the size of what is below n, which nobody else sees yet. Past 32 GiB the size is no longer true.
func (n *Node) grow(bytes int) {
	n.below = uint32(min(max(int64(n.below)+int64(bytes/word), 0), math.MaxUint32)) //nolint:gosec // it is in range
}
