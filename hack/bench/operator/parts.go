package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// An outcome is what was measured while an operator changed a fleet. Times are in seconds from the
// user's first request.
type outcome struct {
	name    string
	size    int
	seconds float64
	// median and p99 leave out every tenth device, so that runs with and without those compare.
	median, p99 float64
	floor, peak float64
	work        tally
	// asked is how many of the writes were the user's.
	asked int
}

func (o *outcome) writesEach() float64 {
	return float64(o.work.writesWithoutEvents()-o.asked) / float64(o.size)
}

func (b *bench) show(o *outcome) {
	floor := "-"
	if o.floor > 0 {
		floor = fmt.Sprintf("%.1f", o.floor)
	}
	b.rows = append(b.rows, fmt.Sprintf("%s\t%d\t%.1f\t%s\t%.1f\t%.1f\t%.1f\t%.0f\t%.2f",
		o.name, o.size, o.seconds, floor, o.median, o.p99, o.work.cpu, o.peak, o.writesEach()))
}

// measure times ask on empty devices.
func (b *bench) measure(ctx context.Context, o *outcome, ask func(context.Context, *fleet) (moments, error)) error {
	return b.withOperator(ctx, site{name: o.name, size: o.size}, func(ctx context.Context, f *fleet) error { return f.measure(ctx, o, ask) })
}

// measure times ask, which returns when all that it asked for is confirmed.
func (f *fleet) measure(ctx context.Context, o *outcome, ask func(context.Context, *fleet) (moments, error)) error {
	var began time.Time
	var done moments
	profiled := f.profileCPU(ctx)
	work, err := f.during(ctx, func() (err error) {
		began = time.Now()
		done, err = ask(ctx, f)
		return err
	})
	if err != nil {
		return err
	}
	peak, peakErr := f.operator.peak()
	others, err := f.seen.await(ctx, confirmed, f.others())
	if err := errors.Join(peakErr, err, profiled()); err != nil {
		return err
	}
	o.seconds, o.median, o.p99 = done.percentile(100, began), others.percentile(50, began), others.percentile(99, began)
	o.peak, o.work = peak, work
	note("  %.1f s; peak %.0f MB; for each device: %s; writes: %s; rpcs: %s",
		o.seconds, peak, work.each(o.size), work.writes.per(o.size), work.rpcs.per(o.size))
	// A sample is enough for a large fleet.
	return f.verify(ctx, f.pick(func(i int) bool { return !isTenth(i) && i%(1+o.size/2000) == 0 }))
}

// flood creates a DeviceConfig for every device at once.
func (b *bench) flood(ctx context.Context, size int) (*outcome, error) {
	o := &outcome{name: "Changes", size: size, asked: size}
	return o, b.measure(ctx, o, func(ctx context.Context, f *fleet) (moments, error) {
		if err := f.configure(ctx, f.all(), change()); err != nil {
			return nil, err
		}
		return f.seen.await(ctx, confirmed, f.all())
	})
}

func (b *bench) changes(ctx context.Context) error {
	var runs []*outcome
	for _, size := range b.sizes() {
		o, err := b.flood(ctx, size)
		if err != nil {
			return err
		}
		if o.floor, err = b.floor(ctx, size, o.work); err != nil {
			return err
		}
		b.show(o)
		runs = append(runs, o)
	}
	small, large := runs[0], runs[1]
	b.undisturbed = large
	b.hold("Changes over their floor", large.seconds/large.floor, 2)
	b.hold("API writes for a change, events aside", large.writesEach(), 6)
	b.hold("Time for a change, large fleet over small", large.seconds/float64(large.size)/(small.seconds/float64(small.size)), 2)
	return nil
}

func (b *bench) sizes() []int { return []int{b.devices / 10, b.devices} }

