package vergeredis

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// Set stores value on the server with [Config.TTL], which invalidates every
// process's copy. The next read makes a new one. After an error the write may or
// may not take effect.
func (c *Cache[V]) Set(ctx context.Context, key string, value V) error {
	return c.set(ctx, key, value, c.ttl)
}

// SetWithTTL is Set for a value that expires after ttl, in whole milliseconds.
// With a ttl of 0 or less it expires at once, so the key is deleted.
func (c *Cache[V]) SetWithTTL(ctx context.Context, key string, value V, ttl time.Duration) error {
	if ttl <= 0 {
		return c.Delete(ctx, key)
	}
	return c.set(ctx, key, value, ttl)
}

func (c *Cache[V]) set(ctx context.Context, key string, value V, ttl time.Duration) error {
	// The server's invalidation comes after its reply, too late for this caller's next read.
	defer c.forget(key)
	data, err := c.encode(value)
	if err == nil {
		err = c.server.set(ctx, key, data, ttl)
	}
	return c.failed("setting", key, err)
}

// Delete removes key from the server, and so from every process. Loads of it that
// are under way will not be stored. After an error it may or may not take effect.
func (c *Cache[V]) Delete(ctx context.Context, key string) error {
	defer c.forget(key)
	return c.failed("deleting", key, c.server.delete(ctx, key))
}

func (c *Cache[V]) encode(value V) (string, error) {
	encoded, err := c.codec.Encode(value)
	if err != nil {
		return "", fmt.Errorf("the value does not encode: %w", err)
	}
	data := string(encoded)
	if strings.HasPrefix(data, leaseMark) {
		return "", fmt.Errorf("the value's encoding begins with %q, which marks a lease: use a codec that frames it", leaseMark)
	}
	return data, nil
}
