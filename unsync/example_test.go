package unsync_test

import (
	"fmt"
	"log"

	"github.com/verge/verge/policy/lru"
	"github.com/verge/verge/unsync"
)

func Example() {
	squares, err := unsync.New(unsync.Config[int, int]{Capacity: 2, Policy: lru.Policy{}})
	if err != nil {
		log.Fatal(err)
	}
	for n := 1; n <= 3; n++ {
		squares.Set(n, n*n)
	}
	fmt.Println(squares.Get(1))
	fmt.Println(squares.Get(3))
	// Output:
	// 0 false
	// 9 true
}
