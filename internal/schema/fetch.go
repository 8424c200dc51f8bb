package schema

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// Limits on the modules behind one configuration.
const (
	maxModules     = 1000
	maxModuleBytes = 32 << 20
)

// Cache fetches and compiles modules. Devices whose modules have the same
// text share one compiled schema. It is safe for concurrent use.
type Cache struct {
	lists    lru[[]Module]    // by catalog
	hashes   lru[string]      // of the text, by catalog, name and revision
	texts    lru[*moduleText] // by hash
	compiled lru[Schema]      // by the hashes of the texts
}

// NewCache returns an empty cache.
func NewCache() *Cache {
	s := new(Cache)
	s.lists.limit, s.hashes.limit = 200_000, 100_000 // in modules
	s.texts.limit, s.compiled.limit = 2*maxModuleBytes, maxModuleBytes
	return s
}

// moduleText is a module or submodule, with what its header says.
type moduleText struct {
	Module
	text, hash string
	needs      []Module // imports and includes
	fault      error
}

func (s *Cache) parse(text string) *moduleText {
	hash := hashOf(text)
	return s.texts.compute(hash, len(text), func() *moduleText {
		m := &moduleText{text: strings.Clone(text), hash: hash}
		file, err := syntax.Parse("", m.text)
		if m.fault = err; err != nil {
			return m
		}
		m.Module = Module{file.Root.Arg, file.Revision(), file.Root.Sub.Arg("namespace")}
		for _, s := range file.Root.Sub {
			if s.Keyword == "import" || s.Keyword == "include" {
				m.needs = append(m.needs, Module{Name: s.Arg, Revision: s.Sub.Arg("revision-date")})
			}
		}
		return m
	})
}

// For finds the modules that the users need.
// Supplied module texts come before the device's. A lack of modules is not an
// error but is told in the result. An error is the session's, and worth a retry.
func (s *Cache) For(ctx context.Context, c Catalog, supplied []string, users ...User) (Schema, error) {
	f := &fetch{cache: s, catalog: c, id: c.Fingerprint(), known: c.Announced(), texts: map[string]*moduleText{}}
	for _, text := range supplied {
		f.supplied = append(f.supplied, s.parse(text))
	}
	uses := Usage{}
	for _, user := range users {
		user.AddUsage(uses)
	}
	for _, ref := range uses.sorted() {
		err := f.use(ctx, ref)
		if lack, ok := errors.AsType[lackError](err); ok && uses[ref] {
			return Schema{Missing: string(lack) + f.hint()}, nil
		} else if err != nil && !ok {
			return Schema{}, err
		}
	}
	if len(f.roots) == 0 {
		return Schema{Missing: "no module describes this configuration"}, nil
	}
	return f.compile(), nil
}

// lackError says why a module cannot be had.
type lackError string

func (e lackError) Error() string { return string(e) }

// fetch gathers the modules for one configuration.
type fetch struct {
	cache    *Cache
	catalog  Catalog
	id       string
	supplied []*moduleText
	known    []Module // announced, and once listed is set, also those in the schema list
	listed   bool

	roots []string
	texts map[string]*moduleText // by the name and revision that were asked for; nil if lacking
	size  int
}

func (ref Module) matches(m Module) bool {
	if ref.Name != "" {
		return m.Name == ref.Name
	}
	return m.Namespace == ref.Namespace
}

// use adds a module and all that it needs.
func (f *fetch) use(ctx context.Context, ref Module) error {
	if ref == (Module{}) {
		return lackError("a top-level element has no namespace")
	}
	m, err := f.resolve(ctx, ref)
	if err != nil {
		return err
	}
	text, err := f.load(ctx, m)
	if err != nil {
		return err
	}
	// The schema list gives a submodule the namespace of its module.
	if text.Namespace == "" && ref.Name == "" && slices.Contains(f.known, m) {
		f.known = slices.DeleteFunc(f.known, func(k Module) bool { return k.Name == m.Name })
		return f.use(ctx, ref)
	}
	if !slices.Contains(f.roots, m.Name) {
		f.roots = append(f.roots, m.Name)
	}
	return nil
}

// resolve finds the module that has a name or a namespace.
func (f *fetch) resolve(ctx context.Context, ref Module) (Module, error) {
	if i := slices.IndexFunc(f.supplied, func(t *moduleText) bool { return ref.matches(t.Module) }); i >= 0 {
		return f.supplied[i].Module, nil
	}
	if !f.listed && !slices.ContainsFunc(f.known, ref.matches) {
		list, ok := f.cache.lists.get(f.id)
		if !ok {
			var err error
			if list, err = f.catalog.List(ctx); err != nil {
				return Module{}, fmt.Errorf("listing the device's modules: %w", err)
			}
			slices.SortStableFunc(list, func(a, b Module) int { return strings.Compare(b.Revision, a.Revision) })
			if len(list) > 0 { // a refusal may be mended without the hello changing
				f.cache.lists.put(f.id, list, len(list))
			}
		}
		f.known, f.listed = slices.Concat(f.known, list), true
	}
	if i := slices.IndexFunc(f.known, ref.matches); i >= 0 {
		return f.known[i], nil
	}
	if ref.Name != "" {
		return Module{}, lackError("the device does not list the module " + ref.Name)
	}
	return Module{}, lackError("the device lists no module for " + ref.Namespace)
}

