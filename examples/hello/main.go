// Hello is the smallest program that uses a cache.
package main

import (
	"fmt"
	"log"

	"github.com/verge/verge"
)

func main() {
	capitals, err := verge.New(verge.Config[string, string]{Capacity: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	capitals.Set("Norway", "Oslo")
	fmt.Println(capitals.Get("Norway")) // Oslo true
}
