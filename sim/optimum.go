package sim

import (
	"context"
	"errors"
	"math"
	"runtime"
	"sync"

	"github.com/verge/verge/internal/hosting"
	"github.com/verge/verge/internal/paged"
	"github.com/verge/verge/policy"
	"github.com/verge/verge/trace"
)

// Optimum is Belady's MIN, which evicts the entry whose next request is furthest
// ahead. As in a real cache a missed key always enters, so no policy gets more hits.
//
// It knows the future, so only [Run] can use it, at a cost of four bytes a request
// and a map of the distinct keys. It is refused with [Config.Sizes], where this
// rule is not the best one.
type Optimum struct{}

// New always fails, since a cache does not know its future requests.
func (Optimum) New(policy.Host, int64) (policy.Instance, error) {
	return nil, errors.New("the optimum needs to know the future: only sim.Run can use it")
}

func isOptimum(p policy.Policy) bool {
	switch p.(type) {
	case Optimum, *Optimum:
		return true
	}
	return false
}

func checkOptimum(capacity int64, sizes bool) error {
	if sizes {
		return errors.New("it is not optimal when entries differ in size")
	}
	return hosting.CheckCapacity(capacity)
}

// A future tells when the key of each request is next asked for. A time is the
// index of a request.
type future struct {
	next    paged.Array[uint32] // 0 for never
	latest  map[uint64]uint32   // the time of each key's last request so far
	len     uint32
	tooLong bool
}

func (f *future) consume(requests []trace.Request) {
	if f.tooLong = f.tooLong || uint64(f.len)+uint64(len(requests)) > math.MaxUint32; f.tooLong {
		return
	}
	if f.latest == nil {
		f.latest = map[uint64]uint32{}
	}
	for _, request := range requests {
		f.next.Reach(f.len)
		if before, seen := f.latest[request.Key]; seen {
			*f.next.At(before) = f.len
		}
		f.latest[request.Key] = f.len
		f.len++
	}
}

func (f *future) replayAll(ctx context.Context, results []*Result, interval int64) error {
	f.latest = nil
	var running sync.WaitGroup
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	for _, result := range results {
		if f.tooLong {
			result.Err = errors.New("the trace has 2^32 requests or more: replay a sample of it")
			continue
		}
		cores <- struct{}{}
		running.Go(func() {
			result.Counts, result.Checkpoints = f.replay(ctx, result.Capacity, interval)
			<-cores
		})
	}
	running.Wait()
	return context.Cause(ctx)
}

// replay needs no keys: an entry is known by the time of its next request, so a
// request hits if its own time is in the cache.
func (f *future) replay(ctx context.Context, capacity, interval int64) (counts Counts, checkpoints []Checkpoint) {
	awaited := newTimeSet(f.len)
	spare := capacity // places that are empty, or whose keys never return
	for now := range f.len {
		if now%batchLen == 0 && ctx.Err() != nil {
			break
		}
		switch {
		case awaited.has(now):
			counts.Hits++
			awaited.remove(now)
		case spare > 0:
			spare--
		default:
			awaited.remove(awaited.latest())
		}
		if next := *f.next.At(now); next != 0 {
			awaited.add(next)
		} else {
			spare++
		}
		if counts.Requests++; interval > 0 && counts.Requests%interval == 0 {
			checkpoints = append(checkpoints, Checkpoint{Counts: counts})
		}
	}
	return counts, checkpoints
}
