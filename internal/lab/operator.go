package lab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/child"
)

// OperatorNamespace holds the operator's ServiceAccount and its leader election lease.
const OperatorNamespace = "belay-system"

// Operator is a running belay-operator.
type Operator struct {
	*child.Process
	// MetricsAddress is where it serves /metrics, as host:port.
	MetricsAddress string
}

// StartOperator builds belay-operator, runs it with no more rights than config/rbac gives it, and
// waits until it is ready. The arguments come after the lab's own, and so override them.
func (l *Lab) StartOperator(ctx context.Context, args ...string) (*Operator, error) {
	binary, err := l.binary(ctx, "belay-operator")
	if err != nil {
		return nil, err
	}
	return l.RunOperator(ctx, binary, args...)
}

// RunOperator is StartOperator for a binary that is already built, such as an earlier release.
func (l *Lab) RunOperator(ctx context.Context, binary string, args ...string) (*Operator, error) {
	kubeconfig, err := l.operatorKubeconfig(ctx)
	if err != nil {
		return nil, err
	}
	probes, probesErr := child.FreeAddress()
	metrics, metricsErr := child.FreeAddress()
	if err := errors.Join(probesErr, metricsErr); err != nil {
		return nil, err
	}
	p, err := l.Run(child.Command{Path: binary, Args: append([]string{
		"--kubeconfig=" + kubeconfig,
		"--leader-election-namespace=" + OperatorNamespace,
		"--health-probe-bind-address=" + probes,
		"--metrics-bind-address=" + metrics,
	}, args...)})
	if err != nil {
		return nil, err
	}
	return &Operator{Process: p, MetricsAddress: metrics}, awaitReady(ctx, p, probes)
}

func (l *Lab) operatorKubeconfig(ctx context.Context) (string, error) {
	checkout.DependOn("config/rbac")
	namespace := "{apiVersion: v1, kind: Namespace, metadata: {name: " + OperatorNamespace + "}}"
	if _, err := l.Apply(ctx, []byte("---\n"+namespace), "--server-side"); err != nil {
		return "", err
	}
	if _, err := l.Kubectl(ctx, "apply", "--server-side", "--kustomize", checkout.Path("config", "rbac")); err != nil {
		return "", err
	}
	return l.ServiceAccountKubeconfig(ctx, OperatorNamespace, "belay-operator")
}

// awaitReady waits until the process, which serves HTTP on the address, says that it is ready.
func awaitReady(ctx context.Context, p *child.Process, address string) error {
	ctx, cancel := context.WithTimeout(ctx, WaitLimit)
	defer cancel()
	return p.Await(ctx, func() error {
		_, err := Get(ctx, address, "/readyz")
		return err
	})
}

// Get returns the body of a page, such as /metrics. Any status but 200 is an error.
func Get(ctx context.Context, address, path string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return "", err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s answers %s", request.URL, response.Status)
	}
	body, err := io.ReadAll(response.Body)
	return string(body), err
}
