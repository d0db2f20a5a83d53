package verge

import (
	"sync"

	"github.com/verge/verge/internal/table"
)

// claimRefresh reports whether the caller is the one to refresh e now.
func (c *Cache[K, V]) claimRefresh(e *table.Entry[K, V]) bool {
	return c.config.RefreshAfter > 0 && !c.closed.Load() && e.ClaimRefresh(c.clock.Now())
}

// refresh adds a flight that renews stale, whose refresh the caller has claimed.
func (l *loadCall[K, V]) refresh(stale *table.Entry[K, V], hash uint64) {
	c := l.cache
	s := c.shardOf(hash)
	s.lock()
	defer s.unlock()
	if current, _ := c.table.Find(stale.Key, hash); current != stale {
		return
	}
	if len(l.flights) > 0 || c.refreshes.admit(l) {
		l.add(s, stale.Key, hash).stale = stale
	}
}

// endRefresh leaves a refresh to its waiters, so that one that hangs cannot block its key for good.
func (l *loadCall[K, V]) endRefresh() {
	if l.refreshing.CompareAndSwap(true, false) {
		l.leave()
	}
}

// refreshes are the loads that run with no caller to cancel them, so Close must.
type refreshes[K comparable, V any] struct {
	mu      sync.Mutex
	running map[*loadCall[K, V]]bool
}

// admit gives l its hold as a refresh, unless the cache is closed.
func (r *refreshes[K, V]) admit(l *loadCall[K, V]) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if l.cache.closed.Load() {
		return false
	}
	if r.running == nil {
		r.running = map[*loadCall[K, V]]bool{}
	}
	r.running[l] = true
	l.holds.Add(1)
	l.refreshing.Store(true)
	return true
}

func (r *refreshes[K, V]) forget(l *loadCall[K, V]) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.running, l)
}

func (r *refreshes[K, V]) cancel() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for l := range r.running {
		l.endRefresh()
	}
}
