package vergeredis

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/verge/verge"
)

// ErrClosed is matched by the error of a call that needed the server after Close.
var ErrClosed = errors.New("the cache is closed")

// Cache is one process's view of a shared cache. It is safe for concurrent use.
// Readers of a key share its value, so they must not change it. Make one with [New].
type Cache[V any] struct {
	copies copies[V]
	server server

	// Calls in flight, which callers share. Deleting one makes later callers start anew.
	reads *verge.Cache[readID, answer[V]]
	loads *verge.Cache[loadID, V]

	codec    Codec[V]
	ttl      time.Duration
	onError  func(error)
	counters counters
}

// New connects to the server. It returns an error that names the invalid field of
// config, or says why no address answered. Later faults are mended by reconnecting.
func New[V any](config Config[V]) (*Cache[V], error) {
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("vergeredis: %w", err)
	}
	config.setDefaults()
	local, err := verge.New(config.Local)
	if err != nil {
		return nil, fmt.Errorf("vergeredis: Local: %w", err)
	}
	c := &Cache[V]{
		copies:  copies[V]{cache: local, maxAge: config.Local.TTL, tickets: map[string]ticket{}},
		server:  server{link: link{timeout: config.Timeout}, prefix: config.Prefix, leaseTTL: config.LeaseTTL},
		reads:   newFlights[readID, answer[V]](),
		loads:   newFlights[loadID, V](),
		codec:   config.Codec,
		ttl:     config.TTL,
		onError: config.OnError,
	}
	c.server.option = tracked(config.Client, config.Prefix, c)
	if err := c.server.open(config.StartOffline); err != nil {
		return nil, fmt.Errorf("vergeredis: %w", err)
	}
	return c, nil
}

// newFlights returns a cache that refuses every value. What is left is its way of
// loading: one call for all who ask, each free to leave, and panics made errors.
func newFlights[K comparable, V any]() *verge.Cache[K, V] {
	flights, err := verge.New(verge.Config[K, V]{Capacity: 1, Weigher: func(K, V) int64 { return -1 }})
	if err != nil {
		panic(err)
	}
	return flights
}

// Close disconnects and drops the local copies. Afterwards GetOrLoad goes straight
// to its loader, and Get and the writes return [ErrClosed]. A Cache must be closed,
// and may be closed more than once.
func (c *Cache[V]) Close() {
	c.server.close()
	c.forgetAll()
	c.copies.cache.Close()
}

func (c *Cache[V]) invalidated(key string) {
	c.forget(key)
	c.counters.invalidations.Add(1)
}

func (c *Cache[V]) reset() {
	c.forgetAll()
	c.counters.resets.Add(1)
}

// forget makes the next read of key ask the server. Loads under a lease may go on
// being shared, as a caller joins one only after it has seen that lease there.
func (c *Cache[V]) forget(key string) {
	// Calls go first: who finds the copy gone must not then join an older read.
	c.reads.Delete(readID{key, false})
	c.reads.Delete(readID{key, true})
	c.loads.Delete(loadID{key, noLease})
	c.copies.drop(key)
}

func (c *Cache[V]) forgetAll() {
	c.reads.Clear()
	c.copies.dropAll()
}

// failed counts err, if it is a fault, and says where it happened.
func (c *Cache[V]) failed(doing, key string, err error) error {
	if err == nil {
		return nil
	}
	if !errors.Is(err, context.Canceled) {
		c.counters.errors.Add(1)
	}
	return fmt.Errorf("vergeredis: %s %q: %w", doing, c.server.prefix+key, err)
}

// report passes on an error that no caller will see.
func (c *Cache[V]) report(err error) {
	if err != nil && c.onError != nil && !errors.Is(err, context.Canceled) {
		c.onError(err)
	}
}
