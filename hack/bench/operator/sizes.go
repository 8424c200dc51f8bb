package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/snapshot"
)

// A cost is what changes took, for each device.
type cost struct {
	first, later tally
	// peak is the operator's, in MB.
	peak float64
}

// laterChanges is how many changes follow the first.
const laterChanges = 3

// costOf gives all devices of a site a first description of eth0 at once, and then others.
func (b *bench) costOf(ctx context.Context, s site, spec func(description string) v1alpha1.ChangeSpec) (c cost, err error) {
	err = b.withOperator(ctx, s, func(ctx context.Context, f *fleet) error {
		profiled := f.profileCPU(ctx)
		if c.first, err = f.during(ctx, func() error { return f.changeAll(ctx, spec("First")) }); err != nil {
			return err
		}
		c.later, err = f.during(ctx, func() error {
			for n := 1; n < laterChanges; n++ {
				if err := f.changeAll(ctx, spec(fmt.Sprint("Later ", n))); err != nil {
					return err
				}
			}
			return f.changeAll(ctx, spec("Uplink"))
		})
		if err != nil {
			return err
		}
		c.first, c.later = c.first.each(s.size), c.later.each(s.size*laterChanges)
		c.peak, err = f.operator.peak()
		note("  first: %s; later: %s; peak %.0f MB", c.first, c.later, c.peak)
		return errors.Join(err, profiled(), f.verify(ctx, f.all()))
	})
	return c, err
}

func statingOneLeaf(description string) v1alpha1.ChangeSpec { return stating(oneLeaf(description)) }

// large changes one leaf on routers of two sizes.
func (b *bench) large(ctx context.Context) error {
	small, err := b.costOf(ctx, site{name: "Small", size: b.routers, router: smallRouter}, statingOneLeaf)
	if err != nil {
		return err
	}
	large, err := b.costOf(ctx, site{name: "Large", size: b.routers, router: largeRouter}, statingOneLeaf)
	if err != nil {
		return err
	}
	b.hold("CPU for a first leaf, 20,000 interfaces over 200", large.first.cpu/small.first.cpu, 3)
	b.hold("CPU for a later leaf, likewise", large.later.cpu/small.later.cpu, 3)
	b.hold("Bytes for a first leaf, likewise", large.first.traffic()/small.first.traffic(), 3)
	b.hold("Bytes for a later leaf, likewise", large.later.traffic()/small.later.traffic(), 3)
	b.hold(fmt.Sprintf("Peak MB with %d large routers at once", b.routers), large.peak, 250)
	return nil
}

// chartLimit is the operator's memory in the chart, in MB.
const chartLimit = 1 << 30 / 1e6

// whole has large routers read whole: to see that a candidate is clean where its lock is
// not trusted to prove that, for want of YANG, and for an import.
func (b *bench) whole(ctx context.Context) error {
	changeOneLeaf := func(ctx context.Context, f *fleet) error {
		return errors.Join(f.changeAll(ctx, statingOneLeaf("Uplink")), f.verify(ctx, f.all()))
	}
	peak, err := b.peakOf(ctx, site{name: "Untrusted", size: b.routers, router: largeRouter, dialect: "Standard"}, changeOneLeaf)
	if err != nil {
		return err
	}
	b.hold(fmt.Sprintf("Peak MB with %d large routers whose lock is not trusted", b.routers), peak, chartLimit)

	noYANG := largeRouter
	noYANG.WithoutYANG = true
	var peaks []float64
	for _, size := range []int{max(b.routers/4, 1), b.routers} {
		peak, err := b.peakOf(ctx, site{name: "No-YANG", size: size, router: noYANG}, changeOneLeaf)
		if peaks = append(peaks, peak); err != nil {
			return err
		}
	}
	b.hold(fmt.Sprintf("Peak MB with %d large routers without YANG", b.routers), peaks[1], chartLimit)
	b.hold("The same, over that with a quarter of them", peaks[1]/peaks[0], 2)

	peak, err = b.peakOf(ctx, site{name: "Import", size: b.routers, router: largeRouter}, func(ctx context.Context, f *fleet) error {
		return each(f.all(), func(i int) error { return f.readForImport(ctx, i) })
	})
	b.hold(fmt.Sprintf("Peak MB for importing %d large routers", b.routers), peak, chartLimit)
	return err
}

func (b *bench) peakOf(ctx context.Context, s site, work func(context.Context, *fleet) error) (peak float64, err error) {
	err = b.withOperator(ctx, s, func(ctx context.Context, f *fleet) error {
		profiled := f.profileCPU(ctx)
		done, err := f.during(ctx, func() error { return work(ctx, f) })
		if err != nil {
			return err
		}
		peak, err = f.operator.peak()
		note("  for each device: %s; peak %.0f MB", done.each(s.size), peak)
		return errors.Join(err, profiled())
	})
	return peak, err
}

