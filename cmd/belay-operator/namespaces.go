package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	authorizationv1 "k8s.io/api/authorization/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	authorization "k8s.io/client-go/kubernetes/typed/authorization/v1"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

const rightsInterval = 10 * time.Second

var errRightsChanged = errors.New("the namespaces in which the operator has rights have changed")

var unservedNamespaces = promauto.With(ctrlmetrics.Registry).NewGauge(prometheus.GaugeOpts{
	Name: "belay_namespaces_unserved",
	Help: "How many of --namespaces are left out, because the operator has no rights there.",
})

// followRights returns those of the namespaces that the operator may read. One that it may not, as
// after its deletion, would keep the cache from ever being filled, and so stop all the others.
//
// The context ends with errRightsChanged when the answer changes. The operator then starts afresh,
// because a running cache would show a namespace's kinds one by one: a rollout without its Devices.
func followRights(ctx context.Context, config *rest.Config, namespaces []string) (context.Context, map[string]cache.Config, error) {
	client, err := authorization.NewForConfig(config)
	if err != nil {
		return nil, nil, err
	}
	denied, err := deniedNamespaces(ctx, client, namespaces)
	if err != nil {
		return nil, nil, err
	}
	log, served := ctrl.LoggerFrom(ctx), map[string]cache.Config{}
	for _, namespace := range namespaces {
		if slices.Contains(denied, namespace) {
			log.Error(nil, "Not serving a namespace in which the operator has no rights. Was it deleted?", "namespace", namespace)
		} else {
			served[namespace] = cache.Config{}
		}
	}
	if len(served) == 0 {
		return nil, nil, fmt.Errorf("--namespaces: the operator may not list DeviceConfigs in any of %s. Do they exist, and its Role in each?", strings.Join(namespaces, ", "))
	}
	unservedNamespaces.Set(float64(len(denied)))

	ctx, cancel := context.WithCancelCause(ctx)
	go wait.UntilWithContext(ctx, func(ctx context.Context) {
		// Without an answer nothing is known to have changed.
		if now, err := deniedNamespaces(ctx, client, namespaces); err == nil && !slices.Equal(now, denied) {
			log.Info("Restarting, because "+errRightsChanged.Error(), "denied", now)
			cancel(errRightsChanged)
		}
	}, rightsInterval)
	return ctx, served, nil
}

func deniedNamespaces(ctx context.Context, client authorization.AuthorizationV1Interface, namespaces []string) (denied []string, err error) {
	for _, namespace := range namespaces {
		review, err := client.SelfSubjectAccessReviews().Create(ctx, &authorizationv1.SelfSubjectAccessReview{
			Spec: authorizationv1.SelfSubjectAccessReviewSpec{ResourceAttributes: &authorizationv1.ResourceAttributes{
				Namespace: namespace, Verb: "list", Group: v1alpha1.GroupVersion.Group, Resource: "deviceconfigs",
			}},
		}, metav1.CreateOptions{})
		if err != nil {
			return nil, fmt.Errorf("asking for the operator's rights in namespace %s: %w", namespace, err)
		}
		if !review.Status.Allowed {
			denied = append(denied, namespace)
		}
	}
	return denied, nil
}

// restart replaces the process with a new one, which needs no supervisor and meets no back-off.
func restart() error {
	binary, err := os.Executable()
	if err != nil {
		binary = os.Args[0] // There is no /proc.
	}
	return fmt.Errorf("restarting: %w", syscall.Exec(binary, os.Args, os.Environ()))
}
