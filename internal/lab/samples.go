package lab

import (
	"context"
	"fmt"
	"net"
	"os"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/child"
)

// LoginSecret is the Secret that the sample Devices name.
const LoginSecret = "lab-login"

// Sample returns the path of a file in config/samples.
func Sample(name string) string { return checkout.Path("config", "samples", name) }

// StartSampleDevices runs a netconfd for each Device in config/samples/devices.yaml, creates those
// Devices and their Secret in the namespace, and returns the servers by the Devices' names.
// Each gets a free port, unless Options.SamplePorts is set.
func (l *Lab) StartSampleDevices(ctx context.Context, namespace string) (map[string]*Netconfd, error) {
	file, err := os.ReadFile(Sample("devices.yaml"))
	if err != nil {
		return nil, err
	}
	servers := map[string]*Netconfd{}
	var manifests []string
	for manifest := range strings.SplitSeq(string(file), "\n---\n") {
		var device v1alpha1.Device
		if err := yaml.UnmarshalStrict([]byte(manifest), &device); err != nil {
			return nil, fmt.Errorf("%s: %w", Sample("devices.yaml"), err)
		}
		address := device.Spec.Address
		if !l.options.SamplePorts || !isFree(address) {
			if address, err = child.FreeAddress(); err != nil {
				return nil, err
			}
		}
		if servers[device.Name], err = l.startNetconfd(ctx, address, nil); err != nil {
			return nil, err
		}
		manifests = append(manifests, strings.ReplaceAll(manifest, device.Spec.Address, address))
	}

	login := &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: LoginSecret},
		Data:       map[string][]byte{"username": []byte(User), corev1.SSHAuthPrivateKey: l.Login.PEM},
	}
	if err := l.Client.Create(ctx, login); err != nil {
		return nil, err
	}
	_, err = l.Apply(ctx, []byte(strings.Join(manifests, "\n---\n")), "--namespace", namespace)
	return servers, err
}

func isFree(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err == nil && listener.Close() == nil
}

// StartSamples makes the lab ready for the files in config/samples: it starts the sample Devices
// in the default namespace and the operator, with any further arguments, and waits until the
// operator has reached them all.
func (l *Lab) StartSamples(ctx context.Context, args ...string) (*Operator, map[string]*Netconfd, error) {
	devices, err := l.StartSampleDevices(ctx, metav1.NamespaceDefault)
	if err != nil {
		return nil, nil, err
	}
	operator, err := l.StartOperator(ctx, args...)
	if err != nil {
		return nil, nil, err
	}
	if _, err := l.Kubectl(ctx, "wait", "--for=condition=Ready", "--timeout="+WaitLimit.String(), "devices", "--all"); err != nil {
		return nil, nil, fmt.Errorf("%w\nThe operator's log:\n%s", err, operator.Output())
	}
	return operator, devices, nil
}
