package clockprolite_test

import (
	"fmt"
	"log"

	"github.com/verge/verge"
	"github.com/verge/verge/policy/clockprolite"
)

// A key that returns soon after its eviction enters hot, and then outlives a scan.
func Example() {
	cache, err := verge.New(verge.Config[int, string]{Capacity: 10, Policy: clockprolite.Policy{}})
	if err != nil {
		log.Fatal(err)
	}
	for key := range 11 {
		cache.Set(key, "first visit")
	}
	cache.Set(0, "second visit")
	for key := 100; key < 1000; key++ {
		cache.Set(key, "scanned")
	}
	fmt.Println(cache.Peek(0))
	// Output: second visit true
}
