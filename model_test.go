package verge_test

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/verge/verge"
	"github.com/verge/verge/policy"
)

const (
	modelTTL  = 400
	modelIdle = 150
)

type modelEntry struct {
	value           int
	deadline, limit int64
}

// A model is a plain map that follows a cache. It leaves the choice of victims
// to the cache, and checks everything else.
type model struct {
	t       *testing.T
	cache   *cache
	clock   fakeClock
	shards  int
	entries map[int]modelEntry
	owed    map[int]verge.Cause // the values that OnRemove must report before the call returns
	lapsed  map[int]bool        // the values that have expired and are not yet reported
	evicted []int
	stats   verge.Stats
}

func modelWeight(_, value int) int64 { return int64(value%13 - 1) }

func (m *model) now() int64 { return m.clock.elapsed.Load() }

func (m *model) onRemove(key, value int, cause verge.Cause) {
	switch {
	case cause == verge.Evicted:
		m.evicted = append(m.evicted, key, value)
	case cause == verge.Expired && m.lapsed[value]:
		delete(m.lapsed, value)
		m.stats.Expirations++
	case m.owed[value] == cause:
		delete(m.owed, value)
	default:
		m.t.Errorf("unexpected OnRemove(%d, %d, %v)", key, value, cause)
	}
}

func (m *model) drop(key int, cause verge.Cause) result {
	old, found := m.entries[key]
	if found {
		m.owed[old.value] = cause
		delete(m.entries, key)
	}
	return result{old.value, found}
}

func (m *model) set(key, value int, ttl int64) (old result, stored bool) {
	old = m.drop(key, verge.Replaced)
	if weight := modelWeight(key, value); weight < 0 || weight > m.cache.Capacity() {
		m.stats.Refusals++
		return old, false
	}
	m.entries[key] = modelEntry{value, m.now() + min(ttl, modelIdle), m.now() + ttl}
	m.expire()
	return old, true
}

func (m *model) access(key int) result {
	e, found := m.entries[key]
	if found {
		e.deadline = min(e.limit, m.now()+modelIdle)
		m.entries[key] = e
	}
	return result{e.value, found}
}

func (m *model) get(key int) result {
	r := m.access(key)
	if r.found {
		m.stats.Hits++
	} else {
		m.stats.Misses++
	}
	return r
}

func (m *model) expire() {
	for key, e := range m.entries {
		if e.deadline <= m.now() {
			m.lapsed[e.value] = true
			delete(m.entries, key)
		}
	}
}

func (m *model) step(random *rand.Rand, value int) {
	t, c, key := m.t, m.cache, random.IntN(30)
	switch roll := random.IntN(100); {
	case roll < 15:
		m.clock.advance(time.Duration(random.IntN(40)))
		m.expire()
	case roll < 35:
		want := m.get(key)
		equal(t, "Get", resultOf(c.Get(key)), want)
	case roll < 40:
		e, found := m.entries[key]
		equal(t, "Peek", resultOf(c.Peek(key)), result{e.value, found})
	case roll < 55:
		want, _ := m.set(key, value, modelTTL)
		equal(t, "Swap", resultOf(c.Swap(key, value)), want)
	case roll < 67:
		ttl := random.Int64N(800) - 20
		_, want := m.set(key, value, ttl)
		equal(t, "SetWithTTL", c.SetWithTTL(key, value, time.Duration(ttl)), want)
	case roll < 73:
		want := m.get(key)
		if !want.found {
			m.set(key, value, modelTTL)
			want.value = value
		}
		equal(t, "GetOrSet", resultOf(c.GetOrSet(key, value)), want)
	case roll < 81:
		m.compute(key, value, verge.Op(roll%3))
	case roll < 89:
		m.load(key, value, roll == 88)
	case roll < 94:
		want := m.drop(key, verge.Deleted)
		equal(t, "Delete", resultOf(c.Delete(key)), want)
	case roll < 96:
		equal(t, "Resize", c.Resize(1+random.Int64N(120)), nil)
	case roll == 96 && key < 3:
		for key := range m.entries {
			m.drop(key, verge.Deleted)
		}
		c.Clear()
	default:
		m.recount()
	}
	m.settle()
}

