package catalog

import (
	"github.com/verge/verge/policy/arc"
	"github.com/verge/verge/policy/car"
)

const (
	initialTargetHelp = "target of the recent queue at the start, as a share of the capacity, from 0 to 1; default 0"
	ghostBoundHelp    = "bound of each ghost queue, as a multiple of the capacity, above 0 and up to 16; default: the paper's joint bounds"
)

func adaptivePolicies() []listing {
	return []listing{
		list("arc", "Adaptive Replacement Cache: balances recency against frequency by the keys that return",
			number("initial-target", initialTargetHelp, func(p *arc.Policy) *float64 { return &p.InitialTarget }),
			positive("ghosts", ghostBoundHelp, func(p *arc.Policy) *float64 { return &p.Ghosts })),
		list("car", "ARC with clocks in place of LRU queues, so that a hit takes no lock",
			number("initial-target", initialTargetHelp, func(p *car.Policy) *float64 { return &p.InitialTarget }),
			positive("ghosts", ghostBoundHelp, func(p *car.Policy) *float64 { return &p.Ghosts })),
	}
}