func (b *bench) hanging(ctx context.Context) (err error) {
	if b.undisturbed == nil {
		if b.undisturbed, err = b.flood(ctx, b.devices); err != nil {
			return err
		}
		b.show(b.undisturbed)
	}
	o := &outcome{name: "Hanging", size: b.devices, asked: b.devices}
	err = b.measure(ctx, o, func(ctx context.Context, f *fleet) (moments, error) {
		// The kernel still accepts connections for a stopped process, and then nothing answers.
		if err := errors.Join(syscall.Kill(f.tenth.PID(), syscall.SIGSTOP), f.configure(ctx, f.all(), change())); err != nil {
			return nil, err
		}
		return f.seen.await(ctx, confirmed, f.others())
	})
	if err != nil {
		return err
	}
	b.show(o)
	b.hold("Median with a tenth hanging, over without", o.median/b.undisturbed.median, 1.2)
	b.hold("99th percentile, likewise", o.p99/b.undisturbed.p99, 1.2)
	return nil
}

func (b *bench) rollout(ctx context.Context) error {
	o := &outcome{name: "Rollout", size: b.devices, asked: 1}
	next := &outcome{name: "Next rollout", size: b.devices, asked: 1}
	err := b.withOperator(ctx, site{name: o.name, size: o.size}, func(ctx context.Context, f *fleet) error {
		ro := &v1alpha1.ConfigRollout{ObjectMeta: f.meta(nameOf(0)), Spec: v1alpha1.ConfigRolloutSpec{
			Targets: []v1alpha1.RolloutTarget{{Selector: &metav1.LabelSelector{}}}, Template: v1alpha1.RolloutTemplate{Spec: change()},
		}}
		rollOut := func(o *outcome, ask func() error) error {
			return f.measure(ctx, o, func(ctx context.Context, f *fleet) (moments, error) {
				if err := ask(); err != nil {
					return nil, err
				}
				return f.seen.await(ctx, rolledOut, []int{0})
			})
		}
		if err := rollOut(o, func() error { return b.lab.Client.Create(ctx, ro) }); err != nil {
			return err
		}
		f.seen.expect(2)
		edit := client.MergeFrom(ro.DeepCopy())
		ro.Spec.Template.Spec.Config.XML = strings.Replace(uplink, "192.0.2.1/", "192.0.2.3/", 1)
		return rollOut(next, func() error { return b.lab.Client.Patch(ctx, ro, edit) })
	})
	if err != nil {
		return err
	}
	if o.floor, err = b.floor(ctx, o.size, o.work); err != nil {
		return err
	}
	b.show(o)
	b.show(next)
	b.hold("API writes for a device in a first rollout, events aside", o.writesEach(), 8)
	b.hold("The same in the next", next.writesEach(), 8)
	b.hold("A rollout over its floor", o.seconds/o.floor, 2)
	return nil
}

// open returns when the devices are all in a window and wait for approval.
func (f *fleet) open(ctx context.Context, numbers []int, spec v1alpha1.ChangeSpec) error {
	spec.ConfirmPolicy = v1alpha1.ConfirmManual
	if err := f.configure(ctx, numbers, spec); err != nil {
		return err
	}
	_, err := f.seen.await(ctx, healthy, numbers)
	return err
}

// approve returns when the windows are confirmed.
func (f *fleet) approve(ctx context.Context, numbers []int) (moments, error) {
	err := each(numbers, func(i int) error {
		var dc v1alpha1.DeviceConfig
		if err := f.seen.Get(ctx, client.ObjectKey{Namespace: f.namespace, Name: nameOf(i)}, &dc); err != nil {
			return err
		}
		patch := fmt.Appendf(nil, `{"metadata": {"annotations": {%q: %q}}}`, v1alpha1.ApproveAnnotation, dc.Status.Revision)
		return f.lab.Client.Patch(ctx, &dc, client.RawPatch(types.MergePatchType, patch))
	})
	if err != nil {
		return nil, err
	}
	return f.seen.await(ctx, confirmed, numbers)
}

