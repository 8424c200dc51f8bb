package protocol

import (
	"errors"
	"slices"
	"strconv"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/excerpt"
)

const (
	// pageSize bounds a whole reply to a session that is paged.
	pageSize = 30 * 1024
	// maxQueries bounds a session's unfinished queries. One more drops the oldest.
	maxQueries = 4
)

// queries holds the pages that a session has not fetched. They were all cut
// from one snapshot, so later commits do not show in them.
type queries struct {
	lastID int
	open   []openQuery
}

type openQuery struct {
	id    string
	pages [][]*xmltree.Element
}

// answer replies with data, or with its first page.
func (c *call) answer(data *dataset) error {
	if c.data = data; c.profile.junos { // whose replies are rewritten as a whole
		if err := c.toElements(data); err != nil {
			return err
		}
	}
	if !c.paged {
		return nil
	}
	const slack = 256 // for <data>, set-id, and a longer message-id in <get-next>
	room := max(pageSize-len(c.reply().String())-slack, pageSize/2)
	if data.writeTo(&allowance{room}) == nil {
		return nil
	}
	if !c.profile.has(paging) {
		return wire.Errorf(wire.TypeApplication, wire.TagTooBig, "the reply would pass 30 KB and paging is off; ask for less with a filter")
	}
	if err := c.toElements(data); err != nil {
		return err
	}
	c.turnPage(excerpt.Pages(data.elements, room, c.keys))
	return nil
}

// allowance is a writer that fails when it has been given too much.
type allowance struct{ left int }

func (b *allowance) Write(p []byte) (int, error) {
	if b.left -= len(p); b.left < 0 {
		return 0, errors.New("over the allowance")
	}
	return len(p), nil
}

// turnPage replies with the first page. Each gets a new id, as on some devices.
func (c *call) turnPage(pages [][]*xmltree.Element) {
	c.data = &dataset{elements: pages[0]}
	if len(pages) == 1 {
		return
	}
	q := &c.queries
	if len(q.open) == maxQueries {
		q.open = slices.Delete(q.open, 0, 1)
	}
	q.lastID++
	c.setID = strconv.Itoa(q.lastID)
	q.open = append(q.open, openQuery{c.setID, pages[1:]})
}

func getNext(c *call) error {
	if err := c.accept("discard"); err != nil {
		return err
	}
	id, given := c.op.Attr("", "set-id")
	i := slices.IndexFunc(c.queries.open, func(q openQuery) bool { return q.id == id })
	if i < 0 {
		err := wire.Errorf(wire.TypeProtocol, wire.TagBadAttribute, "no query of this session has set-id %.20q; use that of the latest page", id)
		if !given {
			err = wire.Errorf(wire.TypeProtocol, wire.TagMissingAttribute, "<get-next> needs the set-id of the latest page")
		}
		return err.WithInfo("bad-attribute", "set-id").WithInfo("bad-element", "get-next")
	}
	pages := c.queries.open[i].pages
	c.queries.open = slices.Delete(c.queries.open, i, i+1)
	if c.op.Child("discard") == nil {
		c.turnPage(pages)
	}
	return nil
}
