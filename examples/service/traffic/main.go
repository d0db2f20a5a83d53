// Traffic sends sample requests to the example service: shoppers, who favor a few
// products, and a crawler, which asks for each product once.
//
//	go run ./examples/service/traffic -url http://127.0.0.1:8080
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	shopped = 50_000  // the products that shoppers choose from
	crawled = 900_000 // those after them, which only the crawler visits
	clients = 32
)

func main() {
	url := flag.String("url", "http://127.0.0.1:8080", "`address` of the service")
	requests := flag.Int("n", 50_000, "`number` of requests")
	flag.Parse()
	if flag.NArg() > 0 || *requests < 1 {
		fmt.Fprintln(os.Stderr, "usage: traffic [-url address] [-n number], with a number of 1 or more")
		os.Exit(2)
	}

	began := time.Now()
	if err := send(strings.TrimSuffix(*url, "/"), *requests); err != nil {
		log.Fatalf("%v: start the service, and pass its address as -url http://host:port", err)
	}
	fmt.Printf("sent %d requests in %v\n", *requests, time.Since(began).Round(time.Millisecond))
}

func send(url string, requests int) error {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: clients}, Timeout: time.Minute}
	shoppers := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.1, 20, shopped-1)

	group, ctx := errgroup.WithContext(context.Background())
	group.SetLimit(clients)
	for i := 0; i < requests && ctx.Err() == nil; i++ {
		id := 1 + int(shoppers.Uint64())
		if i%5 == 0 {
			id = 1 + shopped + i/5%crawled
		}
		group.Go(func() error { return get(client, fmt.Sprintf("%s/products/%d", url, id)) })
	}
	return group.Wait()
}

func get(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", url, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}
