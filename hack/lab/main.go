// Command lab keeps a control plane, the operator and the sample devices running on loopback
// until it is interrupted. It is what "make lab" runs.
package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

var (
	binDir     = checkout.Path(".lab", "bin")
	kubeconfig = checkout.Path(".lab", "kubeconfig")
	loginKey   = checkout.Path(".lab", "id_ed25519")
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx)
	interrupted := ctx.Err() != nil
	stop()
	if err != nil && !interrupted {
		fmt.Fprintln(os.Stderr, "lab:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	lock, err := claimCheckout()
	if err != nil {
		return err
	}
	defer lock.Close()
	withdraw() // A lab that was killed leaves its files behind.

	fmt.Println("Starting etcd, kube-apiserver, belay-operator and netconfd.")
	if err := provideClients(ctx); err != nil {
		return err
	}
	l, err := lab.Start(ctx, lab.Options{SamplePorts: true})
	if err != nil {
		return err
	}
	defer func() {
		withdraw()
		err = errors.Join(err, l.Stop())
	}()
	operator, devices, err := l.StartSamples(ctx)
	if err != nil {
		return err
	}
	welcome(l, operator, devices)
	if err := publish(l); err != nil {
		return err
	}

	select {
	case <-ctx.Done():
		return nil
	case <-operator.Done():
		return errors.Join(errors.New("the operator has exited"), operator.Wait())
	}
}

// claimCheckout keeps a second lab from taking over this one's files.
func claimCheckout() (*os.File, error) {
	if err := os.MkdirAll(binDir, 0o755); err != nil {
		return nil, err
	}
	lock, err := os.Create(checkout.Path(".lab", "lock"))
	if err != nil {
		return nil, err
	}
	if syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		return nil, errors.Join(fmt.Errorf("a lab is already running in this checkout: use %s, or stop it first", kubeconfig), lock.Close())
	}
	return lock, nil
}

// provideClients puts kubectl and its plugin side by side, for the user's PATH.
func provideClients(ctx context.Context) error {
	if _, err := tool.Belay(ctx, "kubectl-belay"); err != nil {
		return err
	}
	kubectl, err := tool.Path(ctx, "kubectl")
	if err != nil {
		return err
	}
	link := checkout.Path(".lab", "bin", "kubectl")
	if err := os.RemoveAll(link); err != nil {
		return err
	}
	return os.Symlink(kubectl, link)
}

// publish writes the kubeconfig last and in one step, since scripts wait for it.
func publish(l *lab.Lab) error {
	content, err := os.ReadFile(l.Kubeconfig)
	if err != nil {
		return err
	}
	if err := errors.Join(os.WriteFile(loginKey, l.Login.PEM, 0o600), os.WriteFile(kubeconfig+".new", content, 0o600)); err != nil {
		return err
	}
	return os.Rename(kubeconfig+".new", kubeconfig)
}

func withdraw() {
	_, _ = os.Remove(kubeconfig), os.Remove(loginKey) // They need not exist.
}

func welcome(l *lab.Lab, operator *lab.Operator, devices map[string]*lab.Netconfd) {
	fmt.Printf("\nThe lab is ready. Its devices are simulations; log in as %q with .lab/id_ed25519.\n\n", lab.User)
	for _, name := range slices.Sorted(maps.Keys(devices)) {
		fmt.Printf("  %-9s %s\n", name, devices[name].Address)
	}
	fmt.Printf("  %-9s http://%s/metrics\n  %-9s %s\n", "metrics", operator.MetricsAddress, "logs", l.Dir)
	fmt.Print(`
In another terminal, from the root of the checkout:

  export KUBECONFIG="$PWD/.lab/kubeconfig" PATH="$PWD/.lab/bin:$PATH"
  kubectl apply -f config/samples/uplink.yaml
  kubectl belay status uplink --watch

Ctrl-C stops the lab and discards its state.
`)
}
