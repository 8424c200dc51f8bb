package yang

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Options says where modules come from and how they are compiled.
type Options struct {
	// Sources are searched in order for modules and submodules.
	Sources []Source
	// Features gives, for each module it has as a key, the only features that
	// are on, as a device's hello does. Other modules have all of theirs on.
	Features map[string][]string
	// OtherFeaturesUnknown keeps what depends on a feature of those other modules
	// either way, as under "not", for a device that does not say which it has.
	OtherFeaturesUnknown bool
	// DisabledFeatures switches off features, each as "module:feature" or
	// "module:*".
	DisabledFeatures []string
	// Lenient keeps what can be kept of an invalid module, and reports the
	// faults in [Schema.Warnings]. Load then fails only if a module that it was
	// asked for cannot be found or parsed, or if a source fails.
	Lenient bool
	// SkipChecks does not look for faults in unused groupings and deferred containers.
	SkipChecks bool
	// Namespace, if set, replaces the namespaces that modules declare. It may give several the same.
	Namespace func(declared string) string
}

// Load compiles the given modules with all that they import. Each is a name,
// "name@revision", the path of a .yang file, whose folder is then searched after
// the sources, or the path of a folder, for every module in and below it. These modules are implemented, and so are those that they
// augment, deviate or point into with a leafref. The error holds [Errors].
func Load(opts Options, modules ...string) (*Schema, error) {
	c := newCompiler(opts)
	var folders []string
	for _, path := range modules {
		if !isPath(path) {
			continue
		}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			c.offerFolder(path)
			continue
		}
		file, err := readFile(path, func() (fs.File, error) { return os.Open(path) })
		if err != nil {
			c.report(&Error{Message: err.Error()})
			continue
		}
		c.offer(file)
		if dir := filepath.Dir(path); !slices.Contains(folders, dir) {
			folders = append(folders, dir)
			c.sources = append(c.sources, newFolder(os.DirFS(dir), dir, false))
		}
	}
	return c.compile(slices.DeleteFunc(slices.Clone(modules), isPath))
}

// offerFolder asks for the newest revision of each module in a folder. Lenient mode skips a file that is not YANG.
func (c *compiler) offerFolder(dir string) {
	f := openFolder(os.DirFS(filepath.Clean(dir)), dir, true)
	c.sources = append(c.sources, f.find)
	paths, err := f.paths()
	if err != nil {
		c.report(&Error{Message: err.Error()})
	} else if len(paths) == 0 {
		c.report(&Error{Message: "the folder " + dir + " holds no .yang file"})
	}
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		file, err := f.find(name, "")
		if err != nil {
			c.report(&Error{Message: err.Error()})
			continue
		}
		switch parsed, fault := parseFile(file); {
		case fault != nil:
			if c.report(fault); c.opts.Lenient {
				c.tolerated++
			}
		case parsed.Root.Keyword == "module":
			c.offerParsed(parsed)
		default:
			c.remember(parsed)
		}
	}
}

func isPath(module string) bool {
	return strings.HasSuffix(module, ".yang") || strings.ContainsAny(module, `/\`)
}

// LoadText is like [Load] for the texts of modules and submodules, which can
// import and include each other.
func LoadText(opts Options, texts ...string) (*Schema, error) {
	c := newCompiler(opts)
	for i, text := range texts {
		c.offer(File{Name: "text " + strconv.Itoa(i+1), Text: text})
	}
	return c.compile(nil)
}
