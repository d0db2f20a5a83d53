package lifo_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/lifo"
	"github.com/verge/verge/unsync"
)

// The first keys stay, and the rest share the last place.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: lifo.Policy{}})
	for _, key := range "abcdef" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a b f]
}
