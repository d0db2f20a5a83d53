// Package clock measures nanoseconds since a cache was made, and never runs backwards.
package clock

import (
	"math"
	"sync/atomic"
	"time"
)

// End is the latest time that a clock can tell. It comes before the largest
// int64, so that a deadline which saturates is never reached.
const End = math.MaxInt64 - 1

// Clock is safe for concurrent use.
type Clock struct {
	epoch  time.Time
	source func() time.Time // nil for the system's monotonic clock
	last   atomic.Int64     // the latest time told from source
	offset atomic.Int64     // how far source has jumped back in all
}

// New returns a clock at 0 that follows source, or monotonic time if source is nil.
func New(source func() time.Time) *Clock {
	c := &Clock{source: source}
	c.epoch = c.Wall()
	return c
}

// Custom reports whether the clock follows a source, and so may move at any pace.
func (c *Clock) Custom() bool { return c.source != nil }

// Wall returns the time of day, for what must outlive the process.
func (c *Clock) Wall() time.Time {
	if c.source == nil {
		return time.Now()
	}
	return c.source()
}

// Now returns the time. A jump of the source to the past counts as no time, so
// nothing that has expired comes back and no deadline is put off.
func (c *Clock) Now() int64 {
	if c.source == nil {
		return int64(time.Since(c.epoch))
	}
	for {
		// These are loaded first, so a reading before last is a jump and not a race.
		offset, last := c.offset.Load(), c.last.Load()
		now := min(Add(offset, max(c.source().Sub(c.epoch), -End)), End)
		switch {
		case now == last:
			return now
		case now > last:
			if c.last.CompareAndSwap(last, now) {
				return now
			}
		case c.offset.CompareAndSwap(offset, Add(Add(last, time.Duration(offset)), time.Duration(-now))):
			return last
		}
	}
}

// Add returns t, which is not negative, plus d, or the largest int64 if that overflows.
func Add(t int64, d time.Duration) int64 {
	if int64(d) > math.MaxInt64-t {
		return math.MaxInt64
	}
	return t + int64(d)
}
