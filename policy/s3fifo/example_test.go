package s3fifo_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/s3fifo"
	"github.com/verge/verge/unsync"
)

// Two hits take a to the main queue, out of the way of a scan. One is not enough for b.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 4, Policy: s3fifo.Policy{}})
	for _, key := range "aaabbuvwxyz" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a x y z]
}
