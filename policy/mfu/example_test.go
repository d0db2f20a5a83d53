package mfu_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/mfu"
	"github.com/verge/verge/unsync"
)

// The key b has been read most, so it is taken to be finished with.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: mfu.Policy{}})
	for _, key := range "aabbbcd" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a c d]
}
