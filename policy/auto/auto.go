// Package auto is the default policy. It tries a few settings of one algorithm
// on a sample of the keys, and follows the one that hits most.
package auto

import (
	"iter"

	"github.com/verge/verge/internal/fingerprint"
	"github.com/verge/verge/internal/flat"
	"github.com/verge/verge/internal/hashing"
	"github.com/verge/verge/internal/queue"
	"github.com/verge/verge/internal/tuning"
	"github.com/verge/verge/policy"
	"sync/atomic"
)

// Policy is the self-tuning policy. It has no options.
type Policy struct{}

// New implements [policy.Policy].
func (Policy) New(host policy.Host, capacity int64) (policy.Instance, error) {
	l := new(leader)
	l.init(host, capacity, new(atomic.Pointer[setting]))
	l.setting.Store(&settings[0])
	return l, nil
}

type setting struct {
	window  float64
	promote int
	duel    bool
	history uint32
	lower   int
}

var settings = [...]setting{{0.01, 2, true, 3, 1}, {0.2, 2, true, 3, 1}, {0.1, 1, false, 1, 1}, {0.6, 1, false, 1, 3}}

func (s *setting) New(host policy.Host, capacity int64) (policy.Instance, error) {
	c := new(cache)
	c.init(host, capacity, new(atomic.Pointer[setting]))
	c.setting.Store(s)
	return c, nil
}

const turnover = 1 << 10

type cache struct {
	host         policy.Host
	capacity     int64
	setting      *atomic.Pointer[setting]
	slots        queue.Set
	window, main *queue.Queue
	history      fingerprint.Table
	sizedFor     int
	clock, step  uint64
}

func (c *cache) init(host policy.Host, capacity int64, s *atomic.Pointer[setting]) {
	c.host, c.capacity, c.setting = host, capacity, s
	c.window, c.main = c.slots.NewQueue(), c.slots.NewQueue()
}

func (c *cache) MarkLimit() int { return policy.MaxMarks }

func (c *cache) now() uint32 { return uint32(c.clock >> 32) }

func (c *cache) mainShare() int64 {
	return c.capacity - max(1, int64(c.setting.Load().window*float64(c.capacity)))
}

func (c *cache) Insert(slot policy.Slot, hash uint64, weight int64) {
	s := c.setting.Load()
	c.clock += c.step
	into := c.window
	if stamp, ok := c.history.Take(hash); ok {
		age := uint32(uint16(c.now()) - stamp)
		if age <= (s.history+1)*turnover && (!s.duel || c.main.Len() == 0 || c.main.Weight() < c.mainShare() ||
			age < (c.now()-c.slots.Note(c.victim()))%(1<<queue.NoteBits)) {
			into = c.main
		}
	}
	for !c.slots.Fits(weight, c.capacity) {
		c.evict()
	}
	if c.sizedFor == 0 && c.main.Weight() < c.mainShare() {
		into = c.main
	}
	into.Push(slot, weight)
	c.slots.SetNote(slot, c.now())
}

func (c *cache) victim() policy.Slot {
	for {
		slot := c.main.Oldest()
		if c.host.Unmark(slot, c.setting.Load().lower) == 0 {
			return slot
		}
		c.main.MoveToNewest(slot)
		c.slots.SetNote(slot, c.now())
	}
}

func (c *cache) evict() {
	if n := c.slots.Len(); n > c.sizedFor+c.sizedFor/8 || n < c.sizedFor-c.sizedFor/8 {
		c.sizedFor, c.step = n, turnover<<32/uint64(n)
		c.history.Resize(3 * n)
	}
	for c.window.Len() > 0 && c.main.Weight() <= c.mainShare() {
		slot := c.window.Oldest()
		if c.host.Unmark(slot, policy.MaxMarks) < c.setting.Load().promote {
			c.slots.Remove(slot)
			c.history.Add(c.host.Evict(slot), uint16(c.slots.Note(slot)))
			return
		}
		c.main.MoveToNewest(slot)
		c.slots.SetNote(slot, c.now())
	}
	slot := c.victim()
	c.slots.Remove(slot)
	c.host.Evict(slot)
}

func (c *cache) Remove(slot policy.Slot) { c.slots.Remove(slot) }

func (c *cache) Reweigh(slot policy.Slot, weight int64) {
	c.slots.Reweigh(slot, weight, c.capacity, c.evict)
}

func (c *cache) Resize(capacity int64) {
	c.capacity = capacity
	for !c.slots.Fits(0, capacity) {
		c.evict()
	}
}

func (c *cache) Ranked() iter.Seq[policy.Slot] { return queue.NewestFirst(c.main, c.window) }

type leader struct {
	cache
	gate     *tuning.Gate
	shadows  *[len(settings)]flat.Shadow
	scores   [len(settings)]float64
	chosen   int
	requests int
}

func (l *leader) Attach(gate *tuning.Gate) { l.gate = gate }

func (l *leader) Follower(host policy.Host, capacity int64) policy.Instance {
	c := new(cache)
	c.init(host, capacity, l.setting)
	return c
}

func (l *leader) Insert(slot policy.Slot, hash uint64, weight int64) {
	if l.gate != nil && l.shadows == nil && l.sizedFor > 0 {
		share := min(1, 512/float64(l.sizedFor))
		l.shadows = new([len(settings)]flat.Shadow)
		for i := range l.shadows {
			_ = l.shadows[i].Reset(&settings[i], max(1, int64(min(1<<62, share*float64(l.capacity)))))
		}
		l.gate.Open(l.gate.Limit(share))
	}
	if l.shadows != nil && l.gate.Passes(hash) {
		l.SampledHit(hash, weight)
	}
	l.cache.Insert(slot, hash, weight)
}

func (l *leader) SampledHit(hash uint64, weight int64) {
	for i := range l.shadows {
		if l.shadows[i].Request(hashing.Mix(hash), weight) {
			l.scores[i]++
		}
	}
	if l.requests++; l.requests%256 != 0 {
		return
	}
	for i := range l.scores {
		if l.scores[i] > l.scores[l.chosen]+2 {
			l.chosen = i
		}
	}
	for i := range l.scores {
		l.scores[i] *= 0.98
	}
	l.setting.Store(&settings[l.chosen])
}

func (l *leader) State() map[string]float64 {
	return map[string]float64{"window": float64(l.window.Weight()), "main": float64(l.main.Weight()), "setting": float64(l.chosen)}
}
