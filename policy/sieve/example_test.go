package sieve_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/sieve"
	"github.com/verge/verge/unsync"
)

// The hand passes a once, and then stays among the newcomers.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: sieve.Policy{}})
	for _, key := range "abcadefg" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a f g]
}
