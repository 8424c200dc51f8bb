package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// Limits on the modules of one device.
const (
	maxModules     = 4000
	maxModuleBytes = 128 << 20
)

// moduleText is a parsed module or submodule.
type moduleText struct {
	Module
	file  *syntax.File
	hash  string
	size  int
	needs []Module // imports and includes
	fault error
}

func (s *Cache) parse(text string) *moduleText {
	hash := hashOf(text)
	return s.texts.get(hash, func() *moduleText {
		m := &moduleText{hash: hash, size: len(text)}
		if m.file, m.fault = syntax.Parse("", text); m.fault != nil {
			return m
		}
		m.Module = headerOf(m.file)
		m.file.Name = m.Name + ".yang"
		for _, s := range m.file.Root.Sub {
			if s.Keyword == "import" || s.Keyword == "include" {
				m.needs = append(m.needs, Module{Name: s.Arg, Revision: s.Sub.Arg("revision-date")})
			}
		}
		return m
	})
}

func headerOf(file *syntax.File) Module {
	return Module{Name: strings.Clone(file.Root.Arg), Revision: strings.Clone(file.Revision()), Namespace: strings.Clone(file.Root.Sub.Arg("namespace"))}
}

// lackError says why a module cannot be had.
type lackError string

func (e lackError) Error() string { return string(e) }

func isLack(err error) bool { return errors.As(err, new(lackError)) }

// fetch adds modules to a copy of a device's holding.
type fetch struct {
	*holding
	cache   *Cache
	catalog Catalog
	known   []Module // announced, and then those of the list
	listed  bool
	size    int
}

func (s *Cache) newFetch(c Catalog, supply *supply, held *holding) *fetch {
	h := &holding{supply: supply, texts: map[string]*moduleText{}, checked: time.Now()}
	if held != nil {
		h.list, h.roots, h.texts, h.compiled, h.checked = held.list, slices.Clip(held.roots), maps.Clone(held.texts), held.compiled, held.checked
	}
	f := &fetch{holding: h, cache: s, catalog: c, known: slices.Concat(c.Announced(), h.list), listed: len(h.list) > 0}
	for _, t := range h.texts {
		f.size += t.size
	}
	return f
}

// agreesWith reports whether a fetch from scratch has found nothing that f lacks or has otherwise.
func (f *fetch) agreesWith(fresh *fetch) bool {
	for key, text := range fresh.texts {
		if f.texts[key] != text {
			return false
		}
	}
	return !fresh.listed || slices.Equal(f.list, fresh.list)
}

// gather adds the modules in use, and compiles them with the earlier ones.
func (f *fetch) gather(ctx context.Context, uses Usage) (Schema, error) {
	var lacking string
	found, foundRequired := false, false
	for _, ref := range uses.sorted() {
		switch err := f.use(ctx, ref, uses[ref]); {
		case err == nil:
			found, foundRequired = true, foundRequired || uses[ref]
		case !isLack(err):
			return Schema{}, err
		case uses[ref] && lacking == "":
			lacking = err.Error() + f.supply.hint()
		}
	}
	if !found || lacking != "" && !foundRequired {
		return Schema{Missing: cmp.Or(lacking, "no module describes this configuration")}, nil
	}
	if f.compiled == nil {
		f.compiled = f.compile()
	}
	result := f.compiled.Schema
	result.Lacking = lacking
	return result, nil
}

// use adds a module and all that it needs.
func (f *fetch) use(ctx context.Context, ref Module, required bool) error {
	if ref == (Module{}) {
		return lackError("a top-level element has no namespace")
	}
	m, err := f.resolve(ctx, ref)
	if name := f.guess(ref, required); isLack(err) && name != "" {
		// Some devices give modules that they do not list.
		if text, errGuess := f.load(ctx, Module{Name: name}); !isLack(errGuess) && (errGuess != nil || ref.matches(text.Module)) {
			m, err = Module{Name: name}, errGuess
		}
	}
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
		return f.use(ctx, ref, required)
	}
	if !slices.Contains(f.roots, m.Name) {
		f.roots, f.compiled = append(f.roots, m.Name), nil
	}
	return nil
}

// guess returns the name under which an unlisted module is worth asking for, if any.
func (f *fetch) guess(ref Module, required bool) string {
	switch {
	case ref.section == junos.Root, ref.section != "" && f.texts["junos-conf-root@"] != nil:
		return "junos-conf-" + ref.section
	case !required:
		return ""
	}
	// Most namespaces end in the name of their module.
	return cmp.Or(ref.Name, ref.Namespace[strings.LastIndexAny(ref.Namespace, ":/")+1:])
}

// resolve finds the module that has a name or a namespace.
func (f *fetch) resolve(ctx context.Context, ref Module) (Module, error) {
	if file := f.supply.find(ref, f.known); file != nil {
		return file.Module, nil
	}
	if !f.listed && !slices.ContainsFunc(f.known, ref.matches) {
		list, err := f.catalog.List(ctx)
		if err != nil {
			return Module{}, fmt.Errorf("listing the device's modules: %w", err)
		}
		slices.SortStableFunc(list, func(a, b Module) int { return strings.Compare(b.Revision+b.Name, a.Revision+a.Name) })
		if f.list, f.known, f.listed = list, slices.Concat(f.known, list), true; len(list) > 0 {
			f.compiled = nil // it may tell of features
		}
	}
	if i := slices.IndexFunc(f.known, ref.matches); i >= 0 {
		return f.known[i], nil
	}
	switch {
	case ref.Name != "":
		return Module{}, lackError("the device does not list the module " + ref.Name)
	case ref.section != "":
		return Module{}, lackError("the device does not list the module junos-conf-" + ref.section)
	}
	return Module{}, lackError("the device lists no module for " + ref.Namespace)
}

// load gets the text of a module, of all that it needs, and of the device's deviations from it.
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
	f.texts[key], f.size, f.compiled = text, f.size+text.size, nil
	if err := f.loadRelated(ctx, text); err != nil {
		delete(f.texts, key) // so that the next try goes on with them
		return nil, err
	}
	return text, nil
}

// loadRelated makes do without what the device lacks, as the compiler does.
func (f *fetch) loadRelated(ctx context.Context, text *moduleText) error {
	for _, need := range text.needs {
		found, err := f.resolve(ctx, need)
		if err == nil || isLack(err) {
			need.Revision = cmp.Or(need.Revision, found.Revision)
			_, err = f.load(ctx, need)
		}
		if err != nil && !isLack(err) {
			return err
		}
	}
	for name := range strings.FieldsSeq(f.statedOf(text.Name).Deviations) {
		if err := f.use(ctx, Module{Name: name}, true); err != nil && !isLack(err) {
			return err
		}
	}
	return nil
}

// statedOf returns what the device says of a module.
func (f *fetch) statedOf(name string) Module {
	if i := slices.IndexFunc(f.known, func(m Module) bool { return m.Name == name }); i >= 0 {
		return f.known[i]
	}
	return Module{}
}

func (f *fetch) text(ctx context.Context, m Module) (*moduleText, error) {
	source, err := f.supply.text(ctx, f.catalog, m, f.known)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, lackError("the device does not give the text of " + m.Name)
	} else if err != nil {
		return nil, fmt.Errorf("fetching the module %s: %w", m.Name, err)
	}
	text := f.cache.parse(source)
	if text.fault != nil {
		return nil, lackError(fmt.Sprintf("the module %s is not YANG: %v", m.Name, text.fault))
	}
	if text.Name != m.Name {
		return nil, lackError("the device gives another module for " + m.Name)
	}
	return text, nil
}
