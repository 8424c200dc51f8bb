package lab

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

// StartControllerManager runs the garbage collector and the namespace controller. The collector
// looks for new kinds only every 30 seconds, so it is started after the CRDs are installed.
func (l *Lab) StartControllerManager(ctx context.Context) error {
	path, err := tool.Path(ctx, "kube-controller-manager")
	if err != nil {
		return err
	}
	p, err := l.Run(child.Command{Path: path, Args: []string{
		"--kubeconfig=" + l.Kubeconfig, "--secure-port=0", "--leader-elect=false",
		"--controllers=garbage-collector-controller,namespace-controller", "--kube-api-qps=500", "--kube-api-burst=500",
	}})
	if err != nil {
		return err
	}
	if err := l.AwaitCollector(ctx); err != nil {
		p.Kill()
		return errors.Join(err, p.Wait())
	}
	return nil
}

// AwaitCollector returns once the garbage collector has taken something that was left for it after
// everything that exists now.
func (l *Lab) AwaitCollector(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, WaitLimit)
	defer cancel()
	bait, err := l.leaveGarbage(ctx)
	if err != nil {
		return err
	}
	ticker := time.NewTicker(50 * time.Millisecond)
	defer ticker.Stop()
	for range ticker.C {
		if err = l.collected(ctx, bait); err == nil || ctx.Err() != nil {
			break
		}
	}
	return err
}

// leaveGarbage creates an object whose owner does not exist.
func (l *Lab) leaveGarbage(ctx context.Context) (client.Object, error) {
	bait := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{
		Namespace: metav1.NamespaceDefault, GenerateName: "garbage-",
		OwnerReferences: []metav1.OwnerReference{{APIVersion: "v1", Kind: "Secret", Name: "absent", UID: "absent"}},
	}}
	return bait, l.Client.Create(ctx, bait)
}

func (l *Lab) collected(ctx context.Context, bait client.Object) error {
	switch err := l.Client.Get(ctx, client.ObjectKeyFromObject(bait), bait); {
	case apierrors.IsNotFound(err):
		return nil
	case err != nil:
		return err
	}
	return fmt.Errorf("the garbage collector has not taken Secret %s", bait.GetName())
}
