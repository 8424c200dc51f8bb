package schema

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// Everything lists all the modules of a device, in a stable order, for a copy
// of it. Those that were only supplied come with the rest.
func (l Library) Everything(ctx context.Context) ([]Module, error) {
	listed, err := l.Catalog.List(ctx)
	if err != nil {
		return nil, fmt.Errorf("listing the device's modules: %w", err)
	}
	announced := l.Catalog.Announced()
	for i := range announced {
		announced[i].StatesFeatures = true // a copy must decide, and RFC 6020 says that they are off
		announced[i].ImportOnly = slices.ContainsFunc(listed, func(m Module) bool {
			return m.ImportOnly && m.Name == announced[i].Name && m.Revision == announced[i].Revision
		})
	}
	all := slices.Concat(announced, listed)
	for _, m := range l.Cache.supplyOf(l.Supplied).modules {
		if !slices.ContainsFunc(all, func(stated Module) bool { return stated.Name == m.Name }) {
			all = append(all, m.Module)
		}
	}
	slices.SortStableFunc(all, func(a, b Module) int { return strings.Compare(a.Name+" "+a.Revision, b.Name+" "+b.Revision) })
	return slices.CompactFunc(all, func(a, b Module) bool { return a.Name == b.Name && a.Revision == b.Revision }), nil
}

// Reader returns a function that is like [Catalog.Text], but knows the supplied modules too. It keeps nothing.
func (l Library) Reader() func(context.Context, Module) (string, error) {
	supply := l.Cache.supplyOf(l.Supplied)
	return func(ctx context.Context, m Module) (string, error) { return supply.text(ctx, l.Catalog, m, nil) }
}
