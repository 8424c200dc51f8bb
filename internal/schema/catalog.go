package schema

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/junos"
)

// Module is a YANG module that a device has. The revision may be empty.
type Module struct {
	Name, Revision, Namespace string
	// Features and Deviations are names with spaces between them.
	Features, Deviations string
	// StatesFeatures says that the features that are not named are off.
	StatesFeatures bool
	ImportOnly     bool

	section string // in a reference to a module of Junos, whose namespace depends on the platform
}

func (ref Module) matches(m Module) bool {
	switch {
	case ref.Name != "":
		return m.Name == ref.Name
	case ref.section != "":
		return junos.Section(m.Namespace) == ref.section
	}
	return m.Namespace == ref.Namespace
}

func moduleOf(m device.Module, statesFeatures bool) Module {
	slices.Sort(m.Features)
	return Module{
		Name: m.Name, Revision: m.Revision, Namespace: m.Namespace, ImportOnly: m.ImportOnly,
		Features: strings.Join(m.Features, " "), Deviations: strings.Join(m.Deviations, " "), StatesFeatures: statesFeatures,
	}
}

// Catalog is a device's view of its modules.
type Catalog interface {
	// Fingerprint is the same only for catalogs that can be trusted to give the same answers.
	Fingerprint() string
	// Announced gives the modules of the hello, without an rpc.
	Announced() []Module
	// List gives the device's YANG library and schema list, or nothing if it has neither.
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
		// Some devices name no features whatever they have.
		modules = append(modules, moduleOf(m, len(m.Features) > 0))
	}
	return modules
}

func (c sessionCatalog) List(ctx context.Context) ([]Module, error) {
	library, err := c.session.Library(ctx)
	if err != nil && !declined(err) {
		return nil, err
	}
	schemas, err := c.session.Schemas(ctx)
	if err != nil && !declined(err) {
		return nil, err
	}
	var modules []Module
	inLibrary := map[[2]string]bool{}
	for _, m := range library {
		modules, inLibrary[[2]string{m.Name, m.Revision}] = append(modules, moduleOf(m, !m.ImportOnly)), true
	}
	for _, s := range schemas {
		if !inLibrary[[2]string{s.Name, s.Revision}] {
			modules = append(modules, Module{Name: s.Name, Revision: s.Revision, Namespace: s.Namespace})
		}
	}
	return modules, nil
}

func (c sessionCatalog) Text(ctx context.Context, name, revision string) (string, error) {
	text, err := c.session.GetSchema(ctx, name, revision)
	if declined(err) {
		return "", fs.ErrNotExist
	}
	return strings.Clone(text), err // or it would keep the whole reply alive
}

// declined reports whether the device has answered, but not with what was asked for.
func declined(err error) bool {
	_, refused := errors.AsType[*device.RefusedError](err)
	_, garbled := errors.AsType[*device.ReplyError](err)
	return refused || garbled || errors.Is(err, device.ErrUnsupported)
}
