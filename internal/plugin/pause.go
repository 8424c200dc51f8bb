package plugin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Pause has Belay leave a device alone, and returns when no change is open on it.
// With skip, rollouts go on without the device.
func (p *Plugin) Pause(ctx context.Context, name, reason string, skip bool) error {
	d, err := p.deviceToPause(ctx, name)
	if err != nil {
		return err
	}
	annotations := map[string]*string{v1alpha1.PauseAnnotation: new(cmp.Or(reason, d.Annotations[v1alpha1.PauseAnnotation], "true"))}
	if skip {
		annotations[v1alpha1.SkipAnnotation] = new("true")
	}
	return p.setPaused(ctx, d, annotations, fmt.Sprintf("Belay leaves %s alone until: kubectl belay resume %[1]s", name))
}

// Resume ends a pause.
func (p *Plugin) Resume(ctx context.Context, name string) error {
	d, err := p.deviceToPause(ctx, name)
	if err != nil {
		return err
	}
	return p.setPaused(ctx, d, map[string]*string{v1alpha1.PauseAnnotation: nil, v1alpha1.SkipAnnotation: nil},
		fmt.Sprintf("Belay looks after %s again. Under driftPolicy Correct, it overwrites hand edits to what its DeviceConfigs state.", name))
}

func (p *Plugin) deviceToPause(ctx context.Context, name string) (*v1alpha1.Device, error) {
	d := &v1alpha1.Device{}
	err := p.client.Get(ctx, p.key(name), d)
	if apierrors.IsNotFound(err) {
		return nil, fmt.Errorf("there is no Device %s in namespace %s. List them with: kubectl get devices", name, p.Namespace)
	}
	return d, err
}

// setPaused patches annotations, where nil removes one, and waits until every
// DeviceConfig of the device has taken note.
func (p *Plugin) setPaused(ctx context.Context, d *v1alpha1.Device, annotations map[string]*string, done string) error {
	patch, err := json.Marshal(map[string]any{"metadata": map[string]any{"uid": d.UID, "annotations": annotations}})
	if err != nil {
		return err
	}
	if err := p.client.Patch(ctx, d, client.RawPatch(types.MergePatchType, patch)); err != nil {
		return err
	}
	paused := annotations[v1alpha1.PauseAnnotation] != nil
	about := []client.Object{d, &v1alpha1.DeviceConfig{ObjectMeta: metav1.ObjectMeta{Namespace: p.Namespace}}}
	err = p.observe(ctx, observer{about: about, read: func() (string, error) { return p.awaitedForPause(ctx, d, paused) }})
	switch {
	case err != nil:
		return err
	case p.JSON:
		return p.printJSON(struct {
			Device string `json:"device"`
			Paused bool   `json:"paused"`
		}{d.Name, paused}, indented)
	}
	p.print(done)
	return nil
}

func (p *Plugin) awaitedForPause(ctx context.Context, d *v1alpha1.Device, paused bool) (waiting string, err error) {
	if err := p.refresh(ctx, d); err != nil {
		return "", err
	}
	if metav1.HasAnnotation(d.ObjectMeta, v1alpha1.PauseAnnotation) != paused {
		return "", errors.New("someone else has paused or resumed the Device meanwhile. Look at: kubectl get devices")
	}
	configs, err := p.configsOf(ctx, d.Name)
	for _, dc := range configs {
		switch {
		case (pausedBy(dc.Status.Conditions) == v1alpha1.ReasonDevicePaused) != paused:
			return "The request stands. " + noOperator, err
		case paused && windowOpen(dc.Status.Phase):
			return "The request stands, but a change is still open: deviceconfig/" + dc.Name + " is " + configState(&dc).headline(), err
		}
	}
	return "", err
}

// pausedBy is the reason of the Paused condition, if there is one.
func pausedBy(conditions []metav1.Condition) string {
	if c := meta.FindStatusCondition(conditions, v1alpha1.ConditionPaused); c != nil {
		return c.Reason
	}
	return ""
}
