package simulation_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
)

// cluster plays the API server and the controllers for one rollout. Each part
// acts at random moments, so every cache is behind by a varying time. A
// DeviceConfig's config.xml is the name of its router's Effect.
type cluster struct {
	world  *sim.World
	random *rand.Rand
	decide func(rollout.Input) rollout.Output
	// dies is asked before each write of the rollout's controller.
	dies func() bool

	rollout  v1alpha1.ConfigRollout
	children []v1alpha1.DeviceConfig
	version  int

	started time.Time
	// cached is what the rollout's controller sees, and handed what each worker was told.
	cached []v1alpha1.DeviceConfig
	handed map[string]*worker.Wave
}

// tick gives each part a chance to act.
func (c *cluster) tick() {
	for i := range c.children {
		dc := &c.children[i]
		if c.random.IntN(2) == 0 {
			c.hand(dc)
		}
		if c.random.IntN(2) == 0 {
			c.publish(dc)
		}
		if i == len(c.cached) {
			c.cached = append(c.cached, *dc)
		} else if c.random.IntN(2) == 0 {
			c.cached[i] = *dc
		}
	}
	if c.operating() {
		c.reconcile()
	} else {
		c.started = time.Now()
	}
}

func (c *cluster) operating() bool {
	if len(c.handed) == 0 {
		return true
	}
	for device := range c.handed {
		if _, known := c.world.Status(device); known {
			return true
		}
	}
	return false
}

func (c *cluster) hand(dc *v1alpha1.DeviceConfig) {
	device := dc.Spec.DeviceRef.Name
	var wave *worker.Wave
	id, revision, _ := strings.Cut(dc.Annotations[v1alpha1.WaveAnnotation], "/")
	if open := c.rollout.Status.Wave; open != nil && open.ID == id {
		wave = &worker.Wave{ID: id, Revision: revision, Stage: open.Stage}
	}
	if last, started := c.handed[device]; started && reflect.DeepEqual(last, wave) {
		return
	}
	c.handed[device] = wave
	c.world.Update(device, func(in *worker.Inputs) {
		if in.Generation == 0 {
			*in = *c.world.Inputs(device, sim.Effect(dc.Spec.Config.XML))
		}
		in.Gated, in.Wave = true, wave
	})
}

func (c *cluster) publish(dc *v1alpha1.DeviceConfig) {
	if status, known := c.world.Status(dc.Spec.DeviceRef.Name); known && !reflect.DeepEqual(dc.Status, status.DeviceConfigStatus) {
		dc.Status, dc.ResourceVersion = status.DeviceConfigStatus, c.nextVersion()
	}
}

func (c *cluster) nextVersion() string {
	c.version++
	return strconv.Itoa(c.version)
}

func (c *cluster) reconcile() {
	out := c.decide(rollout.Input{Rollout: &c.rollout, Children: c.cached, Started: c.started, Now: time.Now()})
	if !reflect.DeepEqual(out.Status, c.rollout.Status) {
		if c.dies() {
			return
		}
		c.rollout.Status = out.Status
		c.nextVersion()
	}
	c.random.Shuffle(len(out.Writes), func(i, j int) { out.Writes[i], out.Writes[j] = out.Writes[j], out.Writes[i] })
	for _, w := range out.Writes {
		if c.dies() {
			return
		}
		c.write(w)
	}
}

func (c *cluster) write(w rollout.Write) {
	i := slices.IndexFunc(c.children, func(dc v1alpha1.DeviceConfig) bool { return dc.Name == w.After.Name })
	switch {
	case i < 0:
		w.After.Generation, w.After.ResourceVersion = 1, c.nextVersion()
		c.children = append(c.children, *w.After)
	case w.Before != nil && w.Before.ResourceVersion == c.children[i].ResourceVersion:
		w.After.ResourceVersion = c.nextVersion()
		c.children[i] = *w.After
	}
}

// rolloutOver gives the routers r0, r1 and so on their effects.
func rolloutOver(effects []sim.Effect) v1alpha1.ConfigRollout {
	ro := v1alpha1.ConfigRollout{ObjectMeta: metav1.ObjectMeta{Name: "change", UID: "uid", Generation: 1}}
	ro.Spec.Template.Spec.ConfirmTimeout = &metav1.Duration{Duration: sim.Window}
	for i, effect := range effects {
		ro.Spec.Targets = append(ro.Spec.Targets, v1alpha1.RolloutTarget{
			DeviceRef: &v1alpha1.Reference{Name: "r" + strconv.Itoa(i)}, Config: &v1alpha1.Config{XML: string(effect)},
		})
	}
	return ro
}
