package lruk_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/lruk"
	"github.com/verge/verge/unsync"
)

// The key a was used last, but its second last use is the oldest.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: lruk.Policy{K: 2}})
	for _, key := range "abbccad" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [b c d]
}