// readForImport asks as "kubectl belay import" does. The answer for a large router
// is that it does not fit in a DeviceConfig, which is known once it has been read.
func (f *fleet) readForImport(ctx context.Context, i int) error {
	request := &corev1.Secret{ObjectMeta: f.meta(snapshot.Prefix + nameOf(i)), Type: snapshot.Type, StringData: map[string]string{snapshot.DeviceKey: nameOf(i)}}
	if err := f.lab.Client.Create(ctx, request); err != nil {
		return err
	}
	return wait.PollUntilContextCancel(ctx, time.Second, false, func(ctx context.Context) (bool, error) {
		err := f.lab.Client.Get(ctx, client.ObjectKeyFromObject(request), request)
		return len(request.Data[snapshot.AnswerKey]) > 0, err
	})
}

// longSpec changes one leaf of a DeviceConfig that states all of its router.
func (b *bench) longSpec(ctx context.Context) error {
	var costs []cost
	for _, interfaces := range []int{650, 6500} {
		r := router{Interfaces: interfaces, Addresses: 1}
		s := site{name: fmt.Sprintf("Spec-%dKB", len(r.config(""))/1000), size: 1, router: r}
		c, err := b.costOf(ctx, s, func(description string) v1alpha1.ChangeSpec { return stating(r.config(description)) })
		if costs = append(costs, c); err != nil {
			return err
		}
	}
	b.hold("Bytes sent for a leaf, a DeviceConfig of 0.9 MB over 0.09", costs[1].later.sent/costs[0].later.sent, 2)
	b.hold("CPU, likewise", costs[1].later.cpu/costs[0].later.cpu, 10)

	r := router{Interfaces: 6500, Addresses: 1}
	peak, err := b.peakOf(ctx, site{name: "Long-specs", size: b.routers, router: r}, func(ctx context.Context, f *fleet) error {
		spec := stating(r.config("Uplink"))
		spec.ConfirmTimeout = &metav1.Duration{Duration: time.Hour}
		return f.open(ctx, f.all(), spec)
	})
	b.hold(fmt.Sprintf("Peak MB with windows open for %d DeviceConfigs of 0.9 MB", b.routers), peak, chartLimit)
	return err
}

// key compares logins with a plain and an encrypted SSH key.
func (b *bench) key(ctx context.Context) error {
	plain, err := b.costOf(ctx, site{name: "Plain-key", size: b.routers}, statingOneLeaf)
	if err != nil {
		return err
	}
	encrypted, err := b.costOf(ctx, site{name: "Encrypted-key", size: b.routers, passphrase: "open sesame"}, statingOneLeaf)
	b.hold("CPU for a change, an encrypted key over a plain one", encrypted.later.cpu/plain.later.cpu, 1.5)
	return err
}

// Go collects garbage at least every two minutes, and only then gives back what a change took.
const settleFor, atRestFor = 2 * time.Minute, 30 * time.Second

// fleet has one operator take over many switches, changes them all, and leaves them alone.
func (b *bench) fleet(ctx context.Context) error {
	o := &outcome{name: "Fleet", size: b.switches, asked: b.switches}
	return b.withOperator(ctx, site{name: o.name, size: o.size, router: accessSwitch}, func(ctx context.Context, f *fleet) error {
		began := time.Now()
		if err := f.changeAll(ctx, stating(accessSwitch.config(asDelivered))); err != nil {
			return err
		}
		note("  taken over in %.0f s", time.Since(began).Seconds())
		spec := stating(accessSwitch.config("Uplink"))
		err := f.measure(ctx, o, func(ctx context.Context, f *fleet) (moments, error) {
			if err := f.changeAll(ctx, spec); err != nil {
				return nil, err
			}
			return f.seen.await(ctx, confirmed, f.all())
		})
		if err != nil {
			return err
		}
		b.hold("Seconds that a window was open without its deadline in status", f.seen.longestUnshown(), 5)
		if err := f.atRest(ctx); err != nil {
			return err
		}
		f.operator.Kill()
		f.operator = nil
		if o.floor, err = f.repeat(ctx, o.work, stating(accessSwitch.config("Floor"))); err != nil {
			return err
		}
		b.show(o)
		b.hold("A change to all switches over its floor", o.seconds/o.floor, 2)
		return nil
	})
}

func (f *fleet) atRest(ctx context.Context) error {
	time.Sleep(settleFor)
	resting, err := f.during(ctx, func() error { time.Sleep(atRestFor); return nil })
	if err != nil {
		return err
	}
	resident, err := f.operator.resident()
	note("  at rest: %.0f MB, of which %.0f without devices; %.2f s of CPU; rpcs for each device: %s",
		resident, f.operator.empty, resting.cpu, resting.rpcs.per(len(f.devices)))
	f.hold(fmt.Sprintf("MB at rest with %d switches", len(f.devices)), resident, 600)
	f.hold("API writes at rest, likewise", float64(resting.writesWithoutEvents()+resting.writes[eventWrite]), 0)
	return errors.Join(err, f.profile(ctx, "heap", "heap?gc=1"))
}
