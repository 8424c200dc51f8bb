// Package plugin is the commands of "kubectl belay", one file each. They talk
// only to the API server, as the user, so they need no way to a device and show
// no more than RBAC allows.
package plugin

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/jonboulle/clockwork"
	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/cli-runtime/pkg/genericiooptions"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
)

// Options are what all commands share.
type Options struct {
	// IOStreams take results on Out, and remarks for people on ErrOut.
	genericiooptions.IOStreams

	Namespace string
	// NamespaceGiven says that Namespace is from a flag, and not a default.
	NamespaceGiven bool
	// JSON asks for results as JSON.
	JSON bool
	// Clock runs the countdown.
	Clock clockwork.Clock
}

// Plugin runs commands against one cluster.
type Plugin struct {
	Options

	client client.WithWatch
}

// New returns a Plugin. It does not contact the cluster.
func New(config *rest.Config, options Options) (*Plugin, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), authenticationv1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	config = rest.CopyConfig(config)
	config.QPS, config.Burst = 50, 300 // as kubectl
	config.WarningHandler = rest.NewWarningWriter(options.ErrOut, rest.WarningWriterOptions{Deduplicate: true})
	c, err := client.NewWithWatch(config, client.Options{Scheme: scheme})
	return &Plugin{Options: options, client: c}, err
}

func (p *Plugin) key(name string) types.NamespacedName {
	return types.NamespacedName{Namespace: p.Namespace, Name: name}
}

// Exit is the end of a command that has said all there is to say.
type Exit int //nolint:errname // it reads as what it is: an exit code

// The exit codes. Those of diff are the same as for "kubectl diff".
const (
	ExitDiffers      Exit = 1
	ExitRolledBack   Exit = 1
	ExitNotQualified Exit = 1
	ExitError        Exit = 2
	ExitFailed       Exit = 3
	ExitTimeout      Exit = 4
	ExitInterrupted  Exit = 130
)

func (e Exit) Error() string { return fmt.Sprintf("exit code %d", int(e)) }

// Report prints what a command returned, if it needs telling, and gives the exit
// code. ctx is the one that a signal ends.
func Report(ctx context.Context, w io.Writer, err error) int {
	if exit, ok := errors.AsType[Exit](err); ok || err == nil {
		return int(exit)
	}
	code, message := ExitError, err.Error()
	switch {
	case ctx.Err() != nil:
		return int(ExitInterrupted)
	case errors.Is(err, errTimeout):
		code = ExitTimeout
	case meta.IsNoMatchError(err):
		message = "Belay's CRDs are not installed in this cluster. Check the context, or install Belay"
	}
	writeLine(w, "error: "+message)
	return int(code)
}

// readyOf returns the Ready condition, or an empty one.
func readyOf(conditions []metav1.Condition) metav1.Condition {
	if ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady); ready != nil {
		return *ready
	}
	return metav1.Condition{}
}

// ownerRollout names the ConfigRollout that a DeviceConfig belongs to, if there is one.
func ownerRollout(dc *v1alpha1.DeviceConfig) string { return rollout.OwnerOf(dc) }

// configsOf lists the DeviceConfigs of a device, without those of a running diff.
func (p *Plugin) configsOf(ctx context.Context, device string) ([]v1alpha1.DeviceConfig, error) {
	var list v1alpha1.DeviceConfigList
	err := p.client.List(ctx, &list, client.InNamespace(p.Namespace), lasting, client.MatchingFields{"spec.deviceRef.name": device})
	return list.Items, err
}

// windowOpen reports whether the device may hold a change that is not confirmed.
func windowOpen(phase v1alpha1.Phase) bool {
	return phase == v1alpha1.PhaseApplying || phase == v1alpha1.PhaseAwaitingConfirm || phase == v1alpha1.PhaseRollingBack
}