// overload approves open windows just after a flood of new changes, which are thus first in line.
func (b *bench) overload(ctx context.Context) error {
	return b.withOperator(ctx, site{name: "Overload", size: b.devices}, func(ctx context.Context, f *fleet) error {
		if err := f.open(ctx, f.tenths(), change()); err != nil {
			return err
		}
		if err := f.configure(ctx, f.others(), change()); err != nil {
			return err
		}
		began := time.Now()
		windows, windowsErr := f.approve(ctx, f.tenths())
		flood, err := f.seen.await(ctx, confirmed, f.others())
		if err := errors.Join(windowsErr, err); err != nil {
			return err
		}
		waiting := slices.DeleteFunc(flood, began.After)
		if len(waiting) == 0 {
			return errors.New("the flood was over before the approvals, so there was no overload. Use more devices")
		}
		window, backlog := windows.percentile(99, began), waiting.percentile(50, began)
		note("  99%% of the windows took %.1f s, and half of the %d changes ahead of them %.1f s", window, len(waiting), backlog)
		b.hold("Open windows' 99th percentile over the backlog's median", window/backlog, 1)
		return nil
	})
}

// heldOpen covers two rounds of checks.
const heldOpen = 10 * time.Second

func (b *bench) windows(ctx context.Context) error {
	var peak, unshown float64
	var perWindow []float64
	for _, size := range b.sizes() {
		err := b.withOperator(ctx, site{name: "Windows", size: size}, func(ctx context.Context, f *fleet) (err error) {
			if err := f.open(ctx, f.all(), change()); err != nil {
				return err
			}
			profiled := f.profileCPU(ctx)
			time.Sleep(heldOpen)
			if peak, err = f.operator.peak(); err != nil {
				return err
			}
			perWindow = append(perWindow, (peak-f.operator.empty)/float64(size))
			note("  %.0f MB, of which %.0f without devices", peak, f.operator.empty)
			unshown = f.seen.longestUnshown()
			_, setback := f.seen.times(confirmed, nil)
			return errors.Join(setback, profiled())
		})
		if err != nil {
			return err
		}
	}
	b.hold("Seconds until a deadline showed, as every window opened", unshown, 5)
	b.hold("Peak MB with every window open", peak, 300)
	b.hold("Memory for a window, large fleet over small", perWindow[1]/perWindow[0], 2)
	return nil
}

// rest makes changes with the default three rounds of checks, and then watches a small fleet
// through five drift checks.
func (b *bench) rest(ctx context.Context) error {
	const interval = 2 * time.Second
	return b.withOperator(ctx, site{name: "Rest", size: b.devices / 10}, func(ctx context.Context, f *fleet) error {
		size, spec := len(f.devices), change()
		spec.Interval, spec.Health.SuccessThreshold = &metav1.Duration{Duration: interval}, 0
		changing, err := f.during(ctx, func() error {
			if err := f.configure(ctx, f.all(), spec); err != nil {
				return err
			}
			_, err := f.seen.await(ctx, confirmed, f.all())
			time.Sleep(interval) // events lag behind status
			return err
		})
		if err != nil {
			return err
		}
		resting, err := f.during(ctx, func() error { time.Sleep(5 * interval); return nil })
		if err != nil {
			return err
		}
		note("  for each device, writes of the change: %s; rpcs at rest: %s", changing.writes.per(size), resting.rpcs.per(size))
		if len(resting.rpcs) == 0 {
			return errors.New("the operator checked no device for drift")
		}
		b.hold("API writes for a change with three rounds", float64(changing.writesWithoutEvents()-size)/float64(size), 6)
		b.hold("API writes at rest", float64(resting.writesWithoutEvents()+resting.writes[eventWrite]), 0)
		return f.bystanders(ctx, interval)
	})
}

// bystanders creates 100 MB of Secrets and ConfigMaps that no resource of Belay names.
func (f *fleet) bystanders(ctx context.Context, wait time.Duration) error {
	before, err := f.operator.peak()
	if err != nil {
		return err
	}
	data := map[string]string{"data": strings.Repeat("x", 500_000)}
	for i := range 100 {
		name := f.meta(fmt.Sprint("bystander-", i))
		if err := errors.Join(
			f.lab.Client.Create(ctx, &corev1.Secret{ObjectMeta: name, StringData: data}),
			f.lab.Client.Create(ctx, &corev1.ConfigMap{ObjectMeta: name, Data: data}),
		); err != nil {
			return err
		}
	}
	time.Sleep(wait)
	after, err := f.operator.peak()
	f.hold("MB added by 100 MB of others' Secrets and ConfigMaps", after-before, 10)
	return err
}
