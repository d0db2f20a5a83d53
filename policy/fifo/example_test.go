package fifo_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/fifo"
	"github.com/verge/verge/unsync"
)

// The hit on a does not save it.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: fifo.Policy{}})
	for _, key := range "abcad" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [b c d]
}
