package verge

import (
	"time"

	"github.com/verge/verge/internal/clock"
	"github.com/verge/verge/internal/table"
	"github.com/verge/verge/internal/wheel"
)

// SetWithTTL is Set for a value that expires after ttl, in place of
// [Config.TTL]. With a ttl of 0 or less it expires at once. IdleTTL still applies.
func (c *Cache[K, V]) SetWithTTL(key K, value V, ttl time.Duration) bool {
	e := table.NewTimed(key, value, c.timesFor(max(0, ttl)))
	if ttl <= 0 {
		return c.putExpired(e)
	}
	_, stored := c.put(e, c.hasher.Hash(key))
	return stored
}

// putExpired has the effects of storing e and expiring it, without evicting for it.
func (c *Cache[K, V]) putExpired(e *table.Entry[K, V]) bool {
	hash, weight := c.hasher.Hash(e.Key), c.weigh(e)
	defer c.observe(AccessDelete, hash, 0)
	s := c.shardOf(hash)
	s.lockKey(e.Key, 0)
	defer s.unlock()
	s.delete(e.Key, hash, Replaced)
	if weight < 0 || weight > c.Capacity() {
		s.counts.refusals++
		return false
	}
	s.counts.count(Expired, weight)
	s.left(e, Expired)
	return true
}

func orNever(d time.Duration) time.Duration {
	if d == 0 {
		return table.Never
	}
	return d
}

// timesFor returns the times of an entry that is written now.
func (c *Cache[K, V]) timesFor(ttl time.Duration) table.Times {
	now := c.clock.Now()
	return table.Times{
		Deadline: clock.Add(now, min(ttl, orNever(c.config.IdleTTL))),
		Limit:    clock.Add(now, ttl),
		Refresh:  clock.Add(now, orNever(c.config.RefreshAfter)),
	}
}

// findLive returns the live entry of key, or nil, and gives it idle more time to live.
func (c *Cache[K, V]) findLive(key K, hash uint64, idle time.Duration) (*table.Entry[K, V], table.Cell[K, V]) {
	for {
		e, cell := c.table.Find(key, hash)
		if e == nil || !e.Timed() || c.renew(e, idle) {
			return e, cell
		}
		// An entry that was replaced before the clock was read says nothing of its key.
		if cell.Load() == e {
			return nil, cell
		}
	}
}

// renew gives a timed entry idle more time, and reports whether it is live.
func (c *Cache[K, V]) renew(e *table.Entry[K, V], idle time.Duration) bool {
	now := c.clock.Now()
	return e.Live(now, clock.Add(now, idle))
}

// schedule sets the timer of e's slot to e's deadline. A reader that renews the
// entry leaves the timer alone: it is set again when it fires.
func (s *shard[K, V]) schedule(e *table.Entry[K, V]) {
	deadline := e.Times().Deadline
	if s.timers == nil {
		s.timers = new(wheel.Wheel)
	}
	if deadline == table.Never {
		s.timers.Cancel(e.Slot)
		return
	}
	// A deadline beyond the usual would put every usual one after it out of order.
	config := &s.cache.config
	if usual := min(orNever(config.TTL), orNever(config.IdleTTL)); usual != table.Never && deadline-s.writtenAt <= int64(usual) {
		s.timers.SetInOrder(e.Slot, deadline)
	} else {
		s.timers.Set(e.Slot, deadline)
	}
	s.cache.wakeJanitorBy(deadline)
}

// expireFor readies the shard for a write: it reclaims key's entry if that has
// expired, and others until weight fits, so that no live entry is evicted in
// their place. It takes a few more steps besides, to keep ahead of the writes.
func (s *shard[K, V]) expireFor(key K, hash uint64, weight int64) {
	const spareSteps = 32
	now := s.cache.clock.Now()
	s.writtenAt = now
	for steps := 0; s.timers.Due() <= now && (steps < spareSteps || weight > s.capacity-s.weight); steps++ {
		s.stepTimers(now)
	}
	if e, _ := s.cache.table.Find(key, hash); e != nil && e.Timed() && !e.Live(now, 0) {
		s.remove(e.Slot, Expired)
	}
}

func (s *shard[K, V]) expireAll() {
	if s.timers != nil {
		for now := s.cache.clock.Now(); s.timers.Due() <= now; {
			s.stepTimers(now)
		}
	}
}

func (s *shard[K, V]) stepTimers(now int64) {
	slot, fired := s.timers.Step(now)
	if !fired {
		return
	}
	if e := s.entries.Cell(slot).Load(); e.Live(now, 0) {
		s.timers.Set(slot, e.Times().Deadline)
	} else {
		s.remove(slot, Expired)
	}
}

// sweep reclaims every expired entry, and returns when there is next work to do.
func (c *Cache[K, V]) sweep() (due int64) {
	due = table.Never
	if !c.janitor.hired.Load() {
		return due
	}
	now := c.clock.Now()
	for _, s := range c.shards {
		next := s.sweepSome()
		for next <= now {
			next = s.sweepSome()
		}
		due = min(due, next)
	}
	return due
}

// sweepSome holds the lock for a bounded number of steps, so that writers get their turn.
func (s *shard[K, V]) sweepSome() (due int64) {
	const maxSteps = 256
	s.lock()
	defer s.unlock()
	if s.timers == nil {
		return table.Never
	}
	now := s.cache.clock.Now()
	for steps := 0; steps < maxSteps && s.timers.Due() <= now; steps++ {
		s.stepTimers(now)
	}
	return s.timers.Due()
}
