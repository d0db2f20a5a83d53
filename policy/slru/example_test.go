package slru_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/slru"
	"github.com/verge/verge/unsync"
)

// A scan passes through probation, and leaves the protected a and b alone.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 4, Policy: slru.Policy{Protected: 0.5}})
	for _, key := range "aabbuvwxyz" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a b y z]
}
