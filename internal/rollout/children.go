package rollout

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

// target is a device, and the first of the spec's targets that matches it.
type target struct {
	device string
	*v1alpha1.RolloutTarget
}

// match lists the targeted devices in the order of the rollout, and the targets
// that lose something to an earlier one. A selector's values and checks are not
// counted as lost: they are the group's, to which an earlier target is the exception.
func match(specs []v1alpha1.RolloutTarget, devices []v1alpha1.Device) (targets []target, lost []leftOut, err error) {
	taken := map[string]int{}
	for i := range specs {
		spec := &specs[i]
		names, err := namesOf(spec, devices)
		if err != nil {
			return nil, nil, fmt.Errorf("spec.targets[%d].selector: %w", i, err)
		}
		for _, name := range names {
			switch winner, isTaken := taken[name]; {
			case !isTaken:
				taken[name], targets = i, append(targets, target{name, spec})
			case spec.Config != nil && !equality.Semantic.DeepEqual(spec.Config, specs[winner].Config),
				spec.DeviceRef != nil && len(spec.Values)+len(spec.Checks) > 0:
				lost = append(lost, leftOut{name, i, winner})
			}
		}
	}
	return targets, lost, nil
}

func namesOf(t *v1alpha1.RolloutTarget, devices []v1alpha1.Device) ([]string, error) {
	if t.DeviceRef != nil {
		return []string{t.DeviceRef.Name}, nil
	}
	selector, err := metav1.LabelSelectorAsSelector(t.Selector)
	if err != nil {
		return nil, err
	}
	var names []string
	for i := range devices {
		set := labels.Set(devices[i].Labels)
		if selector.Matches(set) && !set.Has(v1alpha1.TemporaryLabel) {
			names = append(names, devices[i].Name)
		}
	}
	slices.Sort(names)
	return names, nil
}

// pairTargets pairs targets with DeviceConfigs.
func (d *decision) pairTargets() {
	var targets []target
	targets, d.leftOut, d.badTargets = match(d.spec.Targets, d.Devices)
	d.targeted = len(targets)
	d.devices = make(map[string]*v1alpha1.Device, len(d.Devices))
	for i := range d.Devices {
		d.devices[d.Devices[i].Name] = &d.Devices[i]
	}

	byDevice := make(map[string]*member, len(d.Children))
	for i := range d.Children {
		m := d.newMember(&d.Children[i])
		byDevice[m.device()] = m
	}
	add := func(m *member) {
		if m.DeletionTimestamp != nil && !Retains(d.Rollout, m.DeviceConfig) {
			d.leaving = append(d.leaving, m)
		} else {
			d.members = append(d.members, m)
		}
	}
	for _, t := range targets {
		m, exists := byDevice[t.device]
		if !exists {
			d.missing = append(d.missing, t)
			continue
		}
		m.target = t.RolloutTarget
		add(m)
		delete(byDevice, t.device)
	}
	for _, device := range slices.Sorted(maps.Keys(byDevice)) {
		add(byDevice[device])
	}
}

// disowned reports a deletion that leaves the DeviceConfigs as they are.
func (d *decision) disowned() bool {
	return d.deleting() && (d.Abandoned || slices.Contains(d.Rollout.Finalizers, metav1.FinalizerOrphanDependents))
}

// keepsMembers reports whether a device that is no longer targeted stays for now.
// Its removal is a commit, and a stopped run makes none but its undo (rule 7).
func (d *decision) keepsMembers() bool {
	template := d.spec.Template.Spec
	return d.deleting() || template.Suspend || template.DryRun || d.run.Step == "" || d.run.Step == v1alpha1.RunStopped
}

