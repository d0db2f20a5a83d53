package verge_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/verge/verge"
	"github.com/verge/verge/policy"
)

// Every method runs at once, Close included. The bubble fails the test if a goroutine outlives it.
func TestStress(t *testing.T) {
	eachPolicy(t, func(t *testing.T, p policy.Policy) {
		for _, settings := range []config{
			{Capacity: 64, Shards: 2},
			{Capacity: 200, Shards: 4, Weigher: func(_, v int) int64 { return int64(v%7*v%61 + 1) }, TTL: time.Second, IdleTTL: time.Second / 2, RefreshAfter: time.Second / 10},
		} {
			synctest.Test(t, func(t *testing.T) {
				settings.Policy, settings.Stats = p, true
				stress(t, settings)
			})
		}
	}, oneOfEachKind...)
}

func stress(t *testing.T, settings config) {
	const workers, steps, keys = 6, 2500, 100
	// A value that was stored must be reported exactly once. Those of loads may never be stored.
	var stored, reported [workers * steps]atomic.Int32
	settings.OnRemove = func(_, value int, _ verge.Cause) {
		if value >= 0 {
			reported[value].Add(1)
		}
	}
	c := newCache(t, settings)
	load := func(_ context.Context, key int) (int, error) { return -key - 1, nil }
	inParallel(workers, func(id int) {
		random := rand.New(rand.NewPCG(7, uint64(id)))
		for step := range steps {
			key, value, wrote := random.IntN(keys), id*steps+step, false
			switch roll := random.IntN(200); {
			case roll < 60:
				c.Get(key)
			case roll < 110:
				wrote = c.Set(key, value)
			case roll < 120:
				wrote = c.SetWithTTL(key, value, time.Duration(roll-111)*time.Millisecond)
			case roll < 135:
				_, wrote = c.Compute(key, func(int, bool) (int, verge.Op) { return value, verge.OpSet })
			case roll < 150:
				c.Delete(key)
			case roll < 170:
				_, _ = c.GetOrLoad(t.Context(), key, load)
			case roll < 180:
				_, _ = c.GetOrLoadMany(t.Context(), []int{key, key + 1}, func(_ context.Context, keys []int) (map[int]int, error) {
					return map[int]int{keys[0]: -1}, nil
				})
			case roll < 190:
				time.Sleep(time.Duration(random.IntN(100)) * time.Millisecond)
			default:
				rareCall(t, c, roll-190, step > steps*3/4)
			}
			if wrote {
				stored[value].Add(1)
			}
		}
	})
	synctest.Wait()
	c.Clear()
	for value := range stored {
		equal(t, "calls of OnRemove for a value", reported[value].Load(), stored[value].Load())
	}
	equal(t, "Weight", c.Weight(), 0)
}

func rareCall(t *testing.T, c *cache, roll int, late bool) {
	var err error
	switch roll {
	case 0:
		c.Clear()
	case 1, 2:
		err = c.Resize(int64(roll * 100))
	case 3:
		for range c.All() {
			c.Contains(0)
		}
	case 4:
		err = c.Save(new(bytes.Buffer))
	case 5:
		if late {
			c.Close()
		}
	default:
		c.PolicyState()
		c.Stats()
	}
	if err != nil {
		t.Error(err)
	}
}

func TestOverwritesAndCountsSurviveGrowth(t *testing.T) {
	const hot, writes = 64, 30_000
	var replaced atomic.Int64
	c := newCache(t, config{Capacity: 1 << 20, Shards: 1, Stats: true, OnRemove: func(int, int, verge.Cause) { replaced.Add(1) }})
	fill(c, 0, hot)
	inParallel(3, func(id int) {
		for i := range writes {
			if key := i%(hot/2)*2 + id; id == 2 {
				c.Set(hot+i, i)
			} else if c.Set(key, i); resultOf(c.Get(key)) != (result{i, true}) {
				t.Errorf("the write of %d to key %d was lost", i, key)
				return
			}
		}
	})
	equal(t, "values replaced", replaced.Load(), 2*writes)
	equal(t, "Stats", c.Stats(), verge.Stats{Hits: 2 * writes})
}
