package auto_test

import (
	"fmt"

	"github.com/verge/verge/policy/auto"
	"github.com/verge/verge/unsync"
)

// Of a loop that does not fit, auto holds on to a part, where LRU would never hit.
func Example() {
	cache, _ := unsync.New(unsync.Config[int, bool]{
		Capacity: 100,
		Policy:   auto.Policy{},
		Hasher:   func(key int) uint64 { return uint64(key) }, // the same result on every run
	})
	for lap := range 3 {
		hits := 0
		for key := range 150 {
			if _, hit := cache.GetOrSet(key, true); hit {
				hits++
			}
		}
		fmt.Printf("lap %d: %d hits\n", lap, hits)
	}
	// Output:
	// lap 0: 0 hits
	// lap 1: 99 hits
	// lap 2: 99 hits
}
