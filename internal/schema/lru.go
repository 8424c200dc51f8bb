package schema

import (
	linked "container/list"
	"crypto/sha256"
	"encoding/hex"
	"sync"

	"golang.org/x/sync/singleflight"
)

// lru keeps the most recently used values, up to a total cost.
type lru[V any] struct {
	limit int

	mu     sync.Mutex
	cost   int
	byKey  map[string]*linked.Element
	recent linked.List // of cached[V], newest first
	flight singleflight.Group
}

type cached[V any] struct {
	key   string
	value V
	cost  int
}

func (c *lru[V]) get(key string) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var item cached[V]
	e := c.byKey[key]
	if e != nil {
		c.recent.MoveToFront(e)
		item, _ = e.Value.(cached[V])
	}
	return item.value, e != nil
}

func (c *lru[V]) put(key string, value V, cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byKey == nil {
		c.byKey = map[string]*linked.Element{}
	}
	if e := c.byKey[key]; e != nil {
		c.remove(e)
	}
	c.byKey[key] = c.recent.PushFront(cached[V]{key, value, cost})
	for c.cost += cost; c.cost > c.limit && c.recent.Len() > 1; {
		c.remove(c.recent.Back())
	}
}

func (c *lru[V]) remove(e *linked.Element) {
	item, _ := c.recent.Remove(e).(cached[V])
	c.cost -= item.cost
	delete(c.byKey, item.key)
}

// compute returns the cached value, or builds it once for all who ask at the same time.
func (c *lru[V]) compute(key string, cost int, build func() V) V {
	shared, _, _ := c.flight.Do(key, func() (any, error) {
		value, ok := c.get(key)
		if !ok {
			value = build()
			c.put(key, value, cost)
		}
		return value, nil
	})
	value, _ := shared.(V)
	return value
}

// hashOf returns a short key for a text.
func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}
