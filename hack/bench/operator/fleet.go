package main

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
)

const (
	// clients is how many requests the user, or the floor, has under way.
	clients = 64
	login   = "login"
)

// A site is what an experiment starts with.
type site struct {
	name   string
	size   int
	router router
	// passphrase, if set, encrypts the operator's SSH key.
	passphrase string
	// dialect, if set, is that of every Device.
	dialect string
}

// A fleet is fresh devices in a fresh namespace. Every tenth device is in a farm of its own.
type fleet struct {
	*bench
	site
	namespace   string
	devices     []device
	most, tenth *child.Process
	seen        *observer
	// generation is that of every DeviceConfig, if changeAll makes them.
	generation int64
	// operator is nil in a run of the floor.
	operator *operator
}

func isTenth(i int) bool { return i%10 == 9 }

func nameOf(i int) string { return fmt.Sprintf("r%05d", i) }

// withFleet runs an experiment on devices that no operator knows.
func (b *bench) withFleet(ctx context.Context, s site, experiment func(context.Context, *fleet) error) error {
	size := s.size
	note("%s, %d devices", s.name, size)
	ctx, cancel := context.WithTimeout(ctx, 5*lab.WaitLimit+time.Duration(size)*time.Second)
	defer cancel()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "bench-"}}
	if err := b.lab.Client.Create(ctx, namespace); err != nil {
		return err
	}
	f := &fleet{bench: b, site: s, namespace: namespace.Name}

	var tenths []device
	var err error
	if f.most, f.devices, err = startFarm(ctx, b.lab, size-size/10, s.router); err != nil {
		return err
	}
	defer f.most.Kill()
	if f.tenth, tenths, err = startFarm(ctx, b.lab, size/10, s.router); err != nil {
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
func (b *bench) withOperator(ctx context.Context, s site, experiment func(context.Context, *fleet) error) error {
	return b.withFleet(ctx, s, func(ctx context.Context, f *fleet) (err error) {
		if f.operator, err = b.startOperator(ctx, f.namespace); err != nil {
			return err
		}
		defer f.operator.Kill()
		if err := f.register(ctx); err != nil {
			return err
		}
		if err := experiment(ctx, f); err != nil || f.operator == nil {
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
	if f.passphrase != "" {
		key, err := encrypted(f.lab.Login.PEM, f.passphrase)
		if err != nil {
			return err
		}
		secret.Data[corev1.SSHAuthPrivateKey], secret.Data["passphrase"] = key, []byte(f.passphrase)
	}
	if err := f.lab.Client.Create(ctx, secret); err != nil {
		return err
	}
	err := each(f.all(), func(i int) error {
		return f.lab.Client.Create(ctx, &v1alpha1.Device{ObjectMeta: f.meta(nameOf(i)), Spec: v1alpha1.DeviceSpec{
			Address: f.devices[i].address, CredentialsRef: v1alpha1.Reference{Name: login}, Dialect: f.dialect,
			HostKeys: []string{ssh.FingerprintSHA256(f.devices[i].hostKey)},
		}})
	})
	if err != nil {
		return err
	}
	_, err = f.seen.await(ctx, reachable, f.all())
	return err
}

func encrypted(plain []byte, passphrase string) ([]byte, error) {
	key, err := ssh.ParseRawPrivateKey(plain)
	if err != nil {
		return nil, err
	}
	block, err := ssh.MarshalPrivateKeyWithPassphrase(key, "", []byte(passphrase))
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(block), nil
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

// changeAll gives every device's DeviceConfig a spec, and returns when all are confirmed.
func (f *fleet) changeAll(ctx context.Context, spec v1alpha1.ChangeSpec) (err error) {
	f.generation++
	if f.seen.expect(f.generation); f.generation == 1 {
		err = f.configure(ctx, f.all(), spec)
	} else {
		err = each(f.all(), func(i int) error { return f.edit(ctx, i, spec) })
	}
	if err == nil {
		_, err = f.seen.await(ctx, confirmed, f.all())
	}
	return err
}

func (f *fleet) edit(ctx context.Context, i int, spec v1alpha1.ChangeSpec) error {
	patch, err := json.Marshal(map[string]map[string]*v1alpha1.Config{"spec": {"config": spec.Config}})
	if err != nil {
		return err
	}
	return f.lab.Client.Patch(ctx, &v1alpha1.DeviceConfig{ObjectMeta: f.meta(nameOf(i))}, client.RawPatch(types.MergePatchType, patch))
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
		running, err := session.Call(lockRunning, getEth0)
		if err == nil && !strings.Contains(string(running), "<description>Uplink<") {
			err = errors.New("it does not hold the change")
		}
		if err != nil {
			return fmt.Errorf("reading %s back: %w", nameOf(i), err)
		}
		return nil
	})
}
