package random_test

import (
	"slices"
	"testing"

	"github.com/verge/verge/policy/policytest"
	"github.com/verge/verge/policy/random"
	"github.com/verge/verge/unsync"
)

func TestContract(t *testing.T) { policytest.Run(t, random.Policy{}) }

func victims(t *testing.T, seed int64, n int) []int {
	t.Helper()
	const capacity = 8
	cache, err := unsync.New(unsync.Config[int, int]{Capacity: capacity, Policy: random.Policy{Seed: seed}})
	if err != nil {
		t.Fatal(err)
	}
	// The model is the keys in order of arrival, and a victim is known by its place there.
	var keys, places []int
	for key := 0; len(places) < n; key++ {
		if key%7 == 6 {
			cache.Delete(keys[2])
			keys = slices.Delete(keys, 2, 3)
		}
		cache.Set(key, key)
		cache.Get(key)
		if place := slices.IndexFunc(keys, func(k int) bool { return !cache.Contains(k) }); place >= 0 {
			places = append(places, place)
			keys = slices.Delete(keys, place, place+1)
		}
		if keys = append(keys, key); cache.Len() != len(keys) {
			t.Fatalf("after key %d there are %d entries, want %d", key, cache.Len(), len(keys))
		}
	}
	return places
}

func TestEveryAgeIsAsLikely(t *testing.T) {
	const expected = 1000
	var counts [8]int
	for _, place := range victims(t, 0, len(counts)*expected) {
		counts[place]++
	}
	// The standard deviation is 30.
	if slices.Min(counts[:]) < expected-120 || slices.Max(counts[:]) > expected+120 {
		t.Errorf("victims by age are %v, want about %d of each", counts, expected)
	}
}

func TestSeedDecidesTheVictims(t *testing.T) {
	first, again, other := victims(t, 1, 50), victims(t, 1, 50), victims(t, -1, 50)
	if !slices.Equal(first, again) || slices.Equal(first, other) {
		t.Errorf("seed 1 chose %v and then %v, and seed -1 %v", first, again, other)
	}
}