func (m *model) compute(key, value int, op verge.Op) {
	got := resultOf(m.cache.Compute(key, func(old int, found bool) (int, verge.Op) {
		m.settle()
		e, present := m.entries[key]
		equal(m.t, "Compute's argument", result{old, found}, result{e.value, present})
		return value, verge.OpKeep
	}))
	equal(m.t, "Compute that keeps", got, m.access(key))
	want := got
	switch op {
	case verge.OpKeep:
		return
	case verge.OpDelete:
		m.drop(key, verge.Deleted)
		want = result{}
	case verge.OpSet:
		if _, want.found = m.set(key, value, modelTTL); want.found {
			want.value = value
		} else {
			want.value = 0
		}
	}
	equal(m.t, "Compute", resultOf(m.cache.Compute(key, func(int, bool) (int, verge.Op) { return value, op })), want)
}

func (m *model) load(key, value int, fails bool) {
	want := m.get(key)
	var wantErr error
	if !want.found {
		m.stats.Loads++
		if fails {
			m.stats.LoadErrors++
			wantErr = errors.ErrUnsupported
		} else {
			m.set(key, value, modelTTL)
			want.value = value
		}
	}
	got, err := m.cache.GetOrLoad(m.t.Context(), key, func(context.Context, int) (int, error) { return value, wantErr })
	equal(m.t, "GetOrLoad", got, want.value)
	equal(m.t, "GetOrLoad's error", err, wantErr)
}

func (m *model) settle() {
	for ; len(m.evicted) > 0; m.evicted = m.evicted[2:] {
		key, value := m.evicted[0], m.evicted[1]
		equal(m.t, "evicted value", value, m.entries[key].value)
		if m.shards == 1 && len(m.lapsed) > 0 {
			m.t.Fatalf("key %d was evicted before the expired values %v", key, m.lapsed)
		}
		delete(m.entries, key)
		m.stats.Evictions++
		m.stats.EvictedWeight += uint64(max(1, modelWeight(key, value)))
	}
	equal(m.t, "values not reported to OnRemove", len(m.owed), 0)
}

func (m *model) recount() {
	want, weight := map[int]int{}, int64(0)
	for key, e := range m.entries {
		want[key] = e.value
		weight += max(1, modelWeight(key, e.value))
	}
	if got := maps.Collect(m.cache.All()); !maps.Equal(got, want) {
		m.t.Fatalf("All: got %v, want %v", got, want)
	}
	equal(m.t, "Len", m.cache.Len(), len(want))
	equal(m.t, "Weight", m.cache.Weight(), weight)
	equal(m.t, "within capacity", weight <= m.cache.Capacity(), true)
	equal(m.t, "expired values not reported", len(m.lapsed), 0)
	equal(m.t, "Stats", m.cache.Stats(), m.stats)
}

func TestEveryOperationAgainstAModel(t *testing.T) {
	eachPolicy(t, func(t *testing.T, p policy.Policy) {
		for _, shards := range []int{1, 4} {
			// In a bubble the janitor's timer stands still, so only the model moves time.
			synctest.Test(t, func(t *testing.T) {
				m := &model{t: t, shards: shards, entries: map[int]modelEntry{}, owed: map[int]verge.Cause{}, lapsed: map[int]bool{}}
				m.cache = newCache(t, config{
					Capacity: 60, Shards: shards, Policy: p, Weigher: modelWeight, Stats: true,
					TTL: modelTTL, IdleTTL: modelIdle, Now: m.clock.Now, OnRemove: m.onRemove,
				})
				random := rand.New(rand.NewPCG(6, uint64(shards)))
				for value := 1; value <= 3000; value++ {
					m.step(random, value)
				}
				m.recount()
			})
		}
	})
}
