package car_test

import (
	"fmt"
	"log"

	"github.com/verge/verge"
	"github.com/verge/verge/policy/car"
)

// A hit only marks key 1. It joins the frequent when the hand looks for a victim.
func Example() {
	cache, err := verge.New(verge.Config[int, string]{Capacity: 2, Policy: car.Policy{}})
	if err != nil {
		log.Fatal(err)
	}
	cache.Set(1, "one")
	cache.Set(2, "two")
	cache.Get(1)
	fmt.Println("frequent:", cache.PolicyState()["frequent"])
	cache.Set(3, "three")
	fmt.Println("frequent:", cache.PolicyState()["frequent"], "kept:", cache.Contains(1))
	// Output:
	// frequent: 0
	// frequent: 1 kept: true
}
