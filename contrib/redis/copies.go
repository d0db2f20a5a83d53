package vergeredis

import (
	"sync"
	"time"

	"github.com/verge/verge"
)

// copies is the local tier. Hits read its cache directly, and take no lock.
//
// An invalidation can overtake the reply that it concerns, as replies are decoded
// in other goroutines. So a reader takes a ticket before it asks the server, an
// invalidation voids the key's ticket, and only a valid ticket lets a copy in.
type copies[V any] struct {
	cache  *verge.Cache[string, V]
	maxAge time.Duration

	mu      sync.Mutex // makes a ticket's check and its store one step
	tickets map[string]ticket
	issued  ticket
}

type ticket uint64

// expect returns a ticket for key, which must be given back to finish. Readers
// that overlap share one, so that they cannot keep voiding each other's.
func (c *copies[V]) expect(key string) ticket {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.tickets[key] == 0 {
		c.issued++
		c.tickets[key] = c.issued
	}
	return c.tickets[key]
}

// admit keeps value, which was decoded from r, if t is still valid.
func (c *copies[V]) admit(key string, t ticket, value V, r record) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.tickets[key] == t {
		// The time runs from the request, as the reply may have been long on its way.
		c.cache.SetWithTTL(key, value, min(r.ttl, c.maxAge)-time.Since(r.asked))
		delete(c.tickets, key)
	}
}

func (c *copies[V]) finish(key string, t ticket) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.tickets[key] == t {
		delete(c.tickets, key)
	}
}

func (c *copies[V]) drop(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.tickets, key)
	c.cache.Delete(key)
}

func (c *copies[V]) dropAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.tickets)
	c.cache.Clear()
}
