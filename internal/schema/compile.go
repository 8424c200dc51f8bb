package schema

import (
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// compiled is a schema that devices share.
type compiled struct{ Schema }

func (c *compiled) failed() bool { return c != nil && c.YANG == nil }

// compile is cheap even for Junos: the texts are parsed already, and most of the tree waits for its first use.
func (f *fetch) compile() *compiled {
	texts := slices.DeleteFunc(slices.Collect(maps.Values(f.texts)), func(t *moduleText) bool { return t == nil })
	slices.SortFunc(texts, func(a, b *moduleText) int { return strings.Compare(b.Revision+b.hash, a.Revision+a.hash) })
	texts = slices.Compact(texts)
	roots := slices.Sorted(slices.Values(f.roots))
	opts := yang.Options{
		Features: map[string][]string{}, OtherFeaturesUnknown: true,
		Lenient: true, SkipChecks: true, Namespace: junos.Normal,
	}
	parts := []string{strings.Join(roots, " ")}
	for _, t := range texts {
		parts = append(parts, t.hash)
		if stated := f.statedOf(t.Name); stated.StatesFeatures {
			opts.Features[t.Name] = strings.Fields(stated.Features)
			parts = append(parts, "features "+stated.Features)
		}
	}
	opts.Sources = []yang.Source{func(name, revision string) (yang.File, error) {
		for _, t := range texts {
			if t.Name == name && (revision == "" || revision == t.Revision) {
				return yang.File{Name: t.file.Name, Parsed: t.file}, nil
			}
		}
		return yang.File{}, fs.ErrNotExist
	}}
	return f.cache.compiled.get(hashOf(parts...), func() *compiled {
		// Load takes a name that ends in .yang for a file, and a device must not make it read one.
		if slices.ContainsFunc(roots, func(name string) bool { return !syntax.IsIdentifier(name) || strings.HasSuffix(name, ".yang") }) {
			return &compiled{Schema{Missing: "the name of a module is not valid"}}
		}
		schema, err := yang.Load(opts, roots...)
		if err != nil {
			first, _, _ := strings.Cut(err.Error(), "\n")
			return &compiled{Schema{Missing: "the modules do not compile: " + first}}
		}
		return &compiled{Schema{YANG: schema}}
	})
}