// load gets the text of a module and of all that it needs.
func (f *fetch) load(ctx context.Context, m Module) (*moduleText, error) {
	key := m.Name + "@" + m.Revision
	if text, tried := f.texts[key]; tried && text != nil {
		return text, nil
	} else if tried {
		return nil, lackError("the device does not give the text of " + m.Name)
	}
	if len(f.texts) >= maxModules || f.size > maxModuleBytes {
		return nil, lackError(fmt.Sprintf("the modules pass the limit of %d, or of %d MiB", maxModules, maxModuleBytes>>20))
	}
	f.texts[key] = nil
	text, err := f.text(ctx, m)
	if err != nil {
		return nil, err
	}
	f.texts[key], f.size = text, f.size+len(text.text)
	for _, need := range text.needs {
		// What a missing import would have defined stays unknown, and the compiler makes do.
		if err := f.need(ctx, need); err != nil && !errors.As(err, new(lackError)) {
			return nil, err
		}
	}
	return text, nil
}

func (f *fetch) need(ctx context.Context, m Module) error {
	if m.Revision == "" {
		found, err := f.resolve(ctx, m)
		if err != nil && !errors.As(err, new(lackError)) {
			return err
		}
		m.Revision = found.Revision
	}
	_, err := f.load(ctx, m)
	return err
}

func (f *fetch) text(ctx context.Context, m Module) (*moduleText, error) {
	if i := slices.IndexFunc(f.supplied, func(t *moduleText) bool { return t.Name == m.Name }); i >= 0 {
		return f.supplied[i], nil
	}
	key := f.id + " " + m.Name + "@" + m.Revision
	hash, _ := f.cache.hashes.get(key)
	text, ok := f.cache.texts.get(hash)
	if !ok {
		source, err := f.catalog.Text(ctx, m.Name, m.Revision)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, lackError("the device does not give the text of " + m.Name)
		} else if err != nil {
			return nil, fmt.Errorf("fetching the module %s: %w", m.Name, err)
		}
		text = f.cache.parse(source)
		f.cache.hashes.put(key, text.hash, 1)
	}
	if text.fault != nil {
		return nil, lackError(fmt.Sprintf("the device's %s is not YANG: %v", m.Name, text.fault))
	}
	return text, nil
}

// hint points out a supplied text that could not be read, as that may be the missing module.
func (f *fetch) hint() string {
	if i := slices.IndexFunc(f.supplied, func(t *moduleText) bool { return t.fault != nil }); i >= 0 {
		return fmt.Sprintf(", and a supplied module is not YANG: %v", f.supplied[i].fault)
	}
	return ""
}

// compile leaves all features on and applies no deviations. Neither changes a key, and the device judges the rest.
func (f *fetch) compile() Schema {
	texts := slices.DeleteFunc(slices.Collect(maps.Values(f.texts)), func(t *moduleText) bool { return t == nil })
	slices.SortFunc(texts, func(a, b *moduleText) int { return strings.Compare(b.Revision+b.hash, a.Revision+a.hash) })
	slices.Sort(f.roots)
	parts := slices.Clone(f.roots)
	for _, t := range texts {
		parts = append(parts, t.hash)
	}
	key := strings.Join(parts, " ")
	source := func(name, revision string) (yang.File, error) {
		for _, t := range texts {
			if t.Name == name && (revision == "" || revision == t.Revision) {
				return yang.File{Name: name + ".yang", Text: t.text}, nil
			}
		}
		return yang.File{}, fs.ErrNotExist
	}
	return f.cache.compiled.compute(hashOf(key), f.size, func() Schema {
		// Load takes a name that ends in .yang for a file, and a device must not make it read one.
		if slices.ContainsFunc(f.roots, func(name string) bool { return !syntax.IsIdentifier(name) || strings.HasSuffix(name, ".yang") }) {
			return Schema{Missing: "the name of a module is not valid"}
		}
		schema, err := yang.Load(yang.Options{Sources: []yang.Source{source}, Lenient: true}, f.roots...)
		if err != nil {
			first, _, _ := strings.Cut(err.Error(), "\n")
			return Schema{Missing: "the modules do not compile: " + first}
		}
		return Schema{YANG: schema}
	})
}
