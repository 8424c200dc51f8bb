package xmldiff

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

var prefixInValue = regexp.MustCompile(`[\pL_][\pL\pN_.-]*:`)

// Text returns the text of e in a form that does not depend on the prefixes
// chosen or on formatting. It is for comparing, not for showing or sending.
func Text(e *xmltree.Element) string {
	if e == nil {
		return ""
	}
	var tails strings.Builder
	for _, c := range e.Children {
		tails.WriteString(c.Tail)
	}
	text := e.Text + tails.String()
	trimmed := strings.TrimSpace(text)
	if trimmed == "" {
		return ""
	}
	prefix, local, found := strings.Cut(trimmed, ":")
	if !found {
		return text
	}
	// An identity of the element's own module may be written without a prefix (RFC 7950, 9.10.3).
	if space, bound := e.Scope.Lookup(prefix); bound && prefix != "" && xmltree.IsName(local) {
		if space == e.Space {
			return local
		}
		return "{" + space + "}" + local
	}
	if trimmed[0] != '/' {
		return text
	}
	return prefixInValue.ReplaceAllStringFunc(text, func(match string) string {
		if space, bound := e.Scope.Lookup(match[:len(match)-1]); bound {
			return "{" + space + "}"
		}
		return match
	})
}

// Identical is the quick test for subtrees that two reads give in the same way.
func Identical(a, b *xmltree.Element) bool {
	return a == b || nameOf(a) == nameOf(b) && Text(a) == Text(b) && sameSettings(a, b) && slices.EqualFunc(a.Children, b.Children, Identical)
}

// A digest is the first 64 bits of a SHA-256.
type digest uint64

// with returns the digest of d followed by the texts.
func (d digest) with(texts ...string) digest {
	buf := binary.BigEndian.AppendUint64(make([]byte, 0, 256), uint64(d))
	for _, t := range texts {
		buf = append(append(buf, t...), 0)
	}
	sum := sha256.Sum256(buf)
	return digest(binary.BigEndian.Uint64(sum[:]))
}

// and returns the digest of d followed by next.
func (d digest) and(next digest) digest {
	var buf [16]byte
	binary.BigEndian.PutUint64(buf[:], uint64(d))
	binary.BigEndian.PutUint64(buf[8:], uint64(next))
	sum := sha256.Sum256(buf[:])
	return digest(binary.BigEndian.Uint64(sum[:]))
}

// Sum returns a hash of a subtree, in which the order of same-name siblings counts.
// It is kept in stored records, so it must not change.
func Sum(e *xmltree.Element) uint64 { return uint64(content(e, true)) }

// SumOfValues is Sum without settings, which records of the first format did not count.
func SumOfValues(e *xmltree.Element) uint64 { return uint64(content(e, false)) }

func content(e *xmltree.Element, settings bool) digest {
	d := digest(0).with(e.Space, e.Name, Text(e))
	if settings {
		d = d.withSettings(e)
	}
	byName := func(a, b *xmltree.Element) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Space, b.Space))
	}
	for _, c := range slices.SortedStableFunc(slices.Values(e.Children), byName) {
		d = d.and(content(c, settings))
	}
	return d
}

// unorderedContent identifies an entry by its values alone.
func unorderedContent(e *xmltree.Element) digest {
	var sum digest
	for _, c := range e.Children {
		sum += unorderedContent(c)
	}
	return digest(0).with(e.Space, e.Name, Text(e)).and(sum)
}
