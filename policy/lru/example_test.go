package lru_test

import (
	"fmt"
	"log"

	"github.com/verge/verge"
	"github.com/verge/verge/policy/lru"
)

// A read saves key 1, so key 2 is the victim.
func Example() {
	cache, err := verge.New(verge.Config[int, string]{Capacity: 2, Policy: lru.Policy{}})
	if err != nil {
		log.Fatal(err)
	}
	cache.Set(1, "one")
	cache.Set(2, "two")
	cache.Get(1)
	cache.Set(3, "three")
	fmt.Println(cache.Contains(1), cache.Contains(2))
	// Output: true false
}