// syncChildren creates, updates and releases DeviceConfigs, and reports whether any needs it.
func (d *decision) syncChildren() bool {
	template := d.spec.Template.Spec
	if !d.deleting() {
		for _, t := range d.missing {
			d.Writes = append(d.Writes, Write{After: d.newChild(t)})
		}
	}
	for _, m := range slices.Concat(d.members, d.leaving) {
		// One that is on its way out keeps its configuration, but is told how to go.
		spec := m.Spec
		spec.DeletionPolicy, spec.Suspend, spec.DryRun = template.DeletionPolicy, template.Suspend, template.DryRun
		if m.target != nil && m.DeletionTimestamp == nil && !d.deleting() {
			spec = d.specFor(target{m.device(), m.target})
		}
		switch {
		case !sameSpec(&m.Spec, &spec):
			d.edit(m, func(dc *v1alpha1.DeviceConfig) { spec.DeepCopyInto(&dc.Spec) })
		case m.target == nil && m.DeletionTimestamp == nil && !d.keepsMembers():
			d.Writes = append(d.Writes, Write{Before: m.DeviceConfig})
		}
	}
	return len(d.Writes) > 0
}

// sameSpec tries the cheaper comparison first. The other takes an empty list for none.
func sameSpec(a, b *v1alpha1.DeviceConfigSpec) bool {
	return reflect.DeepEqual(a, b) || equality.Semantic.DeepEqual(a, b)
}

func (d *decision) edit(m *member, edit func(*v1alpha1.DeviceConfig)) {
	after := m.DeepCopy()
	edit(after)
	d.Writes = append(d.Writes, Write{Before: m.DeviceConfig, After: after})
}

// annotate sets annotations, unless they are set already. An empty value removes one.
func (d *decision) annotate(m *member, annotations map[string]string) {
	for key, value := range annotations {
		if m.Annotations[key] != value {
			d.edit(m, func(dc *v1alpha1.DeviceConfig) {
				dc.Annotations = labels.Merge(dc.Annotations, annotations)
				maps.DeleteFunc(dc.Annotations, func(key, value string) bool { _, ours := annotations[key]; return ours && value == "" })
			})
			return
		}
	}
}

// newChild copies no labels or annotations: a GitOps tool would take the
// DeviceConfig for one of its own, and prune it.
func (d *decision) newChild(t target) *v1alpha1.DeviceConfig {
	spec := d.specFor(t)
	return &v1alpha1.DeviceConfig{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: d.Rollout.Namespace, Name: childName(d.Rollout.Name, t.device), Finalizers: []string{v1alpha1.Finalizer},
			Annotations: map[string]string{v1alpha1.RolloutAnnotation: d.Rollout.Name},
		},
		Spec: *spec.DeepCopy(),
	}
}

func childName(rollout, device string) string {
	name := rollout + "-" + device
	if len(name) <= validation.DNS1123SubdomainMaxLength {
		return name
	}
	suffix := fmt.Sprintf("-%.5x", sha256.Sum256([]byte(name)))
	return strings.TrimRight(name[:validation.DNS1123SubdomainMaxLength-len(suffix)], "-.") + suffix
}

// specFor shares memory with the rollout's spec.
func (d *decision) specFor(t target) v1alpha1.DeviceConfigSpec {
	spec := d.spec.Template.Spec
	spec.Config = cmp.Or(t.Config, spec.Config)
	if len(t.Values) > 0 {
		spec.Values = labels.Merge(spec.Values, t.Values)
	}
	if len(t.Checks) > 0 {
		shared := slices.DeleteFunc(slices.Clone(spec.Health.Checks), func(c v1alpha1.Check) bool {
			return slices.ContainsFunc(t.Checks, func(own v1alpha1.Check) bool { return own.Name == c.Name })
		})
		spec.Health.Checks = slices.Concat(shared, t.Checks)
	}
	return v1alpha1.DeviceConfigSpec{DeviceRef: v1alpha1.Reference{Name: t.device}, ChangeSpec: spec}
}

// finishDeletion ends a deletion, once no wave has anything left to revert. The
// rollout outlasts those that were released earlier, so that setting its
// deletionPolicy to Orphan still reaches them.
func (d *decision) finishDeletion() status.State {
	for _, m := range d.members {
		if m.DeletionTimestamp == nil {
			d.Writes = append(d.Writes, Write{Before: m.DeviceConfig})
		}
	}
	if len(d.leaving) > 0 {
		return d.waitFor(v1alpha1.ReasonReleasing, "to be released", d.leaving)
	}
	d.Released = len(d.Writes) == 0
	return pending(reconciling, v1alpha1.ReasonDeleting, "Deleting the DeviceConfigs.")
}
