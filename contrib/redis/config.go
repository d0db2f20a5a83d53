package vergeredis

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/rueidis"

	"github.com/verge/verge"
)

const (
	defaultTimeout  = 500 * time.Millisecond
	defaultLeaseTTL = time.Minute
	defaultLocalTTL = 5 * time.Minute
	defaultPingWait = 3 * time.Second
)

// Config describes a cache. Client.InitAddress and Local.Capacity are required.
// Its functions must be safe for concurrent use.
type Config[V any] struct {
	// Client says where the server is, and how to log in. A cluster is recognized
	// from any of its addresses. The cache makes a client of its own, and refuses
	// options that would defeat tracking.
	//
	// An idle connection is pinged every Client.Dialer.KeepAlive (1 s), and given up
	// after Client.ConnWriteTimeout, whose default here is 3 s, or Timeout if longer.
	Client rueidis.ClientOption

	// Local describes the cache of local copies. Its TTL bounds their age, and is
	// 5 minutes by default. OnRemove, RefreshAfter and Now cannot be set, and its
	// Weigher and Observer must not use the cache.
	Local verge.Config[string, V]

	// Prefix is put before each key on the server.
	Prefix string

	// Codec turns values into bytes and back. The default is [JSON].
	Codec Codec[V]

	// TTL, if not 0, is how long a value lives on the server after Set or a load.
	TTL time.Duration

	// Timeout bounds each wait for the server, reconnecting included. The default is 500 ms.
	Timeout time.Duration

	// LeaseTTL is how long a load may take and still be stored. The default is a minute.
	LeaseTTL time.Duration

	// StartOffline makes New succeed when no server answers, and go on connecting in
	// the background. A server that refuses the login or tracking is still an error.
	StartOffline bool

	// OnError is told of the faults that GetOrLoad works around and does not return.
	OnError func(error)
}

func (c *Config[V]) validate() error {
	client := &c.Client
	for _, rule := range []struct {
		broken  bool
		message string
	}{
		{len(client.InitAddress) == 0, "Client.InitAddress is empty: give the host:port of a server"},
		{client.DisableCache, "Client.DisableCache turns tracking off: leave it unset"},
		{client.AlwaysRESP2, "Client.AlwaysRESP2 leaves no way to receive invalidations: leave it unset"},
		{client.DisableAutoPipelining, "Client.DisableAutoPipelining leaves invalidations unread: leave it unset"},
		{client.OnInvalidations != nil, "Client.OnInvalidations is the cache's to set: leave it unset"},
		{client.ClientTrackingOptions != nil, "Client.ClientTrackingOptions is the cache's to set: leave it unset"},
		{client.SendToReplicas != nil, "Client.SendToReplicas would let reads miss earlier writes: leave it unset"},
		{client.ReplicaOnly, "Client.ReplicaOnly allows no writes: leave it unset"},
		{client.Dialer.KeepAlive < 0, "Client.Dialer.KeepAlive is negative, so a dead connection would go unnoticed: use 0 or more"},
		{client.ConnWriteTimeout < 0, "Client.ConnWriteTimeout is negative, so a dead connection would go unnoticed: use 0 or more"},
		{c.Local.OnRemove != nil, "Local.OnRemove would hold up invalidations: leave it unset"},
		{c.Local.RefreshAfter != 0, "Local.RefreshAfter has no use, as the server says when a copy is stale: leave it unset"},
		{c.Local.Now != nil, "Local.Now would let copies outlive their keys: leave it unset"},
		{c.TTL < 0, "TTL is negative: use 0 for no expiry"},
		{c.Timeout < 0, fmt.Sprint("Timeout is negative: use 0 for ", defaultTimeout)},
		{c.LeaseTTL < 0, fmt.Sprint("LeaseTTL is negative: use 0 for ", defaultLeaseTTL)},
	} {
		if rule.broken {
			return errors.New(rule.message)
		}
	}
	return nil
}

func (c *Config[V]) setDefaults() {
	c.Timeout = cmp.Or(c.Timeout, defaultTimeout)
	c.LeaseTTL = cmp.Or(c.LeaseTTL, defaultLeaseTTL)
	c.Local.TTL = cmp.Or(c.Local.TTL, defaultLocalTTL)
	if c.Codec == nil {
		c.Codec = JSON[V]{}
	}
	c.Client.InitAddress = slices.Clone(c.Client.InitAddress) // the client may shuffle it
	c.Client.ConnWriteTimeout = cmp.Or(c.Client.ConnWriteTimeout, max(defaultPingWait, c.Timeout))
	// One connection a node: the server invalidates a key once for each that read it.
	c.Client.PipelineMultiplex = cmp.Or(c.Client.PipelineMultiplex, -1)
}
