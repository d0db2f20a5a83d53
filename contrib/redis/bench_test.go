package vergeredis_test

import (
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/verge/verge"
)

func BenchmarkRead(b *testing.B) {
	server, ctx := startNode(b), b.Context()
	value := strings.Repeat("v", 100)
	server.do("SET", "key", value)

	b.Run("verge with a TTL", func(b *testing.B) {
		cache, err := verge.New(verge.Config[string, string]{Capacity: 1000, TTL: time.Hour})
		check(b, err)
		defer cache.Close()
		cache.Set("key", value)
		for b.Loop() {
			cache.Get("key")
		}
	})
	for _, read := range []struct {
		name   string
		change func(*config)
	}{
		{"local hit", func(c *config) { c.Local.Stats = false }},
		{"server hit", func(c *config) { c.Local.TTL = time.Nanosecond }},
	} {
		b.Run(read.name, func(b *testing.B) {
			p := open(b, server.addr, read.change)
			p.get("key")
			for b.Loop() {
				if _, found, err := p.Get(ctx, "key"); !found {
					b.Fatal("no value: ", err)
				}
			}
		})
	}
	b.Run("plain GET", func(b *testing.B) {
		for b.Loop() {
			if err := server.client.Do(ctx, server.client.B().Get().Key("key").Build()).Error(); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkInvalidation reports the time from the start of one cache's Set until
// another has dropped its copy.
func BenchmarkInvalidation(b *testing.B) {
	server := startNode(b)
	writer, reader := open(b, server.addr), open(b, server.addr)
	writer.set("key", "first")
	var delays []time.Duration
	for b.Loop() {
		reader.get("key")
		seen, began := reader.ServerStats().Invalidations, time.Now()
		written := start(func() error { return writer.Set(b.Context(), "key", strconv.Itoa(len(delays))) })
		for reader.ServerStats().Invalidations == seen {
			if time.Since(began) > patience {
				b.Fatal("no invalidation came")
			}
			runtime.Gosched()
		}
		delay := time.Since(began)
		check(b, <-written)
		delays = append(delays, delay)
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(delays[len(delays)/2]), "median-ns")
	b.ReportMetric(float64(delays[len(delays)*99/100]), "p99-ns")
}
