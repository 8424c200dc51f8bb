package plan

import (
	"fmt"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// ConflictError says that another DeviceConfig states something else.
type ConflictError struct {
	Peer  string
	Path  xmldiff.Path
	about string
}

func (e *ConflictError) Error() string {
	return fmt.Sprintf("DeviceConfig %q states %s at %s. Make the two agree, or take it out of one of them first", e.Peer, e.about, e.Path)
}

// peer is what another DeviceConfig says about one node.
type peer struct {
	name  string
	claim *claim
}

func peersAt(peers []peer, id ident) []peer {
	var found []peer
	for _, p := range peers {
		if c := p.claim.child(id); c != nil {
			found = append(found, peer{p.name, c})
		}
	}
	return found
}

// trail is the way to a claim. Nil is the root. It becomes a path only when one is needed.
type trail struct {
	parent *trail
	claim  *claim
}

func (t *trail) to(c *claim) *trail { return &trail{t, c} }

// path hides secret keys.
func (t *trail) path() xmldiff.Path {
	if t == nil {
		return nil
	}
	step := t.claim.id().step()
	for i := range step.Keys {
		if t.claim.Secret {
			step.Keys[i].Value = redact.Hidden
		}
	}
	return t.parent.path().To(step)
}

// conflict returns the first place below t where ours and the peer's claim cannot both hold.
func (p peer) conflict(ours *claim, t *trail) error {
	at := func(c *claim, about string) error {
		return &ConflictError{Peer: p.name, Path: t.to(c).path(), about: about}
	}
	for _, c := range ours.Children {
		var err error
		switch theirs := p.claim.child(c.id()); {
		case c.asserts && p.claim.hasRival(c.shape):
			err = at(c, "another case of the choice")
		case c.asserts && p.claim.displaces(c.id()):
			err = at(c, "with replace that there is nothing")
		case theirs == nil:
		case c.asserts && theirs.Op == remove:
			err = at(c, "that there is nothing")
		case c.Op == remove && theirs.asserts:
			err = at(theirs, "what this one removes")
		case c.Value != "" && !c.Value.equal(theirs.Value) && (c.expected() == unstored || c.Unverified || theirs.Unverified || !c.expected().equal(theirs.expected())):
			err = at(c, "another value")
		default:
			err = peer{p.name, theirs}.conflict(c, t.to(c))
		}
		if err != nil {
			return err
		}
	}
	if ours.Op == replace {
		for _, theirs := range p.claim.Children {
			if theirs.asserts && ours.displaces(theirs.id()) {
				return at(theirs, "what this one's replace leaves out")
			}
		}
	}
	return nil
}

func claimsOf(peers []peer) claims {
	all := make(claims, len(peers))
	for i, p := range peers {
		all[i] = p.claim
	}
	return all
}
