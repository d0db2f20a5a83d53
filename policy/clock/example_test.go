package clock_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/clock"
	"github.com/verge/verge/unsync"
)

// The hit on a gives it a second chance, so b leaves.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: clock.Policy{}})
	for _, key := range "abcad" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a c d]
}
