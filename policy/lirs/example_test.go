package lirs_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/lirs"
	"github.com/verge/verge/unsync"
)

// Of a loop that does not fit, LIRS holds on to a part, where LRU would never hit.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 4, Policy: lirs.Policy{}})
	for _, key := range "abcdefabcdefabcdef" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a b c f]
}
