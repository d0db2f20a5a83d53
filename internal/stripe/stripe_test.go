package stripe

import (
	"sync"
	"testing"
)

func TestTallyLosesNoCount(t *testing.T) {
	tally := NewTally()
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for i := range 10_000 {
				tally.Record(i%4 > 0)
			}
		})
	}
	wg.Wait()
	if hits, misses := tally.Sum(); hits != 60_000 || misses != 20_000 {
		t.Errorf("got %d hits and %d misses, want 60000 and 20000", hits, misses)
	}
}

// BenchmarkPick shows what the stack's address gains over a token from a sync.Pool.
func BenchmarkPick(b *testing.B) {
	b.Run("stack", func(b *testing.B) {
		for b.Loop() {
			Pick(0)
		}
	})
	b.Run("pool", func(b *testing.B) {
		tokens := sync.Pool{New: func() any { return new(uint) }}
		for b.Loop() {
			tokens.Put(tokens.Get())
		}
	})
}
