package advisor

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/verge/verge"
)

// A census counts the real cache's hits and misses.
type census struct {
	stripes [16]struct {
		hits, misses atomic.Int64
		_            [48]byte // the rest of a cache line
	}
}

// add picks a stripe at random, since a hot key's hash would pick the same one on every core.
func (c *census) add(kind verge.AccessKind) {
	stripe := &c.stripes[rand.Uint32()%uint32(len(c.stripes))]
	switch kind {
	case verge.AccessHit:
		stripe.hits.Add(1)
	case verge.AccessMiss:
		stripe.misses.Add(1)
	}
}

func (c *census) totals() (hits, misses int64) {
	for i := range c.stripes {
		hits += c.stripes[i].hits.Load()
		misses += c.stripes[i].misses.Load()
	}
	return hits, misses
}

func (c *census) reset() {
	for i := range c.stripes {
		c.stripes[i].hits.Store(0)
		c.stripes[i].misses.Store(0)
	}
}
