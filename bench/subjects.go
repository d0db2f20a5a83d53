package main

import (
	"time"

	"github.com/Yiling-J/theine-go"
	"github.com/cespare/xxhash/v2"
	"github.com/dgraph-io/ristretto/v2"
	"github.com/elastic/go-freelru"
	hashicorparc "github.com/hashicorp/golang-lru/arc/v2"
	hashicorp "github.com/hashicorp/golang-lru/v2"
	"github.com/maypok86/otter/v2"
	"github.com/maypok86/otter/v2/stats"
	"github.com/puzpuzpuz/xsync/v4"

	"github.com/verge/verge"
	"github.com/verge/verge/policy"
	"github.com/verge/verge/unsync"
)

// Each value is its key.
type key interface{ string | uint64 }

// A cache is reached through function values, which cost every subject the same.
type cache[K key] struct {
	get    func(K) (K, bool)
	set    func(K)
	settle func() // waits for deferred writes
	close  func()
}

type subject[K key] struct {
	name string
	make func(capacity int) cache[K]
}

func nothing() {}

// must ends the run on a setting that a cache refuses, which is a fault of this program.
func must[T any](made T, err error) T {
	if err != nil {
		panic(err)
	}
	return made
}

func vergeWith[K key](name string, config verge.Config[K, K]) subject[K] {
	return subject[K]{name, func(capacity int) cache[K] {
		config.Capacity = int64(capacity)
		c := must(verge.New(config))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Set(k, k) }, nothing, c.Close}
	}}
}

func vergeUnder[K key](name string, p policy.Policy) subject[K] {
	return vergeWith(name, verge.Config[K, K]{Policy: p})
}

func unsyncWith[K key](name string, config unsync.Config[K, K]) subject[K] {
	return subject[K]{name, func(capacity int) cache[K] {
		config.Capacity = int64(capacity)
		c := must(unsync.New(config))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Set(k, k) }, nothing, nothing}
	}}
}

// otterWith leaves InitialCapacity unset, as verge has no such hint either.
func otterWith[K key](ttl time.Duration, counts bool) subject[K] {
	return subject[K]{"otter", func(capacity int) cache[K] {
		options := &otter.Options[K, K]{MaximumSize: capacity}
		if ttl > 0 {
			options.ExpiryCalculator = otter.ExpiryWriting[K, K](ttl)
		}
		if counts {
			options.StatsRecorder = stats.NewCounter()
		}
		c := must(otter.New(options))
		return cache[K]{func(k K) (K, bool) { return c.GetIfPresent(k) }, func(k K) { c.Set(k, k) }, c.CleanUp, func() { c.StopAllGoroutines() }}
	}}
}

func theineSubject[K key]() subject[K] {
	return subject[K]{"theine", func(capacity int) cache[K] {
		c := must(theine.NewBuilder[K, K](int64(capacity)).Build())
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Set(k, k, 1) }, c.Wait, c.Close}
	}}
}

// Ristretto's docs advise ten counters an entry and 64 buffer items. Without
// IgnoreInternalCost its capacity would not be in entries.
func ristrettoSubject[K key]() subject[K] {
	return subject[K]{"ristretto", func(capacity int) cache[K] {
		c := must(ristretto.NewCache(&ristretto.Config[K, K]{
			NumCounters: 10 * int64(capacity), MaxCost: int64(capacity), BufferItems: 64, IgnoreInternalCost: true,
		}))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Set(k, k, 1) }, c.Wait, c.Close}
	}}
}

// hashFor returns the hash that go-freelru's docs use for strings, or one multiplication for integers.
func hashFor[K key]() func(K) uint64 {
	if hash, ok := any(xxhash.Sum64String).(func(K) uint64); ok {
		return hash
	}
	return any(func(k uint64) uint64 { return k * 0x9e3779b97f4a7c15 >> 32 }).(func(K) uint64)
}

// hash32For is hashFor in the form that go-freelru takes, with no call in between.
func hash32For[K key]() func(K) uint32 {
	if hash, ok := any(func(k string) uint32 { return uint32(xxhash.Sum64String(k)) }).(func(K) uint32); ok {
		return hash
	}
	return any(func(k uint64) uint32 { return uint32(k * 0x9e3779b97f4a7c15 >> 32) }).(func(K) uint32)
}

func freelruSharded[K key]() subject[K] {
	return subject[K]{"freelru", func(capacity int) cache[K] {
		c := must(freelru.NewSharded[K, K](uint32(capacity), hash32For[K]()))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Add(k, k) }, nothing, nothing}
	}}
}

func freelruUnsharded[K key]() subject[K] {
	return subject[K]{"freelru", func(capacity int) cache[K] {
		c := must(freelru.New[K, K](uint32(capacity), hash32For[K]()))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Add(k, k) }, nothing, nothing}
	}}
}

func hashicorpLRU[K key]() subject[K] {
	return subject[K]{"golang-lru", func(capacity int) cache[K] {
		c := must(hashicorp.New[K, K](capacity))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Add(k, k) }, nothing, nothing}
	}}
}

func hashicorpARC[K key]() subject[K] {
	return subject[K]{"golang-lru ARC", func(capacity int) cache[K] {
		c := must(hashicorparc.NewARC[K, K](capacity))
		return cache[K]{func(k K) (K, bool) { return c.Get(k) }, func(k K) { c.Add(k, k) }, nothing, nothing}
	}}
}

func unboundedMap[K key]() subject[K] {
	return subject[K]{"xsync.Map", func(int) cache[K] {
		c := xsync.NewMap[K, K]()
		return cache[K]{func(k K) (K, bool) { return c.Load(k) }, func(k K) { c.Store(k, k) }, nothing, nothing}
	}}
}

// boundedPeers has otter first.
func boundedPeers[K key]() []subject[K] {
	return []subject[K]{
		otterWith[K](0, false), theineSubject[K](), ristrettoSubject[K](), freelruSharded[K](), hashicorpLRU[K](), hashicorpARC[K](),
	}
}
