package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/uuid"
	core "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
	ctrl "sigs.k8s.io/controller-runtime"
)

// successorLock is a lease that cannot be taken while certain pods run. Those are a release's
// older pods, which go by another lease: any of them could lead at any moment. The new pod is ready
// meanwhile, so that a rolling update goes on and removes them.
type successorLock struct {
	resourcelock.Interface
	pods     core.PodInterface
	selector string
	alone    atomic.Bool
}

func newSuccessorLock(config *rest.Config, options ctrl.Options, selector string) (resourcelock.Interface, error) {
	if _, err := labels.Parse(selector); err != nil {
		return nil, err
	}
	if options.LeaderElectionNamespace == "" {
		return nil, errors.New("it needs --leader-election-namespace")
	}
	host, err := os.Hostname()
	if err != nil {
		return nil, err
	}
	client, err := core.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	lease, err := resourcelock.NewFromKubeconfig(resourcelock.LeasesResourceLock, options.LeaderElectionNamespace, options.LeaderElectionID,
		resourcelock.ResourceLockConfig{Identity: host + "_" + string(uuid.NewUUID())}, config, *options.RenewDeadline)
	return &successorLock{Interface: lease, pods: client.Pods(options.LeaderElectionNamespace), selector: selector}, err
}

// Get comes before every attempt to take the lease.
func (l *successorLock) Get(ctx context.Context) (*resourcelock.LeaderElectionRecord, []byte, error) {
	if !l.alone.Load() {
		pods, err := l.pods.List(ctx, metav1.ListOptions{LabelSelector: l.selector})
		if err != nil {
			return nil, nil, fmt.Errorf("looking for older pods: %w", err)
		}
		for i := range pods.Items {
			if pod := &pods.Items[i]; mayRun(pod) {
				return nil, nil, fmt.Errorf("waiting for the older pod %s to end", pod.Name)
			}
		}
		l.alone.Store(true)
	}
	return l.Interface.Get(ctx)
}

// lostAfter is how long past its grace period a deleted pod is waited for. One that is still there
// is on a node that has lost the API server, and with it any lease.
const lostAfter = time.Minute

func mayRun(pod *corev1.Pod) bool {
	ended := pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
	lost := pod.DeletionTimestamp != nil && time.Since(pod.DeletionTimestamp.Time) > lostAfter
	return !ended && !lost
}
