package plan

import "github.com/belay-netconf/belay/internal/xmldiff"

// Ignore holds the paths that are not checked for drift. The zero value is empty.
type Ignore struct{ xmldiff.PathSet }

// ParseIgnore reads paths as [xmldiff.ParsePaths] does.
func ParseIgnore(paths []string) (Ignore, error) {
	set, err := xmldiff.ParsePaths(paths)
	return Ignore{set}, err
}

// below returns what is ignored at a child.
func (ig Ignore) below(id ident) Ignore {
	if ig.All() || !ig.Any() {
		return ig
	}
	return Ignore{ig.Below(id.step())}
}

// belowNode is below for a child that may have no shape.
func (ig Ignore) belowNode(n *node) Ignore {
	if n.shape != nil || ig.All() {
		return ig.below(n.ident)
	}
	return Ignore{ig.Below(xmldiff.StepTo(n.source, nil))}
}
