package plan

import (
	"crypto/sha256"
	"encoding/base64"
	"regexp"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// fingerprint stands for a value in a ledger: "=" and the text, or "#" and a hash of it.
type fingerprint string

// unstored says that the device accepted a node but does not show it, as with a default value.
const unstored fingerprint = "-"

// unsteady says that the device shows another value on every read.
const unsteady fingerprint = "~"

// maxLiteral is the length up to which a ledger keeps our own values, to show them in drift reports.
const maxLiteral = 48

func fingerprintOf(text string, secret bool) fingerprint {
	if secret || len(text) > maxLiteral {
		return fingerprint("#" + shortHash(text))
	}
	return fingerprint("=" + text)
}

func shortHash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.RawStdEncoding.EncodeToString(sum[:12])
}

func (f fingerprint) literal() (string, bool) { return strings.CutPrefix(string(f), "=") }

func (f fingerprint) equal(g fingerprint) bool {
	if f == "" || g == "" || f[0] == g[0] {
		return f != "" && f == g
	}
	return f.hashed() == g.hashed()
}

func (f fingerprint) hashed() fingerprint {
	if text, ok := f.literal(); ok {
		return fingerprintOf(text, true)
	}
	return f
}

// fingerprint returns what the device has at a node, which may be nil.
func (n *node) fingerprint(secret bool) fingerprint {
	if n == nil {
		return unstored
	}
	return fingerprintOf(spelled(n.shape, n.source), secret)
}

// spelled returns the value of e as it is written.
func spelled(s *shape, e *xmltree.Element) string {
	if s.Kind == anydata {
		return spelledSum(xmldiff.Sum(&xmltree.Element{Space: e.Space, Name: e.Name, Text: e.Text, Scope: e.Scope, Children: e.Children}))
	}
	return xmldiff.Text(e)
}

func spelledSum(sum uint64) string {
	return strings.Repeat("#", maxLiteral) + strconv.FormatUint(sum, 36)
}

// canonical returns the value of e as a device that follows the model would write it.
func canonical(s *shape, e *xmltree.Element) string {
	if s == nil || e == nil {
		return xmldiff.Text(e)
	}
	if s.schema == nil || s.schema.Type == nil {
		return spelled(s, e)
	}
	value, err := s.schema.Type.ParseXML(e.Text, e.Namespace)
	if err != nil {
		return xmldiff.Text(e)
	}
	text, bindings := value.XML()
	written := xmltree.Element{Space: e.Space, Text: text}
	for _, b := range bindings {
		written.Declare(b.Prefix, b.Namespace)
	}
	return xmldiff.Text(&written)
}

var namespaceInValue = regexp.MustCompile(`\{(urn|https?):[^{}\s]*\}`)

// withoutNamespaces makes the result of xmldiff.Text fit to show.
func withoutNamespaces(text string) string {
	if !strings.Contains(text, "{") {
		return text
	}
	return namespaceInValue.ReplaceAllString(text, "")
}
