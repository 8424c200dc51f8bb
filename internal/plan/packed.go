package plan

import (
	"encoding/json"

	"github.com/belay-netconf/belay/internal/packed"
)

// packedClaims are stored claims as compressed JSON, which takes a small part of their room.
type packedClaims struct {
	text   packed.Text
	recent packed.Recent[[]*claim]
	// Each round of checks asks what to hide. That takes no unpacking unless a claim is
	// secret, since found holds the Found of them all.
	secret bool
	found  packed.Text
}

func (p *packedClaims) survey(stored []*claim, found []byte) []byte {
	for _, c := range stored {
		p.secret = p.secret || c.Secret
		found = p.survey(c.Children, append(found, c.Found...))
	}
	return found
}

// pack takes the children off the root.
func (l *storedLedger) pack() {
	if l.Root == nil || len(l.Root.Children) == 0 {
		return
	}
	children := l.Root.Children
	text, err := json.Marshal(children)
	if err != nil {
		panic(err) // claims are plain data
	}
	l.Root.Children, l.below = nil, &packedClaims{text: packed.Pack(text)}
	l.below.found = packed.Pack(l.below.survey(children, nil))
	l.below.recent.Hold(&children)
}

// unpacked returns the root with its children, which must not be changed.
func (l *storedLedger) unpacked() *claim {
	if l.below == nil {
		return l.Root
	}
	root := *l.Root
	root.Children = *l.below.recent.Get(func() *[]*claim {
		var children []*claim
		if err := json.Unmarshal(l.below.text.Bytes(), &children); err != nil {
			panic(err) // pack wrote it, and a ledger that owns nothing must never stand in for it
		}
		return &children
	})
	return &root
}

// Size is about that of the configuration that the ledger owns, in bytes.
func (l *Ledger) Size() int {
	if l == nil || l.stored.below == nil {
		return 0
	}
	return l.stored.below.text.Len()
}
