package schema

import (
	"context"
	"errors"
	"io/fs"

	"github.com/belay-netconf/belay/internal/device"
)

// Module is a YANG module that a device has. The revision may be empty.
type Module struct{ Name, Revision, Namespace string }

// Catalog is a device's view of its modules.
type Catalog interface {
	// Fingerprint is the same only for catalogs that can be trusted to give the same answers.
	Fingerprint() string
	// Announced gives the modules of the hello, without an rpc.
	Announced() []Module
	// List gives the device's schema list, or nothing if it has none.
	List(ctx context.Context) ([]Module, error)
	// Text is <get-schema>. The error matches fs.ErrNotExist if the device will not or cannot give it.
	Text(ctx context.Context, name, revision string) (string, error)
}

// CatalogOf returns the catalog of the device at the other end of a session.
func CatalogOf(session *device.Session) Catalog { return sessionCatalog{session} }

type sessionCatalog struct{ session *device.Session }

// Fingerprint includes the host key, so that no device can supply the modules by which another is edited.
func (c sessionCatalog) Fingerprint() string {
	return hashOf(c.session.Fingerprint() + c.session.Capabilities().Digest())
}

func (c sessionCatalog) Announced() []Module {
	var modules []Module
	for _, m := range c.session.Capabilities().Modules() {
		modules = append(modules, Module{m.Name, m.Revision, m.Namespace})
	}
	return modules
}

func (c sessionCatalog) List(ctx context.Context) ([]Module, error) {
	schemas, err := c.session.Schemas(ctx)
	if declined(err) {
		return nil, nil
	}
	var modules []Module
	for _, s := range schemas {
		modules = append(modules, Module(s))
	}
	return modules, err
}

func (c sessionCatalog) Text(ctx context.Context, name, revision string) (string, error) {
	text, err := c.session.GetSchema(ctx, name, revision)
	if declined(err) {
		return "", fs.ErrNotExist
	}
	return text, err
}

// declined reports whether the device has answered, but not with what was asked for.
func declined(err error) bool {
	_, refused := errors.AsType[*device.RefusedError](err)
	_, garbled := errors.AsType[*device.ReplyError](err)
	return refused || garbled || errors.Is(err, device.ErrUnsupported)
}
