package rollout

import (
	"cmp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// OwnerOf names the ConfigRollout that a DeviceConfig belongs to, if it belongs to one.
func OwnerOf(dc *v1alpha1.DeviceConfig) string {
	if owner := ownerReference(dc); owner != nil {
		return owner.Name
	}
	return dc.Annotations[v1alpha1.RolloutAnnotation]
}

// ownerReference is how the first release marked a rollout's DeviceConfigs.
func ownerReference(dc *v1alpha1.DeviceConfig) *metav1.OwnerReference {
	owner := metav1.GetControllerOfNoCopy(dc)
	if owner != nil && owner.Kind == "ConfigRollout" && strings.HasPrefix(owner.APIVersion, v1alpha1.GroupVersion.Group+"/") {
		return owner
	}
	return nil
}

// isGarbage reports a DeviceConfig that was restored with a reference to the
// rollout's old UID. The garbage collector deletes it, which nobody meant.
func isGarbage(r *v1alpha1.ConfigRollout, dc *v1alpha1.DeviceConfig) bool {
	owner := ownerReference(dc)
	return owner != nil && owner.UID != r.UID
}

// Claims reports whether a DeviceConfig without an owner has the name and the
// configuration that the rollout would give its own for that Device.
func Claims(r *v1alpha1.ConfigRollout, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device) bool {
	if OwnerOf(dc) != "" || dc.Name != childName(r.Name, d.Name) || dc.Spec.DeviceRef.Name != d.Name {
		return false
	}
	targets, _, _ := match(r.Spec.Targets, []v1alpha1.Device{*d})
	return slices.ContainsFunc(targets, func(t target) bool {
		return t.device == d.Name && equality.Semantic.DeepEqual(dc.Spec.Config, cmp.Or(t.Config, r.Spec.Template.Spec.Config))
	})
}

// Retains reports whether a DeviceConfig is to ignore its own deletion for now.
// The deletion of a namespace deletes all of a rollout's DeviceConfigs at once, and
// they would otherwise revert at once too. r is nil if the rollout does not exist.
func Retains(r *v1alpha1.ConfigRollout, dc *v1alpha1.DeviceConfig) bool {
	switch {
	case dc.DeletionTimestamp == nil:
		return false
	case r == nil:
		return ownerReference(dc) != nil // it is garbage, and the rollout may be yet to be restored
	}
	return isGarbage(r, dc) ||
		r.DeletionTimestamp != nil && !dc.DeletionTimestamp.Before(r.DeletionTimestamp) && slices.Contains(r.Finalizers, v1alpha1.Finalizer)
}

// adopt gives every DeviceConfig RolloutAnnotation in place of an ownerReference,
// and reports whether any needs it. Garbage is replaced even if it has not been
// deleted yet, because the collector may already have decided to.
func (d *decision) adopt() bool {
	for _, m := range d.members {
		switch {
		case isGarbage(d.Rollout, m.DeviceConfig):
			fresh := &v1alpha1.DeviceConfig{Spec: *m.Spec.DeepCopy()}
			copied := m.ObjectMeta.DeepCopy()
			fresh.Namespace, fresh.Name, fresh.Labels, fresh.Annotations = m.Namespace, m.Name, copied.Labels, copied.Annotations
			fresh.Finalizers = []string{v1alpha1.Finalizer}
			d.own(fresh)
			d.Writes = append(d.Writes, Write{Before: m.DeviceConfig, After: fresh, Replace: true})
		case ownerReference(m.DeviceConfig) != nil, OwnerOf(m.DeviceConfig) == "":
			d.edit(m, d.own)
		}
	}
	return len(d.Writes) > 0
}

func (d *decision) own(dc *v1alpha1.DeviceConfig) {
	metav1.SetMetaDataAnnotation(&dc.ObjectMeta, v1alpha1.RolloutAnnotation, d.Rollout.Name)
	if owner := ownerReference(dc); owner != nil {
		uid := owner.UID
		dc.OwnerReferences = slices.DeleteFunc(dc.OwnerReferences, func(o metav1.OwnerReference) bool { return o.UID == uid })
	}
}
