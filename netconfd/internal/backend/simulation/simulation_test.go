package simulation_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"
	"pgregory.net/rapid"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/backend/simulation"
	"github.com/belay-netconf/belay/netconfd/internal/model"
)

// standIn has the names of ietf-interfaces that the simulation goes by.
const standIn = `module ietf-interfaces { namespace "urn:stand-in"; prefix s;
  container interfaces { list interface { key name; leaf name { type string; } leaf enabled { type boolean; }
    leaf oper-status { config false; type string; } leaf if-index { config false; type int32; } } }
  container interfaces-state { config false;
    list interface { key name; leaf name { type string; } leaf oper-status { type string; } leaf if-index { type int32; } } } }`

var schema, _ = yang.LoadText(yang.Options{}, model.Source, standIn)

type device struct {
	t interface{ Fatal(args ...any) }
	*simulation.Simulation
	config *tree.Node
}

func start(t interface{ Fatal(args ...any) }) *device {
	d := &device{t, simulation.New(schema, clockwork.NewFakeClock(), nil), tree.Empty(schema)}
	d.restart()
	return d
}

func (d *device) check(err error) {
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *device) restart() {
	_, err := d.Start(context.Background(), d.config)
	d.check(err)
}

func (d *device) path(text string) tree.Path {
	path, err := tree.ParsePath(schema, text)
	d.check(err)
	return path
}

func (d *device) commit(next *tree.Node) (restartRequired bool) {
	restartRequired, err := d.Apply(context.Background(), d.config, next, false)
	d.check(err)
	d.config = next
	return restartRequired
}

func (d *device) set(at, text string) (restartRequired bool) {
	path := d.path(at)
	value, err := path.Schema().Type.Parse(text)
	d.check(err)
	return d.commit(d.config.Set(path, tree.NewLeaf(path.Schema(), value)))
}

func (d *device) expect(at, want string) {
	root, err := d.Operational(context.Background(), d.config)
	d.check(err)
	if got := root.Find(d.path(at)).Value().String(); got != want {
		d.t.Fatal(fmt.Sprintf("%s is %q, want %q", at, got, want))
	}
}

func (d *device) clearCounters(name string) error {
	entry := d.path("/belay-device:interfaces/interface[name='" + name + "']")
	_, err := d.Run(context.Background(), entry.Child(entry.Schema().Operation(model.Namespace, "clear-counters")), nil)
	return err
}

func TestStateFollowsConfigurationWheneverItIsRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := start(t)
		status, packets := map[string]string{}, map[string]int{}
		for range 40 {
			name := rapid.SampledFrom([]string{"a", "b"}).Draw(t, "name")
			entry := "/interface[name='" + name + "']"
			belay, ietf := "/belay-device:interfaces"+entry, "/ietf-interfaces:interfaces"+entry
			switch step := rapid.SampledFrom([]string{"up", "down", "delete", "clear", "read", "read"}).Draw(t, "step"); step {
			case "up", "down":
				if step == "up" && status[name] != "up" {
					packets[name]++
				}
				status[name] = step
				d.set(belay+"/enabled", fmt.Sprint(step == "up"))
				d.set(ietf+"/enabled", fmt.Sprint(step == "up"))
			case "delete":
				status[name], packets[name] = "", 0
				d.commit(d.config.Delete(d.path(belay)).Delete(d.path(ietf)))
			case "clear":
				packets[name] = 0
				if err := d.clearCounters(name); (err != nil) != (status[name] == "") {
					t.Fatalf("clear-counters: %v", err)
				}
			case "read":
				for _, list := range []string{belay, ietf, "/ietf-interfaces:interfaces-state" + entry} {
					d.expect(list+"/oper-status", status[name])
				}
				if status[name] != "" {
					d.expect(belay+"/counters/in-packets", fmt.Sprint(packets[name]))
				}
			}
		}
	})
}

func TestInterfaceKeepsItsIndex(t *testing.T) {
	d := start(t)
	for _, step := range [][3]string{{"b", "true", "1"}, {"a", "true", "2"}, {"b", "false", "1"}} {
		entry := "/interface[name='" + step[0] + "']"
		d.set("/ietf-interfaces:interfaces"+entry+"/enabled", step[1])
		d.expect("/ietf-interfaces:interfaces"+entry+"/if-index", step[2])
		d.expect("/ietf-interfaces:interfaces-state"+entry+"/if-index", step[2])
	}
}

func TestForwardingProfileWaitsForARestart(t *testing.T) {
	const setting, active = "/belay-device:system/forwarding-profile", "/belay-device:system/active-forwarding-profile"
	d := start(t)
	if d.set("/belay-device:system/hostname", "edge") || d.set(setting, "balanced") || !d.set(setting, "routing") {
		t.Error("only another profile needs a restart")
	}
	d.expect(active, "balanced")
	d.restart()
	d.expect(active, "routing")
	d.commit(tree.Empty(schema))
	d.expect(active, "routing")
}

func TestOtherModulesAreStoredButNotSimulated(t *testing.T) {
	other, err := yang.LoadText(yang.Options{}, `module m { namespace "urn:m"; prefix m; rpc launch; }`)
	if err != nil {
		t.Fatal(err)
	}
	s, config := simulation.New(other, clockwork.NewFakeClock(), nil), tree.Empty(other)
	_, startErr := s.Start(t.Context(), config)
	got, stateErr := s.Operational(t.Context(), config)
	if err := errors.Join(startErr, stateErr); err != nil || got != config {
		t.Errorf("got %v, %v", got, err)
	}
	_, err = s.Run(t.Context(), tree.Path{{Node: other.Root.Operations[0]}}, nil)
	if !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "launch") {
		t.Errorf("got %v", err)
	}
}
