package sim

import (
	"fmt"

	"github.com/verge/verge/trace"
	"github.com/verge/verge/unsync"
)

// A replay drives one cache, and writes its result.
type replay struct {
	result   *Result
	sizes    bool
	interval int64

	cache  *unsync.Cache[uint64, struct{}]
	weight int64 // of the entry being set
}

func (r *replay) consume(requests []trace.Request) {
	defer func() {
		if cause := recover(); cause != nil {
			r.cache, r.result.Err = nil, fmt.Errorf("panic: %v", cause)
		}
	}()
	if r.cache == nil && r.result.Err == nil {
		r.result.Err = r.start()
	}
	for len(requests) > 0 && r.result.Err == nil {
		n := int64(len(requests))
		if r.interval > 0 {
			n = min(n, r.interval-r.result.Requests%r.interval)
		}
		r.request(requests[:n])
		requests = requests[n:]
		if r.interval > 0 && r.result.Requests%r.interval == 0 {
			r.result.Checkpoints = append(r.result.Checkpoints, Checkpoint{r.result.Counts, r.cache.PolicyState()})
		}
	}
}

func (r *replay) start() (err error) {
	config := unsync.Config[uint64, struct{}]{
		Capacity: r.result.Capacity,
		Policy:   r.result.Policy,
		// The cache mixes what a Hasher returns, and adds no seed to it.
		Hasher: func(key uint64) uint64 { return key },
	}
	if r.sizes {
		config.Weigher = func(uint64, struct{}) int64 { return r.weight }
	}
	r.cache, err = unsync.New(config)
	return err
}

func (r *replay) request(requests []trace.Request) {
	// Counting in locals keeps the cores from sharing a line of the results.
	cache, counts := r.cache, r.result.Counts
	for _, request := range requests {
		_, hit := cache.Get(request.Key)
		if r.sizes {
			r.weight = request.Size
			counts.Bytes += request.Size
			if hit {
				counts.HitBytes += request.Size
			}
		}
		if hit {
			counts.Hits++
		} else {
			cache.Set(request.Key, struct{}{})
		}
	}
	counts.Requests += int64(len(requests))
	r.result.Counts = counts
}
