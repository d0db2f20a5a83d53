package auto

import (
	"github.com/verge/verge/internal/flat"
	"github.com/verge/verge/internal/hashing"
)

const (
	// A shadow's entries. More make the choice less noisy, and a large cache can
	// afford them, since it still samples only one key in sparseSample.
	minShadow, maxShadow = 512, 2048
	sparseSample         = 64

	// A shadow counts a light entry as heavier, so that it never holds many more.
	maxShadowEntries = 4 * maxShadow

	// A lead of fewer hits is likely to be chance.
	minWinningLead = 16
)

// A contest is one shadow for each setting, and how far each leads the setting in force.
type contest struct {
	shadows             [len(settings)]flat.Shadow
	leads, winningLeads [len(settings)]int

	entries  int     // in the real cache, when the contest began
	share    float64 // of its keys that are sampled
	capacity int64   // of each shadow
	size     int     // the entries expected in each shadow

	warmUp int // misses to come before hits count again
}

func newContest(entries int, capacity int64) *contest {
	c := &contest{entries: entries, size: min(entries, max(minShadow, entries/sparseSample), maxShadow)}
	c.share = float64(c.size) / float64(entries)
	c.capacity = max(1, shareOf(capacity, c.share))
	for i := range c.shadows {
		c.winningLeads[i] = max(minWinningLead, int(settings[i].switchCost*float64(c.size)))
		_ = c.shadows[i].Reset(&settings[i], c.capacity) // A setting has no option to refuse.
	}
	return c
}

// suits reports whether the sample is about right for a cache of this many entries.
func (c *contest) suits(entries int) bool { return entries/2 <= c.entries && c.entries/2 <= entries }

// resize follows the capacity of the real cache.
func (c *contest) resize(capacity int64) {
	c.capacity = max(1, shareOf(capacity, c.share))
	for i := range c.shadows {
		c.shadows[i].Resize(c.capacity)
	}
}

// resume discounts the next requests: shadows that have rested are out of date,
// which favours the settings that forget fastest.
func (c *contest) resume() { c.warmUp = c.size }

// request plays one sampled request, and returns the setting that should now be in force.
func (c *contest) request(hash uint64, weight int64, inForce int) (winner int) {
	hash, weight = hashing.Mix(hash), max(weight, c.capacity/maxShadowEntries)
	var hits [len(settings)]int
	for i := range c.shadows {
		if c.shadows[i].Request(hash, weight) {
			hits[i] = 1
		}
	}
	if c.warmUp > 0 {
		c.warmUp -= 1 - hits[inForce]
		return inForce
	}
	// A deficit is capped, so that a setting can soon win when the traffic changes.
	// A lower cap would let two equal settings that hit at different times take turns.
	winner = inForce
	for i := range c.leads {
		c.leads[i] = max(-c.size, c.leads[i]+hits[i]-hits[inForce])
		if c.leads[i] > max(c.winningLeads[i], c.leads[winner]) {
			winner = i
		}
	}
	return winner
}

// crown measures leads against this setting from now on, and returns the window
// that its shadow has found.
func (c *contest) crown(winner int) (window float64) {
	lead := c.leads[winner]
	for i := range c.leads {
		c.leads[i] -= lead
	}
	return c.shadows[winner].Driver.Instance.(*cache).window
}
