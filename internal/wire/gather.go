package wire

import (
	"bytes"
	"io"
	"sync"

	"github.com/belay-netconf/belay/internal/budget"
)

// A piece is all the memory that a peer gets by announcing a chunk; more has to be earned by sending it.
type piece [pieceSize]byte

const pieceSize = 32 << 10

var pieces = sync.Pool{New: func() any { return new(piece) }}

// A gatherer holds a message of unknown length in pieces, so that it is copied once and takes no spare room.
type gatherer struct {
	keep   func(size int) bool
	claim  *budget.Claim
	pieces []*piece
	size   int
	// kept falls behind size once there is no room. Only the first piece then stays.
	kept int
}

func (g *gatherer) readFrom(in io.Reader, n int) error {
	keeping := g.kept == g.size && (g.keep == nil || g.keep(g.size+n))
	for g.size += n; keeping && n > 0; {
		used := g.kept % pieceSize
		if used == 0 {
			if g.claim.Take(pieceSize) != nil {
				break
			}
			p, _ := pieces.Get().(*piece)
			g.pieces = append(g.pieces, p)
		}
		read, err := io.ReadFull(in, g.pieces[len(g.pieces)-1][used:min(used+n, pieceSize)])
		if g.kept, n = g.kept+read, n-read; err != nil {
			return err
		}
	}
	if n == 0 {
		return nil
	}
	g.drop()
	_, err := io.CopyN(io.Discard, in, int64(n))
	return err
}

// drop frees all but the first piece, past the pool, which would keep them for a while.
func (g *gatherer) drop() {
	if len(g.pieces) > 1 {
		g.pieces, g.kept = []*piece{g.pieces[0]}, pieceSize
	}
}

// join returns the message, or its start and ErrDropped.
func (g *gatherer) join() (message []byte, err error) {
	if g.kept < g.size || len(g.pieces) > 1 && g.claim.Take(g.size) != nil {
		g.drop()
		err = ErrDropped
	}
	parts := make([][]byte, 0, 4)
	for i, p := range g.pieces {
		parts = append(parts, p[:min(g.kept-i*pieceSize, pieceSize)])
	}
	return bytes.Join(parts, nil), err
}

func (g *gatherer) release() {
	const mostPooled = 128 // the pieces of a larger message are better freed by the next collection
	for _, p := range g.pieces[:min(len(g.pieces), mostPooled)] {
		pieces.Put(p)
	}
}
