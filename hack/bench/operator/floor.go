package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/bare"
)

const (
	lockRunning = "<lock><target><running/></target></lock>"
	getConfig   = "<get-config><source><running/></source></get-config>"
	getEth0     = `<get-config><source><running/></source><filter type="subtree">` + eth0Filter + "</filter></get-config>"
	logOut      = "close-session"
)

// A step is how the floor sends an operation: it takes the rpcs in turn, and then starts again.
type step struct {
	operation string
	rpcs      []string
}

// script is in an order that a device accepts, however often each step is repeated. A lock is
// followed by an unlock, so "unlock" needs no rpcs of its own.
var script = []step{
	{"get-config", []string{getConfig}},
	{"get", []string{`<get><filter type="subtree">` + eth0Filter + "</filter></get>"}},
	{"get-schema", []string{`<get-schema xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"><identifier>belay-device</identifier></get-schema>`}},
	{"discard-changes", []string{"<discard-changes/>"}},
	{"lock", []string{lockRunning, "<unlock><target><running/></target></unlock>"}},
	{"edit-config", []string{bare.Edit(uplink)}},
	{"validate", []string{"<validate><source><candidate/></source></validate>"}},
	{"commit", []string{"<commit><confirmed/></commit>", "<commit/>"}},
}

// floor returns the seconds that a bare client needs for the same work, on fresh devices.
func (b *bench) floor(ctx context.Context, size int, work tally) (seconds float64, err error) {
	err = b.withFleet(ctx, site{name: "Floor", size: size}, func(ctx context.Context, f *fleet) error {
		seconds, err = f.repeat(ctx, work, change())
		return err
	})
	return seconds, err
}

// repeat does the work with a bare client. The first write of each DeviceConfig gives it the spec.
func (f *fleet) repeat(ctx context.Context, work tally, spec v1alpha1.ChangeSpec) (seconds float64, err error) {
	rpcs := work.rpcs.minus(nil)
	rpcs["lock"] += rpcs["unlock"]
	delete(rpcs, "unlock")
	for operation := range rpcs {
		if operation != logOut && !slices.ContainsFunc(script, func(s step) bool { return s.operation == operation }) {
			return 0, fmt.Errorf("the operator sent <%s>. Add it to the floor's script", operation)
		}
	}
	began := time.Now()
	err = each(f.all(), func(i int) error {
		if err := f.write(ctx, i, work.writes.share(i, f.size), spec); err != nil {
			return err
		}
		return f.talk(ctx, i, rpcs.share(i, f.size))
	})
	return time.Since(began).Seconds(), err
}

// share is device i's part. The parts of n devices add up to the whole.
func (c counts) share(i, n int) counts {
	part := counts{}
	for key, total := range c {
		part[key] = total*(i+1)/n - total*i/n
	}
	return part
}

func (f *fleet) logIn(ctx context.Context, i int) (*bare.Client, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", f.devices[i].address)
	if err != nil {
		return nil, err
	}
	return bare.Login(conn, &ssh.ClientConfig{
		User: lab.User, Auth: []ssh.AuthMethod{ssh.PublicKeys(f.lab.Login)}, HostKeyCallback: ssh.FixedHostKey(f.devices[i].hostKey),
	})
}

// talk logs in once for each <close-session>, and sends all other rpcs in the first session.
func (f *fleet) talk(ctx context.Context, i int, rpcs counts) error {
	var operations []string
	for _, s := range script {
		for n := range rpcs[s.operation] {
			operations = append(operations, s.rpcs[n%len(s.rpcs)])
		}
	}
	for range max(rpcs[logOut], 1) {
		session, err := f.logIn(ctx, i)
		if err != nil {
			return err
		}
		_, err = session.Call(append(operations, "<close-session/>")...)
		session.Close()
		if operations = nil; err != nil {
			return err
		}
	}
	return nil
}

// write sends the least that still changes something each time.
func (f *fleet) write(ctx context.Context, i int, writes counts, spec v1alpha1.ChangeSpec) error {
	api, dc, secret := f.lab.Client, f.deviceConfig(i, *spec.DeepCopy()), &corev1.Secret{ObjectMeta: f.meta(nameOf(i))}
	patch := func(format string) client.Patch {
		return client.RawPatch(types.MergePatchType, fmt.Appendf(nil, format, rand.Text()))
	}
	send := func(kind string, first bool) error {
		secret.Data = map[string][]byte{"record": []byte(rand.Text())}
		switch {
		case kind == objectWrite && first && f.generation > 0:
			return f.edit(ctx, i, spec)
		case kind == objectWrite && first:
			return api.Create(ctx, dc)
		case kind == objectWrite:
			return api.Patch(ctx, dc, patch(`{"metadata": {"annotations": {"floor": %q}}}`))
		case kind == statusWrite:
			return api.Status().Patch(ctx, dc, patch(`{"status": {"revision": %q}}`))
		case kind == secretWrite && first:
			return api.Create(ctx, secret)
		case kind == secretWrite:
			return api.Update(ctx, secret)
		}
		return api.Create(ctx, &eventsv1.Event{
			ObjectMeta: metav1.ObjectMeta{Namespace: f.namespace, GenerateName: dc.Name + "-"},
			EventTime:  metav1.NowMicro(), Regarding: corev1.ObjectReference{Namespace: f.namespace, Name: dc.Name},
			Type: corev1.EventTypeNormal, Reason: "Floor", Action: "Write", ReportingController: "floor", ReportingInstance: "floor",
		})
	}
	for _, kind := range []string{objectWrite, statusWrite, secretWrite, eventWrite} {
		for n := range writes[kind] {
			if err := send(kind, n == 0); err != nil {
				return err
			}
		}
	}
	return nil
}
