package vergeredis

import (
	"context"
	"errors"
	"fmt"
)

type readID struct {
	key   string
	claim bool // take a lease on a miss
}

// An answer is a value, a lease on a missing one, or neither.
type answer[V any] struct {
	value V
	found bool
	lease string
}

// Get returns the value of key, from a local copy or else from the server. It
// returns an error if the server does not answer, or its value does not decode.
func (c *Cache[V]) Get(ctx context.Context, key string) (value V, found bool, err error) {
	if value, found = c.copies.cache.Get(key); found {
		return value, true, nil
	}
	a, err := c.reads.GetOrLoad(ctx, readID{key: key}, c.ask)
	return a.value, a.found, err
}

// ask reads the server for all the callers that missed the local copy together.
func (c *Cache[V]) ask(ctx context.Context, id readID) (a answer[V], err error) {
	if id.claim {
		a, err = c.claim(ctx, id.key)
	} else {
		a, _, err = c.fetch(ctx, id.key, c.server.read)
	}
	switch {
	case err != nil:
		return a, c.failed("reading", id.key, err)
	case a.found:
		c.counters.hits.Add(1)
	default:
		c.counters.misses.Add(1)
	}
	return a, nil
}

// claim returns the value of key or a lease. The lease takes the place of a value
// that does not decode, which would otherwise send every read to the loader.
func (c *Cache[V]) claim(ctx context.Context, key string) (answer[V], error) {
	ctx, cancel := context.WithTimeout(ctx, c.server.timeout)
	defer cancel()
	var displace []string
	claim := func(ctx context.Context, key string) (record, error) { return c.server.claim(ctx, key, displace...) }

	a, r, err := c.fetch(ctx, key, claim)
	if errors.Is(err, ErrDecode) {
		c.report(c.failed("replacing", key, err))
		displace = []string{r.data}
		a, _, err = c.fetch(ctx, key, claim)
	}
	return a, err
}

// fetch reads key from the server, and keeps a copy unless it has changed meanwhile.
func (c *Cache[V]) fetch(ctx context.Context, key string, read func(context.Context, string) (record, error)) (a answer[V], r record, err error) {
	t := c.copies.expect(key)
	defer c.copies.finish(key, t)
	if r, err = read(ctx, key); err != nil || !r.exists {
		return a, r, err
	}
	if r.isLease() {
		return answer[V]{lease: r.data}, r, nil
	}
	value, err := c.codec.Decode([]byte(r.data))
	if err != nil {
		return a, r, fmt.Errorf("%w: %w", ErrDecode, err)
	}
	c.copies.admit(key, t, value, r)
	return answer[V]{value: value, found: true}, r, nil
}
