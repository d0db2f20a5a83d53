package policytest

import (
	"math/bits"
	"math/rand/v2"
)

// A mix is a random workload of gets, sets and deletes.
type mix struct {
	keys     int
	weighted bool // weights are from 1 to the capacity, and change
	resizing bool // the capacity moves between 1 and its first value
}

// start returns a function that makes the next request of the mix.
func (m mix) start(c *cache, seed uint64) (step func()) {
	random := rand.New(rand.NewPCG(seed, uint64(m.keys)))
	largest := c.capacity
	weight := func() int64 {
		if !m.weighted {
			return 1
		}
		// Most entries are light, or the cache would seldom hold more than a few.
		if random.IntN(16) > 0 {
			return anyScale(random, max(min(3, c.capacity), c.capacity/16))
		}
		return anyScale(random, c.capacity)
	}
	return func() {
		// Low keys are popular, so that every queue of a policy gets its share.
		key := random.IntN(1 + random.IntN(m.keys))
		switch roll := random.IntN(100); {
		case roll < 70:
			if !c.get(key) {
				c.insert(key, weight())
			}
		case roll < 85:
			c.set(key, weight())
		case roll < 90 && m.weighted:
			c.reweigh(key, weight()) // as when the touch of an overwrite was dropped
		case roll == 99 && m.resizing:
			c.resize(anyScale(random, largest))
		default:
			c.delete(key)
		}
	}
}

func (m mix) run(c *cache, seed uint64, steps int) {
	step := m.start(c, seed)
	for range steps {
		step()
	}
}

// anyScale returns a number from 1 to limit. Both ends, and every order of
// magnitude between them, are likely.
func anyScale(random *rand.Rand, limit int64) int64 {
	switch random.IntN(4) {
	case 0:
		return max(1, limit-random.Int64N(2))
	case 1:
		limit >>= random.IntN(bits.Len64(uint64(limit)))
	}
	return 1 + random.Int64N(limit)
}
