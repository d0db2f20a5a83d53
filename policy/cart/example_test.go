package cart_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/cart"
	"github.com/verge/verge/unsync"
)

// The key a returns as a ghost, which makes it long-term, and so it outlasts the scan.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: cart.Policy{}})
	for _, key := range "abcdauvwxyz" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a y z]
}
