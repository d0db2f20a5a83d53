package tinylfu_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/verge/verge/policy/tinylfu"
	"github.com/verge/verge/unsync"
)

// The keys of a scan leave the window no more popular than those in main, so none gets in.
func Example() {
	cache, _ := unsync.New(unsync.Config[rune, bool]{Capacity: 4, Policy: tinylfu.Policy{}})
	for _, key := range "aabbccuvwxyz" {
		cache.GetOrSet(key, true)
	}
	fmt.Printf("%c\n", slices.Sorted(maps.Keys(maps.Collect(cache.All()))))
	// Output: [a b c z]
}
