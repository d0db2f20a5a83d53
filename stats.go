package verge

import "time"

// Stats counts what a cache has done since it was made.
type Stats struct {
	Hits   uint64 // keys that Get, GetOrSet, GetOrLoad or GetOrLoadMany found
	Misses uint64 // keys that they did not find

	Evictions     uint64 // entries that the policy chose to remove
	EvictedWeight uint64 // their total weight
	Expirations   uint64 // entries removed because their time ran out
	Refusals      uint64 // writes that were refused

	Loads      uint64        // calls of a loader that have ended, refreshes included
	LoadErrors uint64        // those that failed
	LoadTime   time.Duration // the time that they all took
}

// HitRatio returns the share of lookups that hit, from 0 to 1. It is 0 before the first.
func (s Stats) HitRatio() float64 {
	if s.Hits == 0 {
		return 0
	}
	return float64(s.Hits) / (float64(s.Hits) + float64(s.Misses))
}
