package lfu_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/lfu"
	"github.com/verge/verge/unsync"
)

// The oldest key is the most used, so b and then c leave instead.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 3, Policy: lfu.Policy{}})
	for _, key := range "aaabcde" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a d e]
}
