package auto

import "github.com/verge/verge/policy"

// An admission says which returning ghosts enter main. The others enter the window again.
type admission uint8

const (
	// Those used more recently than main's next victim.
	byDuel admission = iota
	// Those that have returned before, and are less than half the victim's age.
	// Main's own victims leave no ghosts, so they must start over.
	byWideMargin
	always
	// Nothing enters main: an entry that is hit in the window goes round it again.
	never
)

// A setting is one variant of the algorithm. No entry moves when it changes.
type setting struct {
	minWindow, maxWindow float64 // shares of the capacity
	promoteAt            int     // hits in the window
	admission            admission

	// switchCost is the lead, in hits for each entry, that the setting's shadow
	// needs to win. It is high for steady, whose lead may rest on entries that
	// only its shadow has kept, and for recency, which empties main.
	switchCost float64
}

// The numbers are those that PolicyState reports.
const (
	balanced = iota // has no weak spot, so it is the one to start with and to fall back on
	steady          // for popularity that does not change
	drifting        // for a working set that moves, where main's order is out of date
	recency         // plain CLOCK, for traffic in which a past hit foretells nothing
)

// narrowest leaves a new key just long enough for the hits that come in one burst with its miss.
const narrowest = 0.01

var settings = [...]setting{
	balanced: {minWindow: narrowest, maxWindow: 0.8, promoteAt: 2, admission: byDuel, switchCost: 0.05},
	steady:   {minWindow: narrowest, maxWindow: narrowest, promoteAt: 2, admission: byWideMargin, switchCost: 0.4},
	drifting: {minWindow: 0.05, maxWindow: 0.9, promoteAt: 1, admission: always, switchCost: 0.05},
	recency:  {minWindow: 1, maxWindow: 1, promoteAt: 1, admission: never, switchCost: 0.5},
}

// New makes a setting the policy of a shadow.
func (s *setting) New(host policy.Host, capacity int64) (policy.Instance, error) {
	c := new(cache)
	c.init(host, capacity, s)
	return c, nil
}

// adapts reports whether near misses can change the size of the window.
func (s *setting) adapts() bool { return s.minWindow < s.maxWindow }
