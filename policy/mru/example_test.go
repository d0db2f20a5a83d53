package mru_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/mru"
	"github.com/verge/verge/unsync"
)

// The hit on b makes it the victim.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: mru.Policy{}})
	for _, key := range "abcbd" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a c d]
}
