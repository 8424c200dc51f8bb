package protocol

import (
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// ownState is the state data that the server has about itself. It is built as
// plain XML, so it needs none of the modules that describe it.
var ownState = []struct {
	name
	needs Feature
	build func(*Server) *xmltree.Element
}{
	{name{wire.NSMonitoring, "netconf-state"}, monitoring, netconfState},
	{name{wire.NSYANGLibrary, "yang-library"}, yangLibrary, libraryState},
	{name{wire.NSYANGLibrary, "modules-state"}, yangLibrary, modulesState},
	{name{nsStreams, "netconf"}, notifications, streamsState},
}

func isOwnState(space string) bool {
	return space == wire.NSMonitoring || space == wire.NSYANGLibrary || space == nsStreams
}

// ownLists gives the number of keys of each list in ownState, by its top-level node and its name.
var ownLists = map[[2]string]int{
	{"netconf-state", "datastore"}: 1, {"netconf-state", "schema"}: 3, {"netconf-state", "session"}: 1,
	{"modules-state", "module"}: 2, {"modules-state", "deviation"}: 2, {"modules-state", "submodule"}: 2,
	{"yang-library", "module-set"}: 1, {"yang-library", "module"}: 1, {"yang-library", "import-only-module"}: 2,
	{"yang-library", "submodule"}: 1, {"yang-library", "schema"}: 1, {"yang-library", "datastore"}: 1,
	{"netconf", "stream"}: 1,
}

func ownKeys(path []*xmltree.Element) int {
	last := path[len(path)-1]
	return min(ownLists[[2]string{path[0].Name, last.Name}], len(last.Children))
}

// namespace builds elements.
type namespace string

func (ns namespace) node(name string, children ...*xmltree.Element) *xmltree.Element {
	return xmltree.New(string(ns), name, children...)
}

func (ns namespace) leaf(name, text string) *xmltree.Element {
	return xmltree.NewText(string(ns), name, text)
}

// optional returns nil for an empty text.
func (ns namespace) optional(name, text string) *xmltree.Element {
	if text == "" {
		return nil
	}
	return ns.leaf(name, text)
}

func (ns namespace) leaves(name string, texts []string) []*xmltree.Element {
	all := make([]*xmltree.Element, len(texts))
	for i, text := range texts {
		all[i] = ns.leaf(name, text)
	}
	return all
}

func (ns namespace) number(name string, n uint32) *xmltree.Element {
	return ns.leaf(name, strconv.FormatUint(uint64(n), 10))
}

func (ns namespace) time(name string, t time.Time) *xmltree.Element {
	return ns.leaf(name, t.UTC().Format("2006-01-02T15:04:05.999999Z"))
}
