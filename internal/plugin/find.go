package plugin

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

const (
	kindDevice    = "Device"
	kindConfig    = "DeviceConfig"
	kindRollout   = "ConfigRollout"
	kindConfigMap = "ConfigMap"
	kindSecret    = "Secret"
)

// find reads the DeviceConfig or ConfigRollout that a user names, as NAME or KIND/NAME.
func (p *Plugin) find(ctx context.Context, reference string) (client.Object, error) {
	config, rollout := &v1alpha1.DeviceConfig{}, &v1alpha1.ConfigRollout{}
	candidates, name := []client.Object{config, rollout}, reference
	if kind, rest, qualified := strings.Cut(reference, "/"); qualified {
		kind, _, _ = strings.Cut(kind, ".") // kubectl prints names with their group
		switch name = rest; strings.TrimSuffix(strings.ToLower(kind), "s") {
		case "deviceconfig", "devcfg":
			candidates = []client.Object{config}
		case "configrollout", "cfgroll", "rollout":
			candidates = []client.Object{rollout}
		default:
			return nil, fmt.Errorf("%q is not NAME, deviceconfig/NAME or configrollout/NAME", reference)
		}
	}

	var found []client.Object
	var forbidden error
	for _, object := range candidates {
		switch err := p.client.Get(ctx, p.key(name), object); {
		case err == nil:
			found = append(found, object)
		case apierrors.IsForbidden(err):
			forbidden = cmp.Or(forbidden, err)
		case !apierrors.IsNotFound(err):
			return nil, err
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, fmt.Errorf("a DeviceConfig and a ConfigRollout are both called %s. Say deviceconfig/%[1]s or configrollout/%[1]s", name)
	case forbidden != nil:
		return nil, forbidden
	}
	return nil, fmt.Errorf("there is no %s in namespace %s. List what there is with: kubectl belay status", reference, p.Namespace)
}

// Subject is a set of kinds that a command takes.
type Subject []string

// The subjects.
var (
	Devices = Subject{kindDevice}
	Changes = Subject{kindConfig, kindRollout}
)

// Names completes a name in a shell, which has no room for errors.
func (p *Plugin) Names(ctx context.Context, subject Subject, prefix string) []string {
	var names []string
	for _, kind := range subject {
		list := &metav1.PartialObjectMetadataList{}
		list.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind + "List"))
		_ = p.client.List(ctx, list, client.InNamespace(p.Namespace), lasting)
		for _, item := range list.Items {
			if strings.HasPrefix(item.Name, prefix) {
				names = append(names, item.Name)
			}
		}
	}
	return names
}
