package auto

import (
	"math"
	"sync/atomic"

	"github.com/verge/verge/policy"
)

// A bulletin is the leader's latest choice: the number of a setting, above the
// window to start from. It fills a cache line, since every insert reads it.
type bulletin struct {
	choice atomic.Uint64
	_      [56]byte
}

func (b *bulletin) post(setting int, window float64) {
	b.choice.Store(uint64(setting)<<32 | uint64(math.Float32bits(float32(window))))
}

// follower is the instance of any shard but the first. It takes the leader's
// setting, and within that sizes its own window.
type follower struct {
	cache
	bulletin *bulletin
	choice   uint64
}

func (l *leader) Follower(host policy.Host, capacity int64) policy.Instance {
	if l.followers == nil {
		l.followers = new(bulletin)
		l.followers.post(l.inForce, l.window)
	}
	f := &follower{bulletin: l.followers}
	f.init(host, capacity, &settings[balanced])
	return f
}

func (f *follower) Insert(slot policy.Slot, hash uint64, weight int64) {
	if choice := f.bulletin.choice.Load(); choice != f.choice {
		f.choice = choice
		f.use(&settings[choice>>32], float64(math.Float32frombits(uint32(choice))))
	}
	f.cache.Insert(slot, hash, weight)
}
