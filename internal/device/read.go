package device

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Get returns configuration and state: the children of <data>. The filter holds
// the top-level nodes of a subtree filter; with none, everything is read.
func (s *Session) Get(ctx context.Context, filter []*xmltree.Element) ([]*xmltree.Element, error) {
	return s.read(ctx, element("get", subtree(filter)))
}

// GetConfig is Get for the configuration in one datastore. No nodes and no
// error mean that the device said that there are none. That of Junos comes in its normal form.
func (s *Session) GetConfig(ctx context.Context, d Datastore, filter []*xmltree.Element) ([]*xmltree.Element, error) {
	filter = unwrap(filter, "filter")
	data, err := s.read(ctx, element("get-config", datastore("source", d), subtree(s.junosForm(filter).Filter(filter))))
	return junos.Normalize(data), err
}

func subtree(filter []*xmltree.Element) *xmltree.Element {
	if len(filter) == 0 {
		return nil
	}
	return element("filter", unwrap(filter, "filter")...).SetAttr("", "type", "subtree")
}

func (s *Session) read(ctx context.Context, request *xmltree.Element) ([]*xmltree.Element, error) {
	var data *xmltree.Element
	err := s.readInBudget(ctx, request.Name, treeCost, func(ctx context.Context) (err error) {
		data, err = s.readPages(ctx, request)
		if err == nil && len(data.Children) == 0 && data.Value() != "" {
			return s.badReply(request, "has text where its data belongs")
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	dropVolatile(data)
	return data.Children, nil
}

// readPages returns <data>, following set-id for as long as it comes. Any
// device may page: a Huawei does so without being told that we can.
func (s *Session) readPages(ctx context.Context, first *xmltree.Element) (*xmltree.Element, error) {
	var data *xmltree.Element
	bytesLeft, elementsLeft := s.transport.limit, s.transport.parser.MaxElements
	for request := first; ; {
		r, err := s.roundTrip(ctx, request)
		if err != nil {
			return nil, err
		}
		page := r.Child("data")
		if page == nil {
			return nil, s.badReply(first, "has no <data>")
		}
		if data == nil {
			data = page
		} else {
			joinPages(data, page)
		}

		setID, more := attribute(r.Element, "set-id")
		if !more {
			return data, nil
		}
		request = xmltree.New(wire.NSHuawei, "get-next").SetAttr("", "set-id", setID)
		bytesLeft, elementsLeft = bytesLeft-max(r.size, leastPageCost), elementsLeft-countElements(page)
		if bytesLeft < 0 || elementsLeft < 0 {
			tooMany := s.badReply(first, fmt.Sprintf("has more pages than fit in %d bytes. Read less, with a filter", s.transport.limit))
			return nil, s.abandonPages(ctx, request, tooMany)
		}
		if !s.share.pagesFit(s.transport.limit - bytesLeft) {
			return nil, s.abandonPages(ctx, request, s.share.refuse(unknownSize))
		}
	}
}

func (s *Session) abandonPages(ctx context.Context, next *xmltree.Element, why error) error {
	if _, err := s.roundTrip(ctx, next.Add(xmltree.New(wire.NSHuawei, "discard"))); s.transport.err() != nil && err != nil {
		return err
	}
	return why
}

func (s *Session) badReply(request *xmltree.Element, problem string) error {
	return &ReplyError{Device: s.name, Operation: request.Name, problem: problem}
}

// dropVolatile removes the attributes that change with every commit, and would
// make equal configurations differ.
func dropVolatile(e *xmltree.Element) {
	e.Attrs = slices.DeleteFunc(e.Attrs, func(a xmltree.Attr) bool {
		junos := a.Space == "junos" || strings.HasPrefix(a.Space, "http://xml.juniper.net/junos/")
		return junos && (strings.HasPrefix(a.Name, "commit-") || strings.HasPrefix(a.Name, "changed"))
	})
	for _, child := range e.Children {
		dropVolatile(child)
	}
}
