package random_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/random"
	"github.com/verge/verge/unsync"
)

// A seed makes the choices repeatable.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: random.Policy{Seed: 7}})
	for _, key := range "abcdefg" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [b f g]
}
