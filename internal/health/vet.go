package health

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/tree/assertion"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Library gives a device's YANG, or nil. It is a schema.Library.
type Library interface {
	// Some gives the modules of some namespaces.
	Some(ctx context.Context, namespaces []string) (*yang.Schema, error)
	// All gives as many more as can be had, and whether that is all.
	All(ctx context.Context, namespaces []string) (schema *yang.Schema, complete bool, err error)
}

// MistakeError says that a check asks for what the device cannot have.
type MistakeError struct {
	Check string
	Err   error
}

func (e *MistakeError) Error() string { return fmt.Sprintf("check %q: %v", e.Check, e.Err) }

// A Vetter finds the mistakes in checks that only the device can show.
type Vetter struct {
	Session *device.Session
	// AtHand is YANG that has been loaded already, or nil. If it describes every check, nothing is sent.
	AtHand  *yang.Schema
	Library Library
	// Described collects the checks whose names are all in the YANG, for [Suite.Since].
	Described []string

	replies map[string]*xmltree.Element
}

// Vet returns the first mistake as a [*MistakeError]. Any other error is the session's.
func (v *Vetter) Vet(ctx context.Context, suite *Suite) error {
	for _, c := range suite.all() {
		if c.netconf == nil || slices.Contains(v.Described, c.digest) {
			continue
		}
		switch review, err := v.review(ctx, c.netconf); {
		case err != nil:
			return err
		case review.Mistake != nil:
			return &MistakeError{c.name, review.Mistake}
		case review.Described:
			v.Described = append(v.Described, c.digest)
		}
	}
	return nil
}

// review learns more in steps of rising cost, until all names are accounted for.
func (v *Vetter) review(ctx context.Context, c *netconfCheck) (assertion.Review, error) {
	first := c.review(v.AtHand, false, nil)
	if first.Described {
		return first, nil
	}
	// A name without a prefix does not say which module it is from. A reply does.
	data, err := v.read(ctx, c.request)
	if err != nil {
		return first, err
	}
	namespaces := slices.Concat(first.Namespaces, c.review(nil, false, data).Namespaces)
	if c.rpc != nil {
		namespaces = append(namespaces, c.rpc.Space)
	}
	schema, err := v.Library.Some(ctx, namespaces)
	review := c.review(schema, false, data)
	if err != nil || review.Found || c.rpc != nil && c.model(schema) == nil {
		return review, err
	}
	// Any module may add a node to another's.
	schema, complete, err := v.Library.All(ctx, namespaces)
	if schema == nil {
		return review, err
	}
	return c.review(schema, complete, data), nil
}

// read takes a refusal as a reply without data, and leaves it for the rounds to judge.
func (v *Vetter) read(ctx context.Context, r request) (*xmltree.Element, error) {
	if data, ok := v.replies[r.key()]; ok {
		return data, nil
	}
	data, err := r.send(ctx, v.Session)
	_, refused := errors.AsType[*device.RefusedError](err)
	_, garbled := errors.AsType[*device.ReplyError](err)
	if err != nil && !refused && !garbled {
		return nil, err
	}
	if v.replies == nil {
		v.replies = map[string]*xmltree.Element{}
	}
	v.replies[r.key()] = data
	return data, nil
}

func (c *netconfCheck) review(schema *yang.Schema, complete bool, data *xmltree.Element) assertion.Review {
	filter := c.filter
	if len(filter) == 1 && filter[0].Name == "filter" {
		filter = filter[0].Children
	}
	return c.claim.Review(assertion.Known{Schema: schema, Model: c.model(schema), Complete: complete, Data: data, Filter: filter})
}

// model returns the schema's node for the reply, or nil.
func (r request) model(schema *yang.Schema) *yang.Node {
	if schema == nil {
		return nil
	}
	if r.rpc == nil {
		return schema.Root
	}
	// What is in a <data> is that of a datastore, which the output does not describe.
	if op := schema.Root.Operation(r.rpc.Space, r.rpc.Name); op != nil && op.Output != nil && op.Output.ChildrenNamed("data") == nil {
		return op.Output
	}
	return nil
}
