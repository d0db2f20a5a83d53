package advisor

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/verge/verge/policy"
	"github.com/verge/verge/policy/arc"
	"github.com/verge/verge/policy/auto"
	"github.com/verge/verge/policy/lru"
)

// The default sample gives a shadow this many entries.
const (
	usualEntries  = 1024 // at Config.Capacity
	fewestEntries = 256  // at the smallest of Config.Capacities
)

// Config says what an [Advisor] should estimate. Only Capacity is required.
type Config struct {
	// Capacity is that of the observed cache.
	Capacity int64

	// MeanWeight is a rough guess at an entry's weight, which sets the size of
	// the sample. It is needed if the cache has a Weigher. The default is 1.
	MeanWeight int64

	// Capacities are those to estimate. The default is Capacity times 1/4, 1/2, 1, 2 and 4.
	Capacities []int64

	// Policies are those to estimate, by the names that a report gives them.
	// The default is auto, arc and lru.
	Policies map[string]policy.Policy

	// SampleRate is the share of keys that the shadows hold, up to 1. More is
	// closer to the truth, and slower. The default gives about 1,000 entries at
	// Capacity, and at least 256 at the smallest of Capacities.
	SampleRate float64
}

func (c Config) validate() error {
	switch {
	case c.Capacity < 1:
		return fmt.Errorf("advisor: Config.Capacity is %d: must be at least 1", c.Capacity)
	case c.MeanWeight < 0 || c.MeanWeight > c.Capacity:
		return fmt.Errorf("advisor: Config.MeanWeight is %d: must be from 1 to Capacity, or 0 for the default", c.MeanWeight)
	case len(c.Capacities) > 0 && slices.Min(c.Capacities) < 1:
		return fmt.Errorf("advisor: Config.Capacities holds %d: each must be at least 1", slices.Min(c.Capacities))
	case c.SampleRate < 0 || c.SampleRate > 1 || math.IsNaN(c.SampleRate):
		return fmt.Errorf("advisor: Config.SampleRate is %v: must be above 0 and at most 1, or 0 for the default", c.SampleRate)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Policies)) {
		if c.Policies[name] == nil {
			return fmt.Errorf("advisor: Config.Policies[%q] is nil: must be a policy, such as auto.Policy{}", name)
		}
	}
	return nil
}

// withDefaults also sorts the capacities, in a copy.
func (c Config) withDefaults() Config {
	if len(c.Capacities) == 0 {
		for _, factor := range []float64{0.25, 0.5, 1, 2, 4} {
			c.Capacities = append(slices.Clip(c.Capacities), scale(c.Capacity, factor))
		}
	}
	c.Capacities = slices.Compact(slices.Sorted(slices.Values(c.Capacities)))
	if len(c.Policies) == 0 {
		c.Policies = map[string]policy.Policy{"auto": auto.Policy{}, "arc": arc.Policy{}, "lru": lru.Policy{}}
	}
	if c.SampleRate == 0 {
		share := max(usualEntries/float64(c.Capacity), fewestEntries/float64(c.Capacities[0]))
		c.SampleRate = min(1, share*float64(max(1, c.MeanWeight)))
	}
	return c
}

// scale returns the valid capacity that is nearest to the product.
func scale(capacity int64, factor float64) int64 {
	product := math.Round(float64(capacity) * factor)
	switch {
	case factor == 1:
		return capacity
	case product >= math.MaxInt64:
		return math.MaxInt64
	}
	return max(1, int64(product))
}
