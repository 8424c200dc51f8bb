package plugin

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	utilnet "k8s.io/apimachinery/pkg/util/net"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

var errTimeout = errors.New("--timeout ran out")

// WithTimeout limits how long a command waits. Zero is no limit.
func WithTimeout(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit <= 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, limit, errTimeout)
}

// OrTimeout blames the limit of WithTimeout for a request that it cut short.
func OrTimeout(ctx context.Context, err error) error {
	_, isOutcome := errors.AsType[Exit](err)
	if err == nil || isOutcome || errors.Is(err, errTimeout) || !errors.Is(context.Cause(ctx), errTimeout) {
		return err
	}
	return fmt.Errorf("%w: %w", errTimeout, err)
}

const (
	// readPace is the least time between two reads, however much changes.
	readPace = 100 * time.Millisecond
	// rewatchAfter is also the pace of a user who may get but not watch.
	rewatchAfter = time.Second
	// redrawEvery keeps a countdown moving.
	redrawEvery = 250 * time.Millisecond
)

// noOperator is what there is to say about a resource that has no status yet.
const noOperator = "The operator has not answered yet. If this lasts, check that it runs and serves this namespace."

// observer follows something in the cluster.
type observer struct {
	// about holds an object of each kind to watch. One without a name stands for all.
	about []client.Object
	// read is called at first and whenever something may have changed. It returns
	// what is still waited for, in words, or "" at the end.
	read func() (waiting string, err error)
	// idle, if set, is called several times a second.
	idle func()
}

// observe outlasts a restart of the API server, once it has been reached.
func (p *Plugin) observe(ctx context.Context, o observer) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	waiting, err := o.read()
	if err != nil || waiting == "" {
		return err
	}
	bell := make(chan struct{}, 1)
	for _, object := range o.about {
		go p.ringOnChange(ctx, object.GetNamespace(), object.GetName(), p.listOf(object), bell)
	}
	redraw := time.NewTicker(redrawEvery)
	defer redraw.Stop()
	for {
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w. %s", context.Cause(ctx), waiting)
		case <-redraw.C:
			if o.idle != nil {
				o.idle()
			}
		case <-bell:
			switch now, err := o.read(); {
			case err == nil && now == "":
				return nil
			case err == nil:
				waiting = now
			case ctx.Err() == nil && !passing(err):
				return err
			default:
				ring(bell)
				pause(ctx, rewatchAfter)
			}
			pause(ctx, readPace)
		}
	}
}

// await reads an object again and again, until waiting returns "".
func (p *Plugin) await(ctx context.Context, object client.Object, waiting func() string) error {
	return p.observe(ctx, observer{about: []client.Object{object}, read: func() (string, error) {
		if err := p.refresh(ctx, object); err != nil {
			return "", err
		}
		return waiting(), nil
	}})
}

// refresh replaces an object with what the API server has. Decoding into it
// would keep the fields that have since been removed.
func (p *Plugin) refresh(ctx context.Context, object client.Object) error {
	fresh := reflect.New(reflect.TypeOf(object).Elem())
	into, _ := reflect.TypeAssert[client.Object](fresh)
	if err := p.client.Get(ctx, client.ObjectKeyFromObject(object), into); err != nil {
		return err
	}
	reflect.ValueOf(object).Elem().Set(fresh.Elem())
	return nil
}

func (p *Plugin) listOf(object client.Object) client.ObjectList {
	kind, _ := p.client.GroupVersionKindFor(object) // all of ours are in the scheme
	list := &unstructured.UnstructuredList{}
	list.SetGroupVersionKind(kind.GroupVersion().WithKind(kind.Kind + "List"))
	return list
}

// ringOnChange also rings whenever its watch ends, so that nothing is missed.
func (p *Plugin) ringOnChange(ctx context.Context, namespace, name string, list client.ObjectList, bell chan struct{}) {
	options := []client.ListOption{client.InNamespace(namespace)}
	if name != "" {
		options = append(options, client.MatchingFields{"metadata.name": name})
	}
	for ctx.Err() == nil {
		if watch, err := p.client.Watch(ctx, list, options...); err == nil {
			ring(bell)
			for range watch.ResultChan() {
				ring(bell)
			}
			watch.Stop()
		}
		ring(bell)
		pause(ctx, rewatchAfter)
	}
}

func ring(bell chan struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// passing reports an error that says nothing about the request itself.
func passing(err error) bool {
	return utilnet.IsConnectionRefused(err) || utilnet.IsConnectionReset(err) || utilnet.IsProbableEOF(err) ||
		utilnet.IsHTTP2ConnectionLost(err) || utilnet.IsTimeout(err) || apierrors.IsServiceUnavailable(err) ||
		apierrors.IsTooManyRequests(err) || apierrors.IsInternalError(err) || apierrors.IsTimeout(err)
}

// lastEvent returns the message of an object's newest event with a reason, or ""
// if there is none or the user may not read events.
func (p *Plugin) lastEvent(ctx context.Context, object client.Object, reason string) string {
	var events corev1.EventList
	_ = p.client.List(ctx, &events, client.InNamespace(object.GetNamespace()),
		client.MatchingFields{"involvedObject.uid": string(object.GetUID()), "reason": reason})
	var newest corev1.Event
	for _, event := range events.Items {
		if !event.EventTime.Before(&newest.EventTime) {
			newest = event
		}
	}
	return newest.Message
}
