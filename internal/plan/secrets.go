package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// SecretElements returns each leaf or entry of a read that a ledger marks as
// having come from a Secret.
func SecretElements(read []*xmltree.Element, ledgers ...*Ledger) (secrets []*xmltree.Element) {
	visit := func(e *xmltree.Element) { secrets = append(secrets, e) }
	b := newWorkspace(schema.Schema{})
	var roots claims
	for _, l := range ledgers {
		roots = append(roots, b.load(l))
		visitPaths("", read, l.secretPaths(), visit)
	}
	tree := newTree(b.root, read)
	for _, root := range roots {
		visitClaimed(root, tree, visit)
	}
	return secrets
}

func visitClaimed(parent *claim, n *node, visit func(*xmltree.Element)) {
	for _, c := range parent.Children {
		switch there := n.get(c.id()); {
		case there == nil:
		case c.Secret && (c.Key != "" || !c.shape.hasChildren()):
			visit(there.source)
		default:
			visitClaimed(c, there, visit)
		}
	}
}

func visitPaths(parent string, elements []*xmltree.Element, sorted []string, visit func(*xmltree.Element)) {
	if len(sorted) == 0 {
		return
	}
	for _, e := range elements {
		path := parent + "/" + e.Name
		if _, found := slices.BinarySearch(sorted, path); found && len(e.Children) == 0 {
			visit(e)
		}
		visitPaths(path, e.Children, sorted, visit)
	}
}

// AddSecrets gives r the passwords in a read, and whatever the read has at the
// paths that the ledgers mark as secret: that is how old and respelled values
// are found. Call it for running and for the candidate, with the own, next and
// peers' ledgers. The model may be nil.
func AddSecrets(r *redact.Redactor, read []*xmltree.Element, model *yang.Schema, ledgers ...*Ledger) {
	r.AddPasswords(read, model)
	b := newWorkspace(schema.Schema{})
	var roots claims
	for _, l := range ledgers {
		visitPaths("", read, l.secretPaths(), func(e *xmltree.Element) { r.AddExact(e.Text) })
		if l == nil || l.stored.Root == nil {
			continue
		}
		found := l.stored.Root.Found
		if below := l.stored.below; below != nil && below.secret {
			roots = append(roots, b.load(l))
			continue
		} else if below != nil {
			found += below.found.String()
		}
		// Most ledgers mark nothing as secret, and need no working copy.
		restored, _ := parseSaved(found) // checked by UnmarshalJSON
		r.AddPasswords(restored, nil)
	}
	tree := newTree(b.root, read)
	for _, root := range roots {
		addClaimed(r, root, tree)
	}
}

func addClaimed(r *redact.Redactor, parent *claim, n *node) {
	for _, c := range parent.Children {
		there := n.get(c.id())
		if c.Secret {
			for key := range strings.SplitSeq(c.Key+keySeparator+c.Asked, keySeparator) {
				r.AddExact(withoutNamespaces(key))
			}
			if there != nil && !c.shape.hasChildren() {
				r.AddAll(there.source)
			}
		}
		addClaimed(r, c, there)
	}
	// What is restored may be a password, and the device may quote it.
	for _, s := range parent.found {
		if c := parent.child(s.ident); c != nil && c.Secret {
			r.AddAll(s.element)
		}
		r.AddPasswords([]*xmltree.Element{s.element}, nil)
	}
}
