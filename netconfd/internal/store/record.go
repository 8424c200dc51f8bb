package store

import (
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// datastores is all that a store holds.
//
// A record leads from one such pair to the next. Its payload is XML, with up to
// two elements. <running> has the steps from the previous running to the new one.
// <startup> has those from the new running to the new startup, which are none
// after the usual copy, and lets the two share memory again when they are read.
//
//	<set in="PATH">CHILDREN</set>
//	<delete path="PATH"/>
//	<move path="PATH" after="PATH"/>
type datastores struct {
	running, startup *tree.Node
}

// delta returns the payload that leads to next.
func (d datastores) delta(next datastores) payload {
	return func(w *recordWriter) {
		if !tree.Equal(d.running, next.running) {
			writeSteps(w, "running", d.running, next.running)
		}
		if next.startup != d.startup {
			writeSteps(w, "startup", next.running, next.startup)
		}
	}
}

// snapshot is the payload that leads from nothing to d.
func (d datastores) snapshot(w *recordWriter) {
	w.text(`<running><set in="/">`)
	_ = tree.WriteXML(w, d.running)
	w.text("</set></running>")
	if !d.startup.IsEmpty() {
		writeSteps(w, "startup", d.running, d.startup)
	}
}

func writeSteps(w *recordWriter, part string, from, to *tree.Node) {
	steps := stepWriter{out: w}
	w.text("<", part, ">")
	for c := range tree.Changes(from, to) {
		if steps.write(c); w.err != nil {
			return
		}
	}
	steps.endSet()
	w.text("</", part, ">")
}

// A stepWriter keeps a <set> open for the siblings that follow, so that a bulk load spells its path once.
type stepWriter struct {
	out   *recordWriter
	inSet bool
	in    tree.Path
}

func (s *stepWriter) write(c tree.Change) {
	in := parent(c.Path)
	if c.Kind == tree.Deleted {
		s.endSet()
		s.out.text("<delete", pathAttr("path", c.Path), "/>")
		return
	}
	if c.Kind != tree.Moved {
		if !s.inSet || len(in) != len(s.in) || !s.in.Contains(in) {
			s.endSet()
			s.inSet, s.in = true, slices.Clone(in)
			s.out.text("<set", pathAttr("in", in), ">")
		}
		_ = tree.WriteElement(s.out, c.New)
	}
	if c.Path.Schema().UserOrdered {
		s.endSet()
		s.out.text("<move", pathAttr("path", c.Path))
		if c.After != nil {
			s.out.text(pathAttr("after", in.Child(c.Path.Schema(), c.After...)))
		}
		s.out.text("/>")
	}
}

func (s *stepWriter) endSet() {
	if s.inSet {
		s.out.text("</set>")
	}
	s.inSet = false
}

func pathAttr(name string, path tree.Path) string {
	return " " + name + `="` + string(xmltree.AppendAttrValue(nil, path.String())) + `"`
}

func parent(path tree.Path) tree.Path { return slices.Clip(path[:len(path)-1]) }
