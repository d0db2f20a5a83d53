package policytest

import (
	"maps"
	"math"
	"slices"

	"github.com/verge/verge/policy"
)

// The checks in this file assert little themselves: the host judges every call,
// and the audit every result.

func checkTinyCapacities(p policy.Policy) {
	for capacity := 1; capacity <= 3; capacity++ {
		c := newCache(p, int64(capacity))
		for range 4 {
			c.requestRange(0, capacity+1)
		}
		for key := range 20 {
			c.request(key)
			c.request(key)
		}
		mix{keys: 4 * capacity}.run(c, 1, 500)
		mix{keys: 4 * capacity, weighted: true, resizing: true}.run(c, 2, 500)
	}
}

func checkRandomMix(p policy.Policy) {
	for _, capacity := range []int64{5, 16, 60} {
		keys := 4 * int(capacity)
		for seed, m := range []mix{
			{keys: keys},
			{keys: keys, resizing: true},
			{keys: keys, weighted: true},
			{keys: keys, weighted: true, resizing: true},
		} {
			m.run(newCache(p, capacity), uint64(seed), 1000)
		}
	}
}

// checkDeleteAndRefill reaches every queue by deleting every key in turn. A
// ghost cannot be deleted as such, so it is first brought back.
func checkDeleteAndRefill(p policy.Policy) {
	const capacity, keys = 8, 24
	for key := range keys {
		c := newUnauditedCache(p, capacity)
		mix{keys: keys}.run(c, uint64(key%2), 150)
		c.unaudited = false
		c.delete(key)
		c.request(key)
		c.delete(key)
		c.requestRange(keys, keys+2*capacity)
		for _, resident := range slices.Sorted(maps.Keys(c.slots)) {
			c.delete(resident)
		}
		c.requestRange(0, keys)
	}
}

// checkOldestGhost catches a policy that makes room before it looks a key up,
// and so pushes the oldest ghost out of a full history just as it returns. A key
// counts as recognized if inserting it leaves other figures than a new key does.
func checkOldestGhost(p policy.Policy) {
	const capacity, scanned, unknown = 8, 150, -1
	afterScan := func() (*cache, []int) {
		c := newUnauditedCache(p, capacity)
		victims := c.recordVictims()
		for key := range scanned {
			c.request(key)
			c.get(key % (capacity / 2))
		}
		return c, *victims
	}
	outcome := func(key int, withRoom bool) map[string]float64 {
		c, _ := afterScan()
		if withRoom {
			c.delete(scanned - 1)
		}
		c.request(key)
		return c.state()
	}
	recognized := func(key int, withRoom bool) bool {
		return !maps.Equal(outcome(key, withRoom), outcome(unknown, withRoom))
	}

	c, victims := afterScan()
	figures := c.state()
	if !slices.ContainsFunc(ghostFigures, func(name string) bool { return figures[name] > 0 }) {
		return
	}
	oldest := len(victims) - 1
	for oldest > 0 && recognized(victims[oldest-1], true) {
		oldest--
	}
	if ghosts := victims[oldest:]; len(ghosts) > 1 && recognized(ghosts[1], false) && !recognized(ghosts[0], false) {
		failf("the oldest of %d ghosts was taken for a new key: look a key up before making room for it", len(ghosts))
	}
}

func checkWeights(p policy.Policy) {
	c := newCache(p, 100)
	c.set(0, 99)
	c.set(1, 99)
	c.set(0, 100)
	for _, heavy := range []int64{2, 50, 99, 100} {
		c.requestRange(100, 200)
		c.requestRange(150, 200)
		c.set(2, heavy)
		c.delete(2)
		c.requestRange(100, 200)
		c.set(199, heavy)
		c.set(199, 1)
	}
}

func checkHugeWeights(p policy.Policy) {
	c := newCache(p, math.MaxInt64)
	for range 3 {
		for key, weight := range []int64{math.MaxInt64, math.MaxInt64, 1, math.MaxInt64 - 1, 1 << 62, 1 << 62, 1} {
			c.set(key, weight)
			c.get(key / 2)
		}
	}
	for seed, capacity := range []int64{1 << 33, 1 << 62, math.MaxInt64} {
		mix{keys: 100, weighted: true}.run(newCache(p, capacity), uint64(seed), 1000)
		mix{keys: 100, weighted: true, resizing: true}.run(newCache(p, capacity), uint64(seed), 1000)
	}
}

func checkResize(p policy.Policy) {
	c := newCache(p, 1)
	for seed, capacity := range []int64{40, 39, 40, 1, 40, 3, math.MaxInt64, 20, 20, 2, 64, 10} {
		c.resize(capacity)
		// A loop brings ghosts back, which drives targets to their limits.
		for range 2 {
			c.requestRange(0, 50)
		}
		mix{keys: 100}.run(c, uint64(seed), 150)
	}
}

func checkCollidingHashes(p policy.Policy) {
	for _, hashes := range [][]uint64{{0}, {math.MaxUint64}, {0, 1, 1 << 32, 1 << 63, math.MaxUint64}} {
		c := newCache(p, 10)
		c.hash = func(key int) uint64 { return hashes[key%len(hashes)] }
		mix{keys: 40}.run(c, 1, 400)
		mix{keys: 40, weighted: true, resizing: true}.run(c, 2, 400)
	}
}

func checkRelentlessReaders(p policy.Policy) {
	for _, capacity := range []int{1, 2, 3, 30} {
		c := newCache(p, int64(capacity))
		for seed, m := range []mix{{keys: 4 * capacity}, {keys: 4 * capacity, weighted: true, resizing: true}} {
			m.run(c, uint64(seed), 200)
			c.relentless = true
			m.run(c, uint64(seed), 300)
			c.relentless = false
		}
	}
}
