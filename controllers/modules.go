package controllers

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/schema"
)

// suppliedModules gathers the YANG that a Device brings. Its folder is read only when a change needs it.
func (op *operator) suppliedModules(ctx context.Context, d *v1alpha1.Device) (supplied schema.Supplied, err error) {
	for _, ref := range d.Spec.YANGRefs {
		data, err := op.sources.read(ctx, d.Namespace, sourceRef{configMapKind, ref.Name})
		if err != nil {
			return supplied, err
		}
		for _, key := range slices.Sorted(maps.Keys(data)) {
			supplied.Files = append(supplied.Files, data[key])
		}
	}
	switch folder := d.Spec.YANGFolder; {
	case folder == "":
	case op.yangDir == "":
		err = invalid(v1alpha1.ReasonInvalidDevice, fmt.Errorf(
			"spec.yangFolder of Device %s needs an operator with --yang-dir. Set operator.yangVolume in the chart", d.Name))
	case !filepath.IsLocal(folder):
		err = invalid(v1alpha1.ReasonInvalidDevice, fmt.Errorf("spec.yangFolder of Device %s leads out of the operator's --yang-dir", d.Name))
	default:
		supplied.Folder = filepath.Join(op.yangDir, folder)
	}
	return supplied, err
}
