package twoq_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/twoq"
	"github.com/verge/verge/unsync"
)

// The burst of hits on b counts for nothing. The key a returns after its
// eviction, and so outlasts the scan.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 4, Policy: twoq.Policy{}})
	for _, key := range "abbbcdeauvwxyz" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a x y z]
}
