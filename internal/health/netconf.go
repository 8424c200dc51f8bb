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
}

func (c *NETCONF) compile() (probe, error) {
	claim, err := assertion.Compile(c.XPath, maps.Clone(c.Namespaces))
	if err != nil {
		return nil, err
	}
	filter, err := parseFilter(c.Filter)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, r *round) (string, error) {
		if r.session == nil {
			return "", errors.New("not run, because the login failed")
		}
		data, err := r.reads.get(ctx, r.session, filter)
		if err != nil {
			return "", err
		}
		result, err := claim.Eval(ctx, data)
		if err != nil {
			return "", fmt.Errorf("evaluating the xpath: %w", cmp.Or(ended(ctx), err))
		}
		if result.Verdict != assertion.True {
			return "", errors.New(result.Saw)
		}
		return result.Saw, nil
	}, nil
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

// reads lets the checks of a round that have the same filter share one <get>.
type reads struct {
	running sync.WaitGroup

	mu       sync.Mutex
	byFilter map[string]*read
}

type read struct {
	done chan struct{}
	data *xmltree.Element
	err  error
}

func (rs *reads) get(ctx context.Context, session *device.Session, filter []*xmltree.Element) (*xmltree.Element, error) {
	r := rs.start(ctx, session, filter)
	select {
	case <-r.done:
		return r.data, r.err
	case <-ctx.Done():
		return nil, fmt.Errorf("<get>: %w", ended(ctx))
	}
}

func (rs *reads) start(ctx context.Context, session *device.Session, filter []*xmltree.Element) *read {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	key := string(xmltree.Append(nil, filter...))
	if r := rs.byFilter[key]; r != nil {
		return r
	}
	if rs.byFilter == nil {
		rs.byFilter = map[string]*read{}
	}
	r := &read{done: make(chan struct{})}
	rs.byFilter[key] = r
	rs.running.Go(func() {
		defer close(r.done)
		// Giving up on a call ends the session, and other checks may have more
		// time. The end of the round ends the call.
		r.err = panics.Catch(ctx, func() error {
			nodes, err := session.Get(context.WithoutCancel(ctx), filter)
			r.data = xmltree.New("", "data", nodes...)
			return err
		})
	})
	return r
}
