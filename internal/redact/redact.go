// Package redact keeps secrets out of text: messages, diffs and imported configuration.
package redact

import (
	"encoding/json"
	"html"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Hidden takes the place of a secret.
const Hidden = "[redacted]"

const (
	// shortSecret is the length below which a secret is hidden only where it is a whole word.
	shortSecret = 4
	// telling is the length from which the start or a line of a secret is hidden too.
	telling = 8
)

// Redactor hides secrets. The zero value is ready, and it is safe for concurrent use.
type Redactor struct {
	mu      sync.RWMutex
	forms   map[string]bool  // in lower case
	lengths map[string][]int // of the forms, by their first shortSecret bytes
	paths   xmldiff.PathSet
}

// SetPaths names the nodes whose values are secret, whatever the rule says of them.
func (r *Redactor) SetPaths(paths xmldiff.PathSet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.paths = paths
}

func (r *Redactor) secretPaths() xmldiff.PathSet {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.paths
}

// Add takes secret values. They are also hidden where a device quotes only their start.
func (r *Redactor) Add(secrets ...string) {
	for _, secret := range secrets {
		r.AddExact(secret)
		for n := telling; n < min(len(secret), 256); n++ {
			r.addForms(secret[:n])
		}
	}
}

// AddExact takes a value in all the forms in which a message may quote it.
func (r *Redactor) AddExact(secret string) {
	secret = strings.TrimSpace(secret)
	r.addForms(secret)
	if !strings.ContainsFunc(secret, func(c rune) bool { return c > 'z' || c < '-' || strings.ContainsRune(`<>\/:;=?@[]^`+"`", c) }) {
		return
	}
	unquote := func(s string) string { return s[1 : len(s)-1] }
	inJSON, _ := json.Marshal(secret) //nolint:errchkjson // a string always encodes
	for _, text := range []string{secret, unquote(strconv.Quote(secret))} {
		escaped := string(xmltree.AppendText(nil, text))
		r.addForms(text, escaped, html.EscapeString(text), string(xmltree.AppendAttrValue(nil, text)),
			strings.NewReplacer(`"`, "&quot;", "'", "&apos;").Replace(escaped))
	}
	r.addForms(unquote(string(inJSON)), unquote(strconv.QuoteToASCII(secret)), url.QueryEscape(secret), url.PathEscape(secret),
		strings.ReplaceAll(secret, "'", `\'`), strings.ReplaceAll(secret, "'", "''"), strings.Join(strings.Fields(secret), " "))
	for line := range strings.Lines(secret) {
		if line = strings.TrimSpace(line); len(line) >= telling {
			r.addForms(line)
		}
	}
}

func (r *Redactor) addForms(forms ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.forms == nil {
		r.forms, r.lengths = map[string]bool{}, map[string][]int{}
	}
	for _, form := range forms {
		if form = lowerASCII(form); form == "" {
			continue
		}
		r.forms[form] = true
		if start := form[:min(len(form), shortSecret)]; !slices.Contains(r.lengths[start], len(form)) {
			r.lengths[start] = append(r.lengths[start], len(form))
		}
	}
}

// lowerASCII keeps every byte in its place, which strings.ToLower does not.
func lowerASCII(s string) string {
	b := []byte(s)
	for i, c := range b {
		if 'A' <= c && c <= 'Z' {
			b[i] += 'a' - 'A'
		}
	}
	return string(b)
}

// AddPasswords takes the passwords in a read, and the values at the secret paths. The schema may be nil.
func (r *Redactor) AddPasswords(read []*xmltree.Element, schema *yang.Schema) {
	visitPasswords(read, schema, func(e *xmltree.Element) { r.Add(e.Value()) })
	r.AddAll(r.secretPaths().Select(read)...)
}

// AddAll takes every value in some subtrees.
func (r *Redactor) AddAll(elements ...*xmltree.Element) {
	xmltree.Walk(elements, func(e *xmltree.Element) { r.AddExact(e.Text) })
}

// Scrub hides the secrets in a message, and leaves Belay's own words as they are.
func (r *Redactor) Scrub(message string) string { return r.hide(message, true) }

func (r *Redactor) hide(message string, hasOwnWords bool) string {
	r.mu.RLock()
	defer r.mu.RUnlock()
	lower := lowerASCII(message)
	var out strings.Builder
	hiddenTo := -1
	for i := 0; i < len(lower); i++ {
		end := i + r.longestAt(lower, i)
		switch {
		case i >= hiddenTo && strings.HasPrefix(message[i:], Hidden) && end <= i+len(Hidden):
			out.WriteString(Hidden)
			i += len(Hidden) - 1
		case end > i && (!hasOwnWords || !isOwnWords(lower, i, end)):
			if i > hiddenTo {
				out.WriteString(Hidden)
			}
			hiddenTo = max(hiddenTo, end)
		case i >= hiddenTo:
			out.WriteByte(message[i])
		}
	}
	return strings.ToValidUTF8(out.String(), "")
}

// longestAt returns the length of the longest secret at text[i], or 0.
func (r *Redactor) longestAt(text string, i int) int {
	longest := 0
	for n := 1; n < shortSecret && i+n <= len(text) && !inWord(text, i-1); n++ {
		if r.forms[text[i:i+n]] && !inWord(text, i+n) {
			longest = n
		}
	}
	if i+shortSecret <= len(text) {
		for _, n := range r.lengths[text[i:i+shortSecret]] {
			if n > longest && i+n <= len(text) && r.forms[text[i:i+n]] {
				longest = n
			}
		}
	}
	return longest
}

func inWord(lower string, i int) bool {
	return 0 <= i && i < len(lower) && ('a' <= lower[i] && lower[i] <= 'z' || '0' <= lower[i] && lower[i] <= '9')
}

// Changes returns a diff or a drift report with its secrets hidden.
func (r *Redactor) Changes(changes []xmldiff.Change) []xmldiff.Change {
	redacted := make([]xmldiff.Change, len(changes))
	for i, c := range changes {
		c.Path = slices.Clone(c.Path)
		names, paths := make([]string, 0, len(c.Path)+1), r.secretPaths()
		for j := range c.Path {
			step := &c.Path[j]
			names, step.Keys = append(names, step.Name), slices.Clone(step.Keys)
			paths = paths.Below(*step)
			for k, key := range step.Keys {
				leaf, atLeaf := names, paths
				if key.Name != xmldiff.Self {
					leaf, atLeaf = append(slices.Clip(names), key.Name), paths.Below(xmldiff.Step{Name: key.Name})
				}
				step.Keys[k].Value = r.value(leaf, atLeaf, key.Value)
			}
		}
		if c.Kind != xmldiff.Moved {
			c.Old, c.New = r.value(names, paths, c.Old), r.value(names, paths, c.New)
		}
		redacted[i] = c
	}
	return redacted
}

func (r *Redactor) value(names []string, paths xmldiff.PathSet, value string) string {
	if paths.All() && value != "" || IsPassword(nil, names, value) {
		return Hidden
	}
	return r.hide(value, false)
}
