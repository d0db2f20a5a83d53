package arc_test

import (
	"fmt"
	"log"

	"github.com/verge/verge"
	"github.com/verge/verge/policy/arc"
)

// A key that was used twice outlives a scan of keys that are used once.
func Example() {
	cache, err := verge.New(verge.Config[int, string]{Capacity: 10, Policy: arc.Policy{}})
	if err != nil {
		log.Fatal(err)
	}
	cache.Set(0, "popular")
	cache.Get(0)
	for key := 1; key <= 1000; key++ {
		cache.Set(key, "scanned")
	}
	fmt.Println(cache.Peek(0))
	fmt.Println(cache.PolicyState())
	// Output:
	// popular true
	// map[frequent:1 ghost_frequent:0 ghost_recent:1 recent:9 target_recent:0]
}
