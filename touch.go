package verge

import (
	"github.com/verge/verge/internal/table"
	"github.com/verge/verge/internal/touch"
	"github.com/verge/verge/policy"
)

// touch passes a hit on to the policy, from outside the lock. It never waits:
// if the buffer is full and the shard is busy, the hit is dropped.
func (s *shard[K, V]) touch(slot policy.Slot, hash uint64) {
	t := touch.Touch{Hash: hash, Slot: slot}
	if !s.touches.Add(t) && s.mu.TryLock() {
		defer s.mu.Unlock()
		s.drainTouches()
		s.deliver(t)
	}
}

func (s *shard[K, V]) drainTouches() {
	s.touches.Drain(func(batch []touch.Touch) {
		for _, t := range batch {
			s.deliver(t)
		}
	})
}

// deliver tells the policy of a hit, unless the entry has left since.
func (s *shard[K, V]) deliver(t touch.Touch) {
	if hash, used := s.entries.Hash(t.Slot); !used || hash != t.Hash {
		return
	}
	if s.policy.Ordering != nil {
		s.policy.Ordering.Touch(t.Slot)
	} else {
		s.policy.Tuner.SampledHit(t.Hash, s.weights.Of(t.Slot))
	}
}

// hit is Cache.hit for a caller that holds the lock.
func (s *shard[K, V]) hit(e *table.Entry[K, V], cell table.Cell[K, V], hash uint64) {
	cell.Mark(e, s.cache.markLimit)
	if s.cache.gate.Passes(hash) {
		s.deliver(touch.Touch{Hash: hash, Slot: e.Slot})
	}
}

// access is Cache.access for a caller that holds the lock.
func (s *shard[K, V]) access(key K, hash uint64) *table.Entry[K, V] {
	e, cell := s.cache.findLive(key, hash, s.cache.config.IdleTTL)
	if e != nil {
		s.hit(e, cell, hash)
	}
	return e
}
