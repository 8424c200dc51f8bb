package rollout

import "github.com/belay-netconf/belay/api/v1alpha1"

// Preview returns the DeviceConfigs that a rollout would have among some
// devices, in the order of the rollout.
func Preview(r *v1alpha1.ConfigRollout, devices []v1alpha1.Device) ([]*v1alpha1.DeviceConfig, error) {
	targets, _, err := match(r.Spec.Targets, devices)
	d := &decision{Input: Input{Rollout: r}, spec: &r.Spec}
	var children []*v1alpha1.DeviceConfig
	for _, t := range targets {
		children = append(children, d.newChild(t))
	}
	return children, err
}
