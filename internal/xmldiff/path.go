package xmldiff

import (
	"slices"
	"strconv"
	"strings"
)

// Path names a node, from the top level down.
type Path []Step

// Step is one element of a Path.
type Step struct {
	Space, Name string
	Keys        []Key
}

// Key is a key of a list entry. An entry of a leaf-list has one, named Self.
type Key struct{ Name, Value string }

// Self is the name of the key that stands for a node's own value.
const Self = "."

// To returns a new path that goes one step further.
func (p Path) To(s Step) Path { return append(slices.Clip(p), s) }

// String gives "/interfaces/interface[name='eth0']/mtu". It is safe to print on a terminal.
func (p Path) String() string {
	var b strings.Builder
	for _, s := range p {
		b.WriteString("/" + s.Name)
		for _, k := range s.Keys {
			b.WriteString("[" + k.Name + "=" + quoteKey(k.Value) + "]")
		}
	}
	return b.String()
}

func quoteKey(value string) string {
	if strings.ContainsFunc(value, func(r rune) bool { return r == '\'' || !strconv.IsPrint(r) }) {
		return strconv.Quote(value)
	}
	return "'" + value + "'"
}
