package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd"
)

// statements returns a line of configuration for each module of Junos.
func statements(folder string) (lines []string, _ error) {
	schema, err := yang.Load(yang.Options{Lenient: true, SkipChecks: true}, folder)
	if err != nil {
		return nil, err
	}
	for _, n := range schema.Root.ChildrenNamed("configuration")[0].DataChildren() {
		if n.Module != n.DataParent.Module {
			lines = append(lines, leastOf(n))
		}
	}
	return lines, nil
}

func leastOf(n *yang.Node) string {
	content := "g"
	switch {
	case n.Kind == yang.List:
		content = leastOf(n.Keys[0])
	case len(n.ChildrenNamed("apply-groups")) > 0:
		content = "<apply-groups>g</apply-groups>"
	case n.Kind == yang.Container:
		content = leastOf(n.DataChildren()[0])
	}
	return "<" + n.Name + ">" + content + "</" + n.Name + ">"
}

// firstRouter gives a netconfd eleven DeviceConfigs, each with another combination of modules.
func (b *bench) firstRouter(ctx context.Context, lines []string) (*lab.Netconfd, error) {
	router, err := b.lab.StartNetconfd(ctx, "--lenient", "--dialect=junos", "--module="+b.folder)
	if err != nil {
		return nil, err
	}
	login := &corev1.Secret{ObjectMeta: named("login"), StringData: map[string]string{"username": lab.User, "ssh-privatekey": string(b.lab.Login.PEM)}}
	err = errors.Join(b.lab.Client.Create(ctx, login), b.addDevice(ctx, "first", router.Address, router.HostKey))
	for i := range 11 {
		var own []string
		for j, line := range lines {
			if j%11 == i || j%7 == i%7 {
				own = append(own, line)
			}
		}
		err = errors.Join(err, b.addConfig(ctx, fmt.Sprint("first-", i), "first", own))
	}
	if err != nil {
		return nil, err
	}
	return router, b.awaitTracked(ctx)
}

// fleet adds routers that run in this process, each with a DeviceConfig that uses all modules.
func (b *bench) fleet(ctx context.Context, devices int, lines []string) error {
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Modules: []string{b.folder}, Lenient: true})
	if err != nil {
		return err
	}
	users := []netconfd.User{{Name: lab.User, AuthorizedKeys: []ssh.PublicKey{b.lab.Login.PublicKey()}}}
	for i := range devices {
		server, err := netconfd.New(netconfd.Options{Modules: modules, Dialect: netconfd.Junos, Users: users})
		if err != nil {
			return err
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		go func() { _ = server.ServeSSH(listener) }() // until the process ends
		name := fmt.Sprint("router-", i)
		if err := errors.Join(b.addDevice(ctx, name, listener.Addr().String(), server.HostKey()), b.addConfig(ctx, name, name, lines)); err != nil {
			return err
		}
	}
	return b.awaitTracked(ctx)
}

func named(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: name}
}

func (b *bench) addDevice(ctx context.Context, name, address string, key ssh.PublicKey) error {
	return b.lab.Client.Create(ctx, &v1alpha1.Device{ObjectMeta: named(name), Spec: v1alpha1.DeviceSpec{
		Address: address, CredentialsRef: v1alpha1.Reference{Name: "login"}, HostKeys: []string{ssh.FingerprintSHA256(key)}, LoginsPerMinute: 6000,
	}})
}

func (b *bench) addConfig(ctx context.Context, name, device string, lines []string) error {
	dc := &v1alpha1.DeviceConfig{ObjectMeta: named(name), Spec: v1alpha1.DeviceConfigSpec{DeviceRef: v1alpha1.Reference{Name: device}}}
	dc.Spec.Config = &v1alpha1.Config{XML: "<configuration>" + strings.Join(lines, "") + "</configuration>"}
	dc.Spec.Health.InitialDelay, dc.Spec.Health.SuccessThreshold = &metav1.Duration{}, 1
	return b.lab.Client.Create(ctx, dc)
}

// awaitTracked waits until every DeviceConfig is confirmed. One that did without the modules would measure nothing.
func (b *bench) awaitTracked(ctx context.Context) error {
	return wait.PollUntilContextTimeout(ctx, time.Second, 30*time.Minute, false, func(ctx context.Context) (done bool, _ error) {
		var list v1alpha1.DeviceConfigList
		if err := b.lab.Client.List(ctx, &list); err != nil {
			return false, err
		}
		done = true
		for _, dc := range list.Items {
			if dc.Status.Phase == v1alpha1.PhaseFailed || meta.IsStatusConditionFalse(dc.Status.Conditions, v1alpha1.ConditionTracked) {
				return false, fmt.Errorf("%s: %+v", dc.Name, dc.Status.Conditions)
			}
			done = done && dc.Status.Phase == v1alpha1.PhaseConfirmed
		}
		return done, nil
	})
}
