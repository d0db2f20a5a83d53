package vergeredis

import (
	"context"
	"crypto/rand"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/redis/rueidis"
)

// leaseMark begins every lease, and no value. It is not UTF-8, so no text begins with it.
const leaseMark = "\xffverge-lease:"

// The server tracks the keys that a script reads, as it does for plain commands.
// Each script touches one key, so it runs on one node of a cluster.
var (
	readScript = rueidis.NewLuaScript(`
return {redis.call('PTTL', KEYS[1]), redis.call('GET', KEYS[1])}`)

	// ARGV: the lease mark, a new lease, its TTL, and optionally a value to displace.
	claimScript = rueidis.NewLuaScript(`
local data = redis.call('GET', KEYS[1])
if not data or data == ARGV[4] then
	data = ARGV[2]
	redis.call('SET', KEYS[1], data, 'PX', ARGV[3])
elseif data:sub(1, #ARGV[1]) == ARGV[1] and redis.call('PTTL', KEYS[1]) < tonumber(ARGV[3]) then
	redis.call('PEXPIRE', KEYS[1], ARGV[3])
end
return {redis.call('PTTL', KEYS[1]), data}`)

	// ARGV: a lease, then the command to run on the key if it still holds that lease.
	settleScript = rueidis.NewLuaScript(`
if redis.call('GET', KEYS[1]) ~= ARGV[1] then
	return 0
end
redis.call(ARGV[2], KEYS[1], unpack(ARGV, 3))
return 1`)
)

// A server is Redis as the cache sees it: keys without their prefix, and every wait bounded.
type server struct {
	link
	prefix   string
	leaseTTL time.Duration
}

// A record is what a key held on the server.
type record struct {
	data   string
	exists bool
	asked  time.Time     // no later than the server's reading of ttl
	ttl    time.Duration // the largest Duration if the key does not expire
}

func (r record) isLease() bool { return strings.HasPrefix(r.data, leaseMark) }

func (s *server) read(ctx context.Context, key string) (record, error) {
	return s.fetch(ctx, readScript, key)
}

// claim is read, but returns a lease with its full time if key has no value, or has the one to displace.
func (s *server) claim(ctx context.Context, key string, displace ...string) (record, error) {
	args := []string{leaseMark, leaseMark + rand.Text(), milliseconds(s.leaseTTL)}
	return s.fetch(ctx, claimScript, key, append(args, displace...)...)
}

func (s *server) fetch(ctx context.Context, script *rueidis.Lua, key string, args ...string) (record, error) {
	r := record{asked: time.Now(), ttl: math.MaxInt64}
	reply, err := s.run(ctx, script, key, args).ToArray()
	if err != nil {
		return r, err
	}
	if len(reply) != 2 {
		return r, fmt.Errorf("the server's reply has %d parts, not 2", len(reply))
	}
	if reply[1].IsNil() {
		return r, nil
	}
	ttl, err := reply[0].AsInt64()
	if err != nil {
		return r, err
	}
	// -1 is a key with no expiry, and -2 one that has just expired.
	if ttl != -1 && ttl < r.ttl.Milliseconds() {
		r.ttl = time.Duration(ttl) * time.Millisecond
	}
	r.data, err = reply[1].ToString()
	r.exists = true
	return r, err
}

// fill puts data in place of lease, and reports whether the lease was still there.
func (s *server) fill(ctx context.Context, key, lease, data string, ttl time.Duration) (bool, error) {
	return s.run(ctx, settleScript, key, append([]string{lease, "SET"}, setArgs(data, ttl)...)).AsBool()
}

// release removes lease, if it is still there.
func (s *server) release(ctx context.Context, key, lease string) error {
	return s.run(ctx, settleScript, key, []string{lease, "DEL"}).Error()
}

func (s *server) set(ctx context.Context, key, data string, ttl time.Duration) error {
	return s.command(ctx, "SET", key, setArgs(data, ttl)...)
}

func (s *server) delete(ctx context.Context, key string) error {
	return s.command(ctx, "DEL", key)
}

func setArgs(data string, ttl time.Duration) []string {
	if ttl == 0 {
		return []string{data}
	}
	return []string{data, "PX", milliseconds(ttl)}
}

// milliseconds returns at least 1, as the server refuses a TTL of 0.
func milliseconds(d time.Duration) string { return strconv.FormatInt(max(1, d.Milliseconds()), 10) }

func (s *server) command(ctx context.Context, name, key string, args ...string) error {
	return s.await(ctx, func(ctx context.Context, client rueidis.Client) rueidis.RedisResult {
		return client.Do(ctx, client.B().Arbitrary(name).Keys(s.prefix+key).Args(args...).Build())
	}).Error()
}

func (s *server) run(ctx context.Context, script *rueidis.Lua, key string, args []string) rueidis.RedisResult {
	return s.await(ctx, func(ctx context.Context, client rueidis.Client) rueidis.RedisResult {
		return script.Exec(ctx, client, []string{s.prefix + key}, args)
	})
}
