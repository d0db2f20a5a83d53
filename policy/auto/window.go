package auto

const (
	// One near miss moves the window's target by a few entries: more if the
	// window is wide, where each entry matters less.
	minStep, stepPerWindow = 3, 8

	// This many refusals with no hit in the window suggest a loop. One that
	// almost fits is all near misses, but a wider window would only shorten main.
	loopRefusals = 4

	// minRefusals keeps a few unlucky keys from halving the window of a small cache.
	minRefusals = 16
)

// use changes the setting, and starts the window at this share of the capacity.
func (c *cache) use(s *setting, window float64) {
	c.setting = s
	c.aim(window)
}

// aim sets the window's target, as nearly as the setting allows.
func (c *cache) aim(window float64) {
	c.window = min(max(window, c.setting.minWindow), c.setting.maxWindow)
	c.mainLimit = c.capacity - max(1, shareOf(c.capacity, c.window))
	c.freshLimit = shareOf(c.capacity, (c.window-narrowest)/4)
}

// learn moves the window's target if this ghost is a near miss. Both queues
// watch equally many victims, so the target settles where a little more room
// would earn either of them as many hits as it would cost the other.
func (c *cache) learn(hash uint64, admitted bool) {
	if !c.setting.adapts() {
		return
	}
	if _, near := c.history.nearWindow.Take(hash); !near {
		if _, near := c.history.nearMain.Take(hash); near {
			c.nudge(-1)
		}
	} else if admitted || c.refusals < loopRefusals {
		c.nudge(+1)
	}
}

func (c *cache) nudge(direction float64) {
	c.aim(c.window + direction*(minStep+stepPerWindow*c.window)/float64(c.history.entries))
}

// refused halves a window that earns nothing while main turns ghosts away. That
// is a loop, in which main evicts nothing and so has no near misses.
func (c *cache) refused() {
	if c.refusals++; c.refusals > max(minRefusals, c.history.entries/4) {
		c.refusals = 0
		c.aim(c.window / 2)
	}
}

// shareOf is exact for a share of 1, where a float could round past the range of int64.
func shareOf(capacity int64, share float64) int64 {
	if share >= 1 {
		return capacity
	}
	return int64(share * float64(capacity))
}
