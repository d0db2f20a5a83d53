package catalog_test

import (
	"fmt"

	"github.com/verge/verge/policy/catalog"
)

func ExampleParse() {
	p, err := catalog.Parse("s3fifo:small=0.2:promote=1")
	fmt.Printf("%T%+v %v\n", p, p, err)

	_, err = catalog.Parse("s3fifo:small=20")
	fmt.Println(err)
	// Output:
	// s3fifo.Policy{Small:0.2 Ghosts:0 Promote:1} <nil>
	// s3fifo: Small (small) is 20: must be from 0 to 1
}

func ExampleEntries() {
	for _, entry := range catalog.Entries() {
		if entry.Name == "slru" {
			fmt.Println(entry.Summary)
			for _, option := range entry.Options {
				fmt.Printf("%s: %s\n", option.Name, option.Summary)
			}
		}
	}
	// Output:
	// Segmented LRU: a hit protects an entry from scans
	// protected: share of the capacity that is protected, above 0 and up to 1; default 0.8
}
