package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// demo is the stage that the stories play on.
type demo struct {
	lab     *lab.Lab
	devices map[string]*lab.Netconfd
	out     *screen
}

// kubectl shows a command and its output.
func (d *demo) kubectl(ctx context.Context, args ...string) error {
	d.out.command("kubectl " + strings.ReplaceAll(strings.Join(args, " "), checkout.Path()+"/", ""))
	output, err := d.lab.Kubectl(ctx, args...)
	d.out.quote(output)
	return err
}

func (d *demo) apply(ctx context.Context, sample string) error {
	return d.kubectl(ctx, "apply", "-f", lab.Sample(sample+".yaml"))
}

// change applies the sample that holds the DeviceConfig of the same name, and follows it.
func (d *demo) change(ctx context.Context, name string, end v1alpha1.Phase) error {
	if err := d.apply(ctx, name); err != nil {
		return err
	}
	return d.follow(ctx, &v1alpha1.DeviceConfigList{}, name, end)
}

// An expectation judges a device's configuration, given as XML.
type expectation struct {
	text    string
	present bool
}

func has(text string) expectation   { return expectation{text, true} }
func lacks(text string) expectation { return expectation{text, false} }

// readBack shows what the device itself says that it runs, and holds it to the expectations.
func (d *demo) readBack(ctx context.Context, device, filter string, expectations ...expectation) error {
	config, err := d.running(ctx, device, filter)
	if err != nil {
		return err
	}
	d.out.say(fmt.Sprintf("\nRead back from %s with <get-config>:", device))
	d.out.quote(config)
	return judge(device, config, expectations...)
}

func (d *demo) running(ctx context.Context, device, filter string) (string, error) {
	data, err := d.devices[device].Running(ctx, filter)
	if err != nil {
		return "", fmt.Errorf("read %s back: %w", device, err)
	}
	return string(xmltree.AppendIndented(nil, data.Children...)), nil
}

func judge(device, config string, expectations ...expectation) error {
	for _, e := range expectations {
		if found := strings.Contains(config, e.text); found && !e.present {
			return fmt.Errorf("%s still has %s", device, e.text)
		} else if !found && e.present {
			return fmt.Errorf("%s lacks %s", device, e.text)
		}
	}
	return nil
}

// commits asks each device how many confirmed commits it has started.
func (d *demo) commits(ctx context.Context) (map[string]int, error) {
	counts := map[string]int{}
	for name, device := range d.devices {
		metrics, err := lab.Get(ctx, device.HTTPAddress, "/metrics")
		if err != nil {
			return nil, err
		}
		// The series appears with the first commit.
		if _, value, found := strings.Cut(metrics, `netconfd_confirmed_commits_total{event="start"}`); found {
			if counts[name], err = strconv.Atoi(strings.Fields(value)[0]); err != nil {
				return nil, err
			}
		}
	}
	return counts, nil
}
