package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/tree/assertion"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// NETCONF passes when an XPath expression is true of the reply to <get>. We
// evaluate it, so the device needs no XPath and we need no YANG.
type NETCONF struct {
	// XPath matches a name without a prefix in any namespace.
	XPath string
	// Namespaces binds the prefixes in XPath.
	Namespaces map[string]string
	// Filter is a subtree filter, as XML, with or without <filter> around it.
	Filter string
	// RPC is an operational request, as XML, to send in place of <get>.
	RPC string
}

type netconfCheck struct {
	request
	claim    *assertion.Assertion
	measures bool
}

func (c *NETCONF) compile(baseline Baseline, allowedRPCs []string) (check *netconfCheck, err error) {
	check = &netconfCheck{measures: baseline != ""}
	if check.claim, err = assertion.Compile(c.XPath, maps.Clone(c.Namespaces)); err != nil {
		return nil, err
	}
	if check.filter, err = parseFilter(c.Filter); err != nil {
		return nil, err
	}
	if check.rpc, err = parseRPC(c.RPC, allowedRPCs); err != nil {
		return nil, err
	}
	kind := check.claim.Type()
	switch {
	case check.rpc != nil && check.filter != nil:
		return nil, errors.New("a filter is for <get>. Set the filter or the rpc, not both")
	case check.measures && baseline != Same && (kind == xpath.BooleanType || kind == xpath.StringType):
		return nil, fmt.Errorf("baseline %s compares numbers or nodes, and the xpath gives a %s. Write it like count(…), with no comparison", baseline, kind)
	}
	return check, nil
}

func (c *netconfCheck) run(ctx context.Context, r *round, f *finding) (string, error) {
	if r.session == nil {
		return "", errors.New("not run, because the login failed")
	}
	data, err := r.reads.get(ctx, r.session, c.request)
	if err != nil {
		return "", err
	}
	f.reply, f.noEntries = data, len(data.Children) == 0
	if c.measures {
		reading, err := c.claim.Measure(ctx, data, f.keys)
		if err != nil {
			return "", cmp.Or(ended(ctx), err)
		}
		f.measured, f.unseen = &Measurement{Values: reading.Values, Keys: reading.Keys}, reading.Unseen
		return "", nil
	}
	result, err := c.claim.Eval(ctx, data)
	if err != nil {
		return "", fmt.Errorf("evaluating the xpath: %w", cmp.Or(ended(ctx), err))
	}
	if result.Verdict != assertion.True {
		return "", errors.New(result.Saw)
	}
	f.unseen, f.noEntries = cmp.Or(result.MissingEntry, result.Unseen), f.noEntries || result.MissingEntry != ""
	return result.Saw, nil
}

// A request is an rpc, or else <get> with a filter.
type request struct {
	rpc    *xmltree.Element
	filter []*xmltree.Element
}

func (r request) operation() string {
	if r.rpc != nil {
		return r.rpc.Name
	}
	return "get"
}

func (r request) key() string {
	if r.rpc != nil {
		return "rpc " + r.rpc.String()
	}
	return string(xmltree.Append(nil, r.filter...))
}

// send returns the reply's nodes under one root.
func (r request) send(ctx context.Context, session *device.Session) (_ *xmltree.Element, err error) {
	var nodes []*xmltree.Element
	if r.rpc != nil {
		nodes, err = session.Ask(ctx, r.rpc)
	} else {
		nodes, err = session.Get(ctx, r.filter)
	}
	return xmltree.New("", "data", nodes...), err
}

func parseFilter(text string) ([]*xmltree.Element, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	filter, err := xmltree.ParseAll([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("the filter is not XML: %w", err)
	}
	if len(filter) == 1 && filter[0].Name == "filter" {
		if kind, _ := filter[0].Attr("", "type"); kind == "xpath" {
			return nil, errors.New("the filter is of type xpath. Give a subtree filter")
		}
	}
	return filter, nil
}

// reads lets the checks of a round that have the same request share one reply.
type reads struct {
	running sync.WaitGroup

	mu        sync.Mutex
	byRequest map[string]*read
}

type read struct {
	done chan struct{}
	data *xmltree.Element
	err  error
}

func (rs *reads) get(ctx context.Context, session *device.Session, req request) (*xmltree.Element, error) {
	r := rs.start(ctx, session, req)
	select {
	case <-r.done:
		return r.data, r.err
	case <-ctx.Done():
		return nil, fmt.Errorf("<%s>: %w", req.operation(), ended(ctx))
	}
}

func (rs *reads) start(ctx context.Context, session *device.Session, req request) *read {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	key := req.key()
	if r := rs.byRequest[key]; r != nil {
		return r
	}
	if rs.byRequest == nil {
		rs.byRequest = map[string]*read{}
	}
	r := &read{done: make(chan struct{})}
	rs.byRequest[key] = r
	rs.running.Go(func() {
		defer close(r.done)
		// Giving up on a call ends the session, and other checks may have more
		// time. The end of the round ends the call.
		r.err = panics.Catch(ctx, func() (err error) {
			r.data, err = req.send(context.WithoutCancel(ctx), session)
			return err
		})
	})
	return r
}
