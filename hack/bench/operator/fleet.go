package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
)

const (
	// clients is how many requests the user, or the floor, has under way.
	clients = 64
	login   = "login"
)

// A fleet is fresh devices in a fresh namespace. Every tenth device is in a farm of its own.
type fleet struct {
	*bench
	name, namespace string
	devices         []device
	most, tenth     *child.Process
	seen            *observer
	// operator is nil in a run of the floor.
	operator *operator
}

func isTenth(i int) bool { return i%10 == 9 }

func nameOf(i int) string { return fmt.Sprintf("r%05d", i) }

// withFleet runs an experiment on devices that no operator knows.
func (b *bench) withFleet(ctx context.Context, name string, size int, experiment func(context.Context, *fleet) error) error {
	note("%s, %d devices", name, size)
	ctx, cancel := context.WithTimeout(ctx, lab.WaitLimit+time.Duration(size)*time.Second/2)
	defer cancel()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "bench-"}}
	if err := b.lab.Client.Create(ctx, namespace); err != nil {
		return err
	}
	f := &fleet{bench: b, name: name, namespace: namespace.Name}

	var tenths []device
	var err error
	if f.most, f.devices, err = startFarm(ctx, b.lab, size-size/10); err != nil {
		return err
	}
	defer f.most.Kill()
	if f.tenth, tenths, err = startFarm(ctx, b.lab, size/10); err != nil {
		return err
	}
	defer f.tenth.Kill()
	for i, d := range tenths {
		f.devices = slices.Insert(f.devices, 10*i+9, d)
	}
	if f.seen, err = observe(ctx, b.lab, f.namespace); err != nil {
		return err
	}
	return experiment(ctx, f)
}

// withOperator runs an experiment once a fresh operator has reached every device.
func (b *bench) withOperator(ctx context.Context, name string, size int, experiment func(context.Context, *fleet) error) error {
	return b.withFleet(ctx, name, size, func(ctx context.Context, f *fleet) (err error) {
		if f.operator, err = b.startOperator(ctx, f.namespace); err != nil {
			return err
		}
		defer f.operator.Kill()
		if err := f.register(ctx); err != nil {
			return err
		}
		if err := experiment(ctx, f); err != nil {
			return err
		}
		return f.profile(ctx, "heap", "heap?gc=1")
	})
}

func (f *fleet) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: f.namespace, Name: name}
}

func (f *fleet) register(ctx context.Context) error {
	secret := &corev1.Secret{ObjectMeta: f.meta(login), Data: map[string][]byte{
		corev1.BasicAuthUsernameKey: []byte(lab.User), corev1.SSHAuthPrivateKey: f.lab.Login.PEM,
	}}
	if err := f.lab.Client.Create(ctx, secret); err != nil {
		return err
	}
	err := each(f.all(), func(i int) error {
		return f.lab.Client.Create(ctx, &v1alpha1.Device{ObjectMeta: f.meta(nameOf(i)), Spec: v1alpha1.DeviceSpec{
			Address: f.devices[i].address, CredentialsRef: v1alpha1.Reference{Name: login},
			HostKeys: []string{ssh.FingerprintSHA256(f.devices[i].hostKey)},
		}})
	})
	if err != nil {
		return err
	}
	_, err = f.seen.await(ctx, reachable, f.all())
	return err
}

// pick returns the numbers of the devices that are as wanted.
func (f *fleet) pick(wanted func(int) bool) []int {
	return slices.DeleteFunc(f.all(), func(i int) bool { return !wanted(i) })
}

func (f *fleet) all() []int {
	numbers := make([]int, len(f.devices))
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func (f *fleet) tenths() []int { return f.pick(isTenth) }

func (f *fleet) others() []int { return f.pick(func(i int) bool { return !isTenth(i) }) }

func each(numbers []int, do func(int) error) error {
	var group errgroup.Group
	group.SetLimit(clients)
	for _, i := range numbers {
		group.Go(func() error { return do(i) })
	}
	return group.Wait()
}

const uplink = `<interfaces xmlns="urn:belay:device"><interface><name>eth0</name>` +
	`<description>Uplink</description><address>192.0.2.1/31</address></interface></interfaces>`

// change is confirmed by its first round of checks, so that no figure is made of waiting.
func change() v1alpha1.ChangeSpec {
	return v1alpha1.ChangeSpec{
		Config: &v1alpha1.Config{XML: uplink},
		Health: v1alpha1.Health{SuccessThreshold: 1, Checks: []v1alpha1.Check{{
			Name: "uplink", NETCONF: &v1alpha1.NETCONFCheck{XPath: "/interfaces/interface[name='eth0']/oper-status = 'up'"},
		}}},
	}
}

func (f *fleet) deviceConfig(i int, spec v1alpha1.ChangeSpec) *v1alpha1.DeviceConfig {
	return &v1alpha1.DeviceConfig{
		ObjectMeta: f.meta(nameOf(i)),
		Spec:       v1alpha1.DeviceConfigSpec{DeviceRef: v1alpha1.Reference{Name: nameOf(i)}, ChangeSpec: spec},
	}
}

// configure creates a DeviceConfig for each of the devices.
func (f *fleet) configure(ctx context.Context, numbers []int, spec v1alpha1.ChangeSpec) error {
	return each(numbers, func(i int) error { return f.lab.Client.Create(ctx, f.deviceConfig(i, *spec.DeepCopy())) })
}

// verify reads the devices back, so that no figure rests on status alone.
func (f *fleet) verify(ctx context.Context, numbers []int) error {
	return each(numbers, func(i int) error {
		session, err := f.logIn(ctx, i)
		if err != nil {
			return err
		}
		defer session.Close()
		// The lock is refused while a commit is pending.
		running, err := session.Call(lockRunning, getConfig)
		if err == nil && !strings.Contains(string(running), "<description>Uplink<") {
			err = errors.New("it does not hold the change")
		}
		if err != nil {
			return fmt.Errorf("reading %s back: %w", nameOf(i), err)
		}
		return nil
	})
}
