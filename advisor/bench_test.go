package advisor_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/verge/verge"
	"github.com/verge/verge/advisor"
	"github.com/verge/verge/trace"
)

// BenchmarkObservedGet times a Get, and a Set if it missed, under each observer.
// Keys have Zipf popularity, flattened at the top so that the result does not
// hang on whether the hottest key is sampled.
func BenchmarkObservedGet(b *testing.B) {
	for _, capacity := range []int64{1000, 10_000, 1_000_000} {
		ranks := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.2, float64(capacity/100), uint64(8*capacity))
		keys := make([]uint64, 1<<23)
		for i := range keys {
			keys[i] = ranks.Uint64()
		}
		b.Run(fmt.Sprintf("capacity=%d/none", capacity), func(b *testing.B) { timeGets(b, capacity, keys, nil) })
		b.Run(fmt.Sprintf("capacity=%d/advisor", capacity), func(b *testing.B) {
			adv := newAdvisor(b, advisor.Config{Capacity: capacity})
			timeGets(b, capacity, keys, adv)
			b.ReportMetric(float64(adv.Report().Lost)/float64(b.N), "lost/op")
		})
		for _, rate := range []float64{0.01, 1} {
			b.Run(fmt.Sprintf("capacity=%d/recorder=%v", capacity, rate), func(b *testing.B) {
				recorder, err := trace.NewRecorder(io.Discard, rate)
				if err != nil {
					b.Fatal(err)
				}
				defer recorder.Close()
				timeGets(b, capacity, keys, recorder)
				b.ReportMetric(float64(recorder.Stats().Lost)/float64(b.N), "lost/op")
			})
		}
	}
}

func timeGets(b *testing.B, capacity int64, keys []uint64, observer verge.Observer) {
	cache, err := verge.New(verge.Config[uint64, uint64]{Capacity: capacity, Observer: observer})
	if err != nil {
		b.Fatal(err)
	}
	for key := range uint64(capacity) {
		cache.Set(key, key)
	}
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for i := rand.IntN(len(keys)); pb.Next(); i++ {
			key := keys[i&(len(keys)-1)]
			if _, ok := cache.Get(key); !ok {
				cache.Set(key, key)
			}
		}
	})
	b.StopTimer()
}
