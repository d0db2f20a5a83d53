package vergeredis

import (
	"context"
	"errors"
	"time"
)

type loadID struct{ key, lease string }

// noLease marks a load that cannot be stored, because the server did not answer.
const noLease = ""

// GetOrLoad returns the value of key from a local copy, or else from the server,
// or else from load, whose result it stores with [Config.TTL]. Callers in one
// process share a load, on the terms of [verge.Cache.GetOrLoad]. If any client
// writes or deletes the key meanwhile, that wins: the callers that were already
// waiting get the loaded value, but it is not stored.
//
// The only errors are those of load and ctx. If the server fails, or takes longer
// than [Config.Timeout], the loaded value is returned and kept nowhere, since
// nothing could invalidate it. A stored value that does not decode is replaced.
// Such faults go to [Config.OnError].
func (c *Cache[V]) GetOrLoad(ctx context.Context, key string, load func(context.Context, string) (V, error)) (V, error) {
	if value, found := c.copies.cache.Get(key); found {
		return value, nil
	}
	a, err := c.reads.GetOrLoad(ctx, readID{key: key, claim: true}, c.ask)
	if a.found {
		return a.value, nil
	}
	if ctx.Err() == nil {
		c.report(err)
	}
	return c.loads.GetOrLoad(ctx, loadID{key, a.lease}, func(ctx context.Context, id loadID) (V, error) {
		// The load under this lease may have ended since the caller saw it.
		if value, found := c.copies.cache.Peek(key); found {
			return value, nil
		}
		value, err := c.timeLoad(ctx, key, load)
		if id.lease != noLease {
			c.report(c.failed("settling the load of", key, c.settle(ctx, id, value, err == nil)))
		}
		return value, err
	})
}

func (c *Cache[V]) timeLoad(ctx context.Context, key string, load func(context.Context, string) (V, error)) (V, error) {
	began, failed := time.Now(), true // unless it returns
	defer func() { c.counters.countLoad(time.Since(began), failed) }()
	value, err := load(ctx, key)
	failed = err != nil
	return value, err
}

// settle trades a lease for the value that was loaded, or gives it up. It goes on
// if the callers have left, so that their work is not lost.
func (c *Cache[V]) settle(ctx context.Context, id loadID, value V, loaded bool) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.server.timeout)
	defer cancel()
	if !loaded {
		return c.server.release(ctx, id.key, id.lease)
	}
	data, err := c.encode(value)
	if err != nil {
		return errors.Join(err, c.server.release(ctx, id.key, id.lease))
	}
	if stored, err := c.server.fill(ctx, id.key, id.lease, data, c.ttl); err != nil || !stored {
		return err
	}
	// A write ends the tracking of its key, so the copy must come from a read. The
	// write's own invalidation can void the first one, but arrives before its reply.
	for range 2 {
		if _, _, err := c.fetch(ctx, id.key, c.server.read); err != nil || c.copies.cache.Contains(id.key) {
			return err
		}
	}
	return nil
}
