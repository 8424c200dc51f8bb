package schema

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
	"weak"

	"golang.org/x/sync/singleflight"
)

const (
	// maxAge is how long modules are used before the device is asked for them again.
	maxAge = time.Hour
	// maxIdle is how long the modules of a device that nobody asks about are kept.
	maxIdle = 24 * time.Hour
	// maxKept bounds the text that is kept for all devices together.
	maxKept = 128 << 20
)

// Cache fetches and compiles modules. It is safe for concurrent use.
//
// A device has one schema, which grows as its DeviceConfigs use more modules.
// Every device is asked for its own texts, and only what is equal byte for byte
// is shared. A name, a revision or a hello is never enough, or one device could
// supply the modules by which another is edited.
type Cache struct {
	texts    shared[moduleText] // by the hash of the text
	compiled shared[compiled]   // by the hashes of the texts, and the features
	supplies shared[supply]

	mu      sync.Mutex
	devices map[string]*holding // by catalog and supply
}

// holding is what has been fetched for one device. Only used changes once it is stored.
type holding struct {
	supply   *supply
	list     []Module
	roots    []string
	texts    map[string]*moduleText // by the name and revision that were asked for; nil if lacking
	compiled *compiled

	checked, used time.Time
}

// NewCache returns an empty cache.
func NewCache() *Cache { return &Cache{devices: map[string]*holding{}} }

// For returns a schema with the modules that the users need. Supplied modules
// come before the device's. A lack of modules is not an error but is told in the
// result. An error is the session's, and worth a retry.
func (s *Cache) For(ctx context.Context, c Catalog, supplied Supplied, users ...User) (Schema, error) {
	return s.Fitting(ctx, c, supplied, func(Schema) bool { return true }, users...)
}

// Fitting is For, but asks the device again if the schema that it had does not
// fit: an upgrade need change neither the hello nor a module's revision.
func (s *Cache) Fitting(ctx context.Context, c Catalog, supplied Supplied, fits func(Schema) bool, users ...User) (Schema, error) {
	uses := Usage{}
	for _, user := range users {
		user.AddUsage(uses)
	}
	supply := s.supplyOf(supplied)
	key := c.Fingerprint() + " " + supply.hash
	held := s.holdingOf(key)
	f := s.newFetch(c, supply, held)
	result, err := f.gather(ctx, uses)
	if err == nil && held != nil && (time.Since(held.checked) > maxAge || f.compiled.failed() || !fits(result)) {
		again := s.newFetch(c, supply, nil)
		var fresh Schema
		if fresh, err = again.gather(ctx, uses); err != nil {
			return Schema{}, err
		}
		if f.checked = again.checked; f.compiled.failed() || !f.agreesWith(again) {
			f, result = again, fresh
		}
	}
	s.store(key, f.holding) // after an error too, so that a slow device gets further each time
	return result, err
}

func (s *Cache) holdingOf(key string) *holding {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.devices[key]
}

func (s *Cache) store(key string, h *holding) {
	maps.DeleteFunc(h.texts, func(_ string, t *moduleText) bool { return t == nil }) // a refusal may be mended
	h.used = time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.devices[key]
	if s.devices[key] = h; before == nil || len(before.texts) != len(h.texts) {
		s.evict()
	}
}

// evict forgets the devices that were asked about longest ago, until the rest is within maxKept.
func (s *Cache) evict() {
	keys := slices.SortedFunc(maps.Keys(s.devices), func(a, b string) int { return s.devices[b].used.Compare(s.devices[a].used) })
	size, counted, schemas := 0, map[*moduleText]bool{}, map[*compiled]bool{}
	for i, key := range keys {
		h := s.devices[key]
		if h.compiled == nil || !schemas[h.compiled] {
			schemas[h.compiled] = true
			for _, t := range h.texts {
				if !counted[t] {
					counted[t], size = true, size+t.size
				}
			}
		}
		if i > 0 && size > maxKept || time.Since(h.used) > maxIdle {
			delete(s.devices, key)
		}
	}
}

// shared gives all who ask for a key the same value, for as long as one of them keeps it.
type shared[V any] struct {
	mu     sync.Mutex
	values map[string]weak.Pointer[V]
	flight singleflight.Group
}

func (c *shared[V]) get(key string, build func() *V) *V {
	found, _, _ := c.flight.Do(key, func() (any, error) {
		c.mu.Lock()
		value := c.values[key].Value()
		c.mu.Unlock()
		if value == nil {
			value = build()
			c.put(key, value)
		}
		return value, nil
	})
	value, _ := found.(*V)
	return value
}

func (c *shared[V]) put(key string, value *V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.values == nil {
		c.values = map[string]weak.Pointer[V]{}
	}
	if c.values[key] = weak.Make(value); len(c.values)%64 == 0 {
		maps.DeleteFunc(c.values, func(_ string, p weak.Pointer[V]) bool { return p.Value() == nil })
	}
}

// hashOf returns a key for some texts.
func hashOf(texts ...string) string {
	var sums []string
	var piece [32 << 10]byte // spares a copy of a whole module
	for _, text := range texts {
		hash := sha256.New()
		for text != "" {
			n := copy(piece[:], text)
			hash.Write(piece[:n])
			text = text[n:]
		}
		sums = append(sums, hex.EncodeToString(hash.Sum(nil)))
	}
	if len(sums) == 1 {
		return sums[0]
	}
	return hashOf(strings.Join(sums, " "))
}
