package clockpro_test

import (
	"fmt"
	"log"

	"github.com/verge/verge"
	"github.com/verge/verge/policy/clockpro"
)

// Most of a loop that does not fit stays cached, where LRU would have no hit at all.
func Example() {
	cache, err := verge.New(verge.Config[int, string]{Capacity: 100, Policy: clockpro.Policy{}})
	if err != nil {
		log.Fatal(err)
	}
	for lap := 1; lap <= 3; lap++ {
		hits := 0
		for key := range 150 {
			if _, found := cache.GetOrSet(key, "page"); found {
				hits++
			}
		}
		fmt.Printf("lap %d: %d hits\n", lap, hits)
	}
	// Output:
	// lap 1: 0 hits
	// lap 2: 99 hits
	// lap 3: 98 hits
}
