package tinylfu

import "math"

// The climber's constants are those of Caffeine, where the algorithm comes from.
const (
	firstStep = 0.0625 // as a share of the capacity
	stepDecay = 0.98
	// A change in the hit ratio this large means a new workload, and the steps start over.
	restartChange = 0.05
	maxWindow     = 0.8
)

// A climber looks for the window's best share of the capacity. After each
// sample it takes a step: onward if the hit ratio held, and back if it fell.
type climber struct {
	window   float64
	step     float64
	hitRatio float64 // of the last sample
}

func (c *climber) climb(hitRatio float64) {
	change := hitRatio - c.hitRatio
	c.hitRatio = hitRatio
	if change < 0 {
		c.step = -c.step
	}
	c.window = min(max(c.window+c.step, 0), maxWindow)
	if math.Abs(change) >= restartChange {
		c.step = math.Copysign(firstStep, c.step)
	} else {
		c.step *= stepDecay
	}
}
