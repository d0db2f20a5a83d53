package vergeredis

import (
	"sync/atomic"
	"time"

	"github.com/verge/verge"
)

// ServerStats counts a cache's dealings with the server since it was made.
type ServerStats struct {
	Hits   uint64 // reads that found a value; callers that share a read count once
	Misses uint64 // reads that found none
	Errors uint64 // reads and writes that failed, in the server or the codec

	Invalidations uint64 // keys that the server said had changed
	Resets        uint64 // flushes and lost connections, each of which dropped every copy
}

type counters struct {
	hits, misses, errors, invalidations, resets atomic.Uint64

	loads, loadErrors atomic.Uint64
	loadTime          atomic.Int64
}

func (c *counters) countLoad(took time.Duration, failed bool) {
	c.loadTime.Add(int64(took))
	c.loads.Add(1)
	if failed {
		c.loadErrors.Add(1)
	}
}

// ServerStats returns the counters of the shared tier, which are always on.
func (c *Cache[V]) ServerStats() ServerStats {
	return ServerStats{
		Hits:          c.counters.hits.Load(),
		Misses:        c.counters.misses.Load(),
		Errors:        c.counters.errors.Load(),
		Invalidations: c.counters.invalidations.Load(),
		Resets:        c.counters.resets.Load(),
	}
}

// Stats returns the counters of the local copies, which need Local.Stats, and those
// of the loader. The metrics adapters accept a Cache, and report these.
func (c *Cache[V]) Stats() verge.Stats {
	stats := c.copies.cache.Stats()
	stats.LoadErrors = c.counters.loadErrors.Load()
	stats.Loads = c.counters.loads.Load()
	stats.LoadTime = time.Duration(c.counters.loadTime.Load())
	return stats
}

// Len returns the number of local copies.
func (c *Cache[V]) Len() int { return c.copies.cache.Len() }

// Weight returns the total weight of the local copies.
func (c *Cache[V]) Weight() int64 { return c.copies.cache.Weight() }

// Capacity returns the bound on Weight.
func (c *Cache[V]) Capacity() int64 { return c.copies.cache.Capacity() }

// PolicyState returns the figures of the local policy.
func (c *Cache[V]) PolicyState() map[string]float64 { return c.copies.cache.PolicyState() }
