package study

import (
	"math"

	"github.com/verge/verge/internal/hashing"
	"github.com/verge/verge/sim"
	"github.com/verge/verge/trace"
)

// sampleSalt makes the choice of keys independent of their hashes in a cache.
const sampleSalt = 0x73616d70_6c656421

// A sampler passes on every request for a share of the keys. A cache of the same
// share of a capacity then behaves much like the whole (Waldspurger and others,
// "Efficient MRC Construction with SHARDS", FAST 2015).
type sampler struct {
	source trace.Source
	rate   float64

	requests, kept int64
	bytes          float64 // of all the requests
}

func (s *sampler) Read(batch []trace.Request) (int, error) {
	n, err := s.source.Read(batch)
	s.requests += int64(n)
	if s.rate < 1 {
		bound, kept := uint64(math.Ldexp(s.rate, 64)), batch[:0]
		for _, request := range batch[:n] {
			s.bytes += float64(request.Size)
			if hashing.Mix(request.Key^sampleSalt) < bound {
				kept = append(kept, request)
			}
		}
		n = len(kept)
	}
	s.kept += int64(n)
	return n, err
}

// estimate turns the counts of the sample into those of the trace. It scales the
// misses and not the hits: whether the few hottest keys fall in the sample changes
// its hits a great deal, and its misses hardly at all.
func (s *sampler) estimate(sample sim.Counts) sim.Counts {
	if s.rate == 1 {
		return sample
	}
	hits := func(total, sampleMisses int64) int64 {
		return total - min(total, whole(float64(sampleMisses)/s.rate))
	}
	all := sim.Counts{Requests: s.requests, Hits: hits(s.requests, sample.Requests-sample.Hits)}
	if sample.Bytes > 0 {
		all.Bytes = whole(s.bytes)
		all.HitBytes = hits(all.Bytes, sample.Bytes-sample.HitBytes)
	}
	return all
}

// whole rounds x, which is not negative, to the nearest int64.
func whole(x float64) int64 {
	if x >= math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(math.Round(x))
}
