package nru_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/nru"
	"github.com/verge/verge/unsync"
)

// The marks of a and b last for as long as there is an unmarked entry to evict.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: nru.Policy{}})
	for _, key := range "abcabdefg" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a b g]
}
