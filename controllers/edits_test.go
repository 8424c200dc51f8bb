package controllers_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

var editSeeds = flag.Int("edit-seeds", 4, "number of seeds for the test of random edits")

// repository maps a file's name to the interfaces that it states. An interface has
// one MTU, whichever files state it.
type repository struct {
	*rand.Rand

	files map[string][]string
	mtu   map[string]int
	named int
}

var allPorts = []string{"eth0", "eth1", "eth2", "eth3", "eth4", "eth5"}

func (r *repository) newName() string {
	r.named++
	return fmt.Sprintf("%c%d", 'a'+r.IntN(26), r.named)
}

func (r *repository) add(file string, ports ...string) {
	all := slices.Concat(r.files[file], ports)
	slices.Sort(all)
	r.files[file] = slices.Compact(all)
}

// edit makes one edit of the kind that touches several files.
func (r *repository) edit() {
	names := slices.Sorted(maps.Keys(r.files))
	port := allPorts[r.IntN(len(allPorts))]
	if len(names) < 2 {
		r.add(r.newName(), port, allPorts[r.IntN(len(allPorts))])
		return
	}
	r.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	from, to := names[0], names[1]
	ports := r.files[from]
	switch r.IntN(7) {
	case 0: // move
		r.files[from] = ports[1:]
		r.add(to, ports[0])
	case 1: // rename
		r.files[from] = nil
		r.add(r.newName(), ports...)
	case 2: // split
		r.files[from] = ports[:len(ports)/2]
		r.add(r.newName(), ports[len(ports)/2:]...)
	case 3: // merge
		r.files[from] = nil
		r.add(to, ports...)
	case 4: // delete
		r.files[from] = nil
	case 5: // share
		r.add(to, ports[0], port)
	default: // change a value wherever it is stated
		r.mtu[ports[0]] += 100
	}
	maps.DeleteFunc(r.files, func(_ string, ports []string) bool { return len(ports) == 0 })
}

func (r *repository) xml(ports []string, base map[string]string) string {
	var entries []string
	for _, port := range allPorts {
		content, there := base[port]
		if slices.Contains(ports, port) {
			content, _, _ = strings.Cut(content, "<mtu>")
			content, there = fmt.Sprintf("%s<mtu>%d</mtu>", content, 2000+r.mtu[port]), true
		}
		if there {
			entries = append(entries, iface(port, content))
		}
	}
	return interfaces(entries...)
}

func (r *repository) stated() []string { return slices.Concat(slices.Collect(maps.Values(r.files))...) }

func TestRandomEditsOfSeveralFilesEndAsTheirUnion(t *testing.T) {
	base := map[string]string{"eth0": "<description>theirs</description><mtu>1400</mtu>", "eth1": "<description>theirs</description>"}
	for seed := range *editSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			s := newTaped(t, func(d *v1alpha1.Device) {
				d.Spec.BatchChanges, d.Spec.SettleTime = seed%4 == 3, world.Duration(time.Minute)
			})
			r := &repository{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), files: map[string][]string{}, mtu: map[string]int{}}
			s.edge.HandEdit(r.xml(nil, base))
			for range 6 {
				before, old := r.stated(), maps.Clone(r.files)
				for range 1 + r.IntN(3) {
					r.edit()
				}
				t.Log(r.files, r.mtu)
				s.take()
				s.push(r, old)
				s.edge.Expect(r.xml(r.stated(), base))
				for _, held := range s.take() {
					for _, port := range before {
						if slices.Contains(r.stated(), port) && !strings.Contains(held, `"`+port+`","description":"theirs","mtu":2`) && !strings.Contains(held, `"`+port+`","mtu":2`) {
							t.Fatalf("%s was stated before and after, but the router held %s", port, held)
						}
					}
				}
			}
			old := r.files
			r.files = nil
			s.push(r, old)
			s.edge.Expect(r.xml(nil, base))
		})
	}
}

// push brings the cluster from the old files to the present ones, in a random order.
func (s *taped) push(r *repository, old map[string][]string) {
	s.T.Helper()
	names := slices.Concat(slices.Collect(maps.Keys(old)), slices.Collect(maps.Keys(r.files)))
	slices.Sort(names)
	names = slices.Compact(names)
	r.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	for _, name := range names {
		dc := s.Config(name, "edge", r.xml(r.files[name], nil))
		dc.Spec.Health.SuccessThreshold = 1
		switch {
		case r.files[name] == nil:
			s.Remove(dc)
		case old[name] == nil:
			s.Add(dc)
		default:
			setXML(s.World, dc, dc.Spec.Config.XML)
		}
		s.Clock.Advance(time.Duration(r.IntN(1000)) * time.Millisecond)
	}
	s.Eventually(func() string {
		var list v1alpha1.DeviceConfigList
		s.Must(s.List(s.T.Context(), &list, client.InNamespace(s.Namespace)))
		unmet, settling := "", false
		for _, dc := range list.Items {
			ready := world.Ready(dc.Status.Conditions)
			if dc.Status.ObservedGeneration != dc.Generation {
				return dc.Name + " has not been seen"
			}
			if settling = settling || strings.Contains(ready.Message, "settleTime"); ready.Status != "True" || dc.DeletionTimestamp != nil {
				unmet = world.YAML(&dc)
			}
		}
		if settling {
			s.Clock.Advance(2 * time.Second)
		}
		return unmet
	})
}
