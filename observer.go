package verge

import (
	"fmt"
	"math"

	"github.com/verge/verge/internal/hashing"
)

// An Observer sees every access to a sample of a cache's keys, chosen by hash.
// trace.Recorder and advisor.Advisor are observers.
type Observer interface {
	// SampleRate returns the share of keys to observe, above 0 and at most 1.
	// A cache asks once, when it is made.
	SampleRate() float64

	// Observe is called by the goroutine that made the access, outside every
	// lock. It must be safe for concurrent use, and should not block.
	Observe(Access)
}

// An Access is one use of a sampled key.
type Access struct {
	// Hash stands for the key. Even within the sample, all its bits are well mixed.
	Hash uint64
	// Weight is the entry's weight in a hit or a write, and otherwise 0.
	Weight int64
	Kind   AccessKind
}

// AccessKind says what an [Access] did. Observers should ignore kinds that they do not know.
type AccessKind uint8

const (
	// AccessHit is a lookup that found its key.
	AccessHit AccessKind = iota + 1
	// AccessMiss is a lookup that did not.
	AccessMiss
	// AccessWrite is a value written or loaded, whether or not the key was present.
	AccessWrite
	// AccessDelete is a key deleted, whether or not it was present.
	AccessDelete
)

func (c *Cache[K, V]) startObserving() error {
	if c.config.Observer == nil {
		return nil
	}
	rate := c.config.Observer.SampleRate()
	if !(rate > 0 && rate <= 1) {
		return fmt.Errorf("%s has a SampleRate of %v: must be above 0 and at most 1", "Observer", rate)
	}
	c.observeBelow = uint64(math.Ceil(rate * (1 << 32)))
	return nil
}

// observed chooses the sample by bits that do not choose the shard, or the policy's own sample.
func (c *Cache[K, V]) observed(hash uint64) bool { return hash>>32 < c.observeBelow }

func (c *Cache[K, V]) observe(kind AccessKind, hash uint64, weight int64) {
	if c.observed(hash) {
		c.tellObserver(kind, hash, weight)
	}
}

// observeWrite reports a write even if it was too heavy, since a larger cache
// would have taken it. One that no cache would take only removes the old value.
func (c *Cache[K, V]) observeWrite(hash uint64, weight int64) {
	if !c.observed(hash) {
		return
	}
	if weight < 0 {
		c.tellObserver(AccessDelete, hash, 0)
	} else {
		c.tellObserver(AccessWrite, hash, weight)
	}
}

func (c *Cache[K, V]) tellObserver(kind AccessKind, hash uint64, weight int64) {
	c.config.Observer.Observe(Access{Hash: hashing.Mix(hash), Weight: weight, Kind: kind})
}
