package catalog

import (
	"github.com/verge/verge/policy/arc"
	"github.com/verge/verge/policy/car"
	"github.com/verge/verge/policy/clockpro"
	"github.com/verge/verge/policy/clockprolite"
)

const (
	initialTargetHelp = "target of the recent queue at the start, as a share of the capacity, from 0 to 1; default 0"
	ghostBoundHelp    = "bound of each ghost queue, as a multiple of the capacity, above 0 and up to 16; default: the paper's joint bounds"
	historyHelp       = "bound of history, as a multiple of the capacity, above 0 and up to 16; default 1"
	initialHotHelp    = "share of the capacity for hot entries at the start, above 0 and up to 0.9; default 0.5"
)

func adaptivePolicies() []listing {
	return []listing{
		list("arc", "Adaptive Replacement Cache: balances recency against frequency by the keys that return",
			number("initial-target", initialTargetHelp, func(p *arc.Policy) *float64 { return &p.InitialTarget }),
			positive("ghosts", ghostBoundHelp, func(p *arc.Policy) *float64 { return &p.Ghosts })),
		list("car", "ARC with clocks in place of LRU queues, so that a hit takes no lock",
			number("initial-target", initialTargetHelp, func(p *car.Policy) *float64 { return &p.InitialTarget }),
			positive("ghosts", ghostBoundHelp, func(p *car.Policy) *float64 { return &p.Ghosts })),
		list("clockpro", "CLOCK-Pro: keeps the entries that are reused soonest, and so survives scans and loops",
			positive("ghosts", historyHelp, func(p *clockpro.Policy) *float64 { return &p.Ghosts })),
		list("clockprolite", "A clock with hot and cold entries and ghosts: CLOCK-Pro with one hand and no test periods",
			positive("initial-hot", initialHotHelp, func(p *clockprolite.Policy) *float64 { return &p.InitialHot }),
			positive("ghosts", historyHelp, func(p *clockprolite.Policy) *float64 { return &p.Ghosts })),
	}
}
