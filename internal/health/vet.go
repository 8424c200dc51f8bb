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

// Vet finds the mistakes that only the device can show, and returns the first as
// a [*MistakeError]. Any other error is the session's. atHand is YANG that has
// been loaded already, or nil; if it describes every check, nothing is sent.
func (s *Suite) Vet(ctx context.Context, session *device.Session, atHand *yang.Schema, library Library) error {
	v := vetting{session: session, atHand: atHand, library: library, replies: map[string]*xmltree.Element{}}
	for _, c := range s.all() {
		if c.netconf == nil {
			continue
		}
		review, err := v.review(ctx, c.netconf)
		if err != nil {
			return err
		}
		if review.Mistake != nil {
			return &MistakeError{c.name, review.Mistake}
		}
	}
	return nil
}

type vetting struct {
	session *device.Session
	atHand  *yang.Schema
	library Library
	replies map[string]*xmltree.Element
}

// review learns more in steps of rising cost, until all names are accounted for.
func (v *vetting) review(ctx context.Context, c *netconfCheck) (assertion.Review, error) {
	first := c.review(v.atHand, false, nil)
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
	schema, err := v.library.Some(ctx, namespaces)
	review := c.review(schema, false, data)
	if err != nil || review.Found || c.rpc != nil && c.model(schema) == nil {
		return review, err
	}
	// Any module may add a node to another's.
	schema, complete, err := v.library.All(ctx, namespaces)
	if schema == nil {
		return review, err
	}
	return c.review(schema, complete, data), nil
}

// read takes a refusal as a reply without data, and leaves it for the rounds to judge.
func (v *vetting) read(ctx context.Context, r request) (*xmltree.Element, error) {
	if data, ok := v.replies[r.key()]; ok {
		return data, nil
	}
	data, err := r.send(ctx, v.session)
	_, refused := errors.AsType[*device.RefusedError](err)
	_, garbled := errors.AsType[*device.ReplyError](err)
	if err != nil && !refused && !garbled {
		return nil, err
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
