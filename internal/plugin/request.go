package plugin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	authenticationv1 "k8s.io/api/authentication/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
)

// addressee finds what a request is for.
func (p *Plugin) addressee(ctx context.Context, reference string) (client.Object, state, error) {
	object, err := p.find(ctx, reference)
	if err != nil {
		return nil, state{}, err
	}
	s, err := p.stateOf(ctx, object)
	return object, s, err
}

// refuseMember turns away a request that only a DeviceConfig's rollout can grant.
func refuseMember(object client.Object, command string) error {
	if dc, ok := object.(*v1alpha1.DeviceConfig); ok && ownerRollout(dc) != "" {
		return fmt.Errorf("%s is part of a rollout. Use: kubectl belay %s configrollout/%s", dc.Name, command, ownerRollout(dc))
	}
	return nil
}

// sign makes a request in the name that the API server knows the user by. An abort
// must not fail for want of a name, so without one the request is made all the same.
func (p *Plugin) sign(ctx context.Context, object client.Object, key, value string) error {
	self := &authenticationv1.SelfSubjectReview{}
	if err := p.client.Create(ctx, self); err != nil {
		p.note("warning: your name is not recorded, because the cluster does not tell it: %v", err)
	}
	return p.setAnnotations(ctx, object, approval.Signed(key, value, self.Status.UserInfo.Username))
}

func (p *Plugin) annotate(ctx context.Context, object client.Object, key, value string) error {
	return p.setAnnotations(ctx, object, map[string]string{key: value})
}

// setAnnotations names the object's UID, so that a request cannot reach a namesake.
func (p *Plugin) setAnnotations(ctx context.Context, object client.Object, annotations map[string]string) error {
	patch, err := json.Marshal(map[string]any{"metadata": map[string]any{"uid": object.GetUID(), "annotations": annotations}})
	if err != nil {
		return err
	}
	return p.client.Patch(ctx, object, client.RawPatch(types.MergePatchType, patch))
}

// request is one new value of an annotation that acts once.
type request struct {
	annotation, value string
	answered          func(state) bool
}

// ask makes a request, and returns once the operator has acted on it.
func (p *Plugin) ask(ctx context.Context, object client.Object, r request) (state, error) {
	var s state
	if err := p.annotate(ctx, object, r.annotation, r.value); err != nil {
		return s, err
	}
	err := p.observe(ctx, observer{about: []client.Object{object}, read: func() (waiting string, err error) {
		if err := p.refresh(ctx, object); err != nil {
			return "", err
		}
		switch s, err = p.stateOf(ctx, object); {
		case err != nil || r.answered(s):
			return "", err
		case object.GetAnnotations()[r.annotation] != r.value:
			return "", errOvertaken
		}
		return "The request stands, and the operator has not finished with it. " + s.reference() + " is " + s.headline(), nil
	}})
	return s, err
}

var errOvertaken = errors.New("someone else replaced or removed the request before the operator answered it. Look at: kubectl belay status")
