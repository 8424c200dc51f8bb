package source

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Digest identifies the rendered configuration, in 64 hex digits. It does not
// depend on formatting, comments, prefixes, wrappers, or the order of siblings
// with different names. A new digest starts a change, so it is stable across releases.
func (c *Config) Digest() string { return c.digest }

func (c *content) digest() string {
	var text []byte
	if c.xml != nil {
		text = appendElements([]byte("xml"), c.xml.Elements)
	} else {
		text = appendDatum([]byte("data"), c.data)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

func appendFields(dst []byte, count int, fields ...string) []byte {
	for _, f := range fields {
		dst = append(append(dst, f...), 0)
	}
	return append(strconv.AppendInt(dst, int64(count), 10), 0)
}

func appendElements(dst []byte, elements []*xmltree.Element) []byte {
	byName := func(a, b *xmltree.Element) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Space, b.Space))
	}
	for _, e := range slices.SortedStableFunc(slices.Values(elements), byName) {
		var attrs []string
		for _, a := range e.Attrs {
			value := xmldiff.PrefixUse.ReplaceAllStringFunc(a.Value, func(prefix string) string {
				space, _ := e.Scope.Lookup(prefix[:len(prefix)-1])
				return cmp.Or(space, prefix)
			})
			attrs = append(attrs, a.Space+" "+a.Name+"="+value)
		}
		slices.Sort(attrs)
		dst = appendFields(dst, len(attrs), e.Space, e.Name, cmp.Or(xmldiff.Text(e), e.Text))
		dst = appendElements(appendFields(dst, len(e.Children), attrs...), e.Children)
	}
	return dst
}

func appendDatum(dst []byte, d *datum) []byte {
	items := d.items
	if d.form == mapping {
		items = slices.SortedStableFunc(slices.Values(items), func(a, b *datum) int { return cmp.Compare(a.name, b.name) })
	}
	dst = appendFields(dst, len(items), strconv.Itoa(int(d.form)), d.name, d.text)
	for _, item := range items {
		dst = appendDatum(dst, item)
	}
	return dst
}
