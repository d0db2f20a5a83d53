package main

import (
	"slices"
	"sync/atomic"
	"testing"
)

// A subject that lost its writes, or had no bound, would win unfairly.
func TestSubjectsHoldTheirKeysAndNoMore(t *testing.T) {
	const capacity = 4096
	for _, s := range append(boundedPeers[string](), vergeUnder[string]("verge", nil)) {
		c := s.make(capacity)
		present := func(keys uint64) (n int) {
			for i := range keys {
				if c.set(keyOf[string](i)); i%256 == 0 {
					c.settle()
				}
			}
			c.settle()
			for i := range keys {
				if value, _ := c.get(keyOf[string](i)); value == keyOf[string](i) {
					n++
				}
			}
			return n
		}
		if few, many := present(capacity/4), present(4*capacity); few != capacity/4 || many > capacity {
			t.Errorf("%s holds %d of %d keys, and then %d in a capacity of %d", s.name, few, capacity/4, many, capacity)
		}
		c.close()
	}
}

func TestRatiosAreTakenRoundByRound(t *testing.T) {
	if got, want := (series{2, 30, 8, 12}).over(series{1, 10, 2, 12}), "2.50 (1.00–4.00)"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// BenchmarkProfile runs each mix for a profiler, as in
//
//	go test ./bench -run '^$' -bench 'Profile/Get/verge' -cpu 1,2 -cpuprofile cpu.prof
func BenchmarkProfile(b *testing.B) {
	for _, m := range everyMix {
		b.Run(m.name, func(b *testing.B) {
			w := newWorkload[string](m)
			for _, s := range slices.Insert(boundedPeers[string](), 0, vergeUnder[string]("verge", nil)) {
				b.Run(s.name, func(b *testing.B) { benchmark(b, w, s) })
			}
		})
	}
}

func benchmark[K key](b *testing.B, w workload[K], s subject[K]) {
	const batch = 256
	c := s.make(w.capacity)
	defer c.close()
	w.warm(c)
	var started atomic.Int64
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for from, n := int(started.Add(1)%64)*(len(w.stream)/64*29), 1; pb.Next(); n++ {
			if n%batch == 0 {
				w.play(c, from+n, batch)
			}
		}
	})
}
