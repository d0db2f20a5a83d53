package advisor_test

import (
	"fmt"
	"log"

	"github.com/verge/verge"
	"github.com/verge/verge/advisor"
	"github.com/verge/verge/policy"
	"github.com/verge/verge/policy/lru"
	"github.com/verge/verge/policy/mru"
)

func Example() {
	advice, err := advisor.New(advisor.Config{Capacity: 1000})
	if err != nil {
		log.Fatal(err)
	}
	cache, err := verge.New(verge.Config[int, string]{Capacity: 1000, Observer: advice})
	if err != nil {
		log.Fatal(err)
	}

	for request := range 15_000 {
		key := request % 1500
		if _, ok := cache.Get(key); !ok {
			cache.Set(key, "value")
		}
	}

	for _, estimate := range advice.Report().Estimates {
		if estimate.Policy == "lru" {
			fmt.Printf("%d entries: %.0f%%\n", estimate.Capacity, 100*estimate.HitRatio)
		}
	}
	// Output:
	// 250 entries: 0%
	// 500 entries: 0%
	// 1000 entries: 0%
	// 2000 entries: 90%
	// 4000 entries: 90%
}

// A loop that is longer than the cache suits MRU, and defeats LRU.
func ExampleAdvisor_Reset() {
	advice, err := advisor.New(advisor.Config{
		Capacity:   100,
		Capacities: []int64{100, 200},
		Policies:   map[string]policy.Policy{"lru": lru.Policy{}, "mru": mru.Policy{}},
	})
	if err != nil {
		log.Fatal(err)
	}
	cache, err := verge.New(verge.Config[int, string]{Capacity: 100, Policy: lru.Policy{}, Observer: advice})
	if err != nil {
		log.Fatal(err)
	}

	for request := range 20_200 {
		if request == 200 {
			advice.Reset() // the first lap could only miss
		}
		if _, ok := cache.Get(request % 200); !ok {
			cache.Set(request%200, "value")
		}
	}

	fmt.Println(advice.Report())
	// Output:
	// capacity     lru     mru
	//        100    0.0%   50.0%
	//        200  100.0%  100.0%
	// observed 0.0%; 20000 lookups sampled
}
