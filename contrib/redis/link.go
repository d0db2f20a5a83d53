package vergeredis

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/redis/rueidis"
)

// redialEvery is the pause between attempts at a first connection.
const redialEvery = 500 * time.Millisecond

// An invalidator is told of the keys that the server no longer tracks.
type invalidator interface {
	invalidated(key string)
	reset()
}

// tracked returns option, changed to tell to of changes to the keys that were read.
func tracked(option rueidis.ClientOption, prefix string, to invalidator) rueidis.ClientOption {
	// Every read is tracked. NOLOOP would spare us word of our own writes, but the
	// server would also keep quiet about keys that it evicts during our commands.
	option.ClientTrackingOptions = []string{"OPTOUT"}
	option.OnInvalidations = func(keys []rueidis.RedisMessage) {
		if keys == nil { // a flush, or a connection that closed
			to.reset()
		}
		for _, message := range keys {
			if key, err := message.ToString(); err != nil {
				to.reset()
			} else if key, ours := strings.CutPrefix(key, prefix); ours {
				to.invalidated(key)
			}
		}
	}
	return option
}

// A link holds the client. That reconnects by itself, but can only be made while a server answers.
type link struct {
	option  rueidis.ClientOption
	timeout time.Duration

	mu     sync.RWMutex
	client rueidis.Client
	err    error // why there is no client
	closed bool
}

// open connects. If keepTrying is set and no server answers, it goes on in the background.
func (l *link) open(keepTrying bool) error {
	err := l.dial()
	var refusal *rueidis.RedisError
	if err == nil || !keepTrying || errors.As(err, &refusal) && !refusal.IsLoading() || errors.Is(err, rueidis.ErrNoCache) {
		return err
	}
	go func() {
		for err := err; err != nil && !errors.Is(err, ErrClosed); err = l.dial() {
			time.Sleep(redialEvery)
		}
	}()
	return nil
}

func (l *link) dial() error {
	if _, err := l.current(); errors.Is(err, ErrClosed) {
		return err
	}
	client, err := rueidis.NewClient(l.option)
	if err = l.adopt(client, err); err != nil && client != nil {
		client.Close()
	}
	return err
}

func (l *link) adopt(client rueidis.Client, err error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.closed:
	case err != nil:
		l.err = fmt.Errorf("connecting to %s: %w", strings.Join(l.option.InitAddress, ", "), err)
	default:
		l.client, l.err = client, nil
	}
	return l.err
}

func (l *link) current() (rueidis.Client, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.client, l.err
}

func (l *link) close() {
	l.mu.Lock()
	client := l.client
	l.client, l.err, l.closed = nil, ErrClosed, true
	l.mu.Unlock()
	if client != nil {
		client.Close()
	}
}

// await returns within the timeout. The client alone does not: it ignores the
// context while its queue is full, or while it waits for another caller's dial.
func (l *link) await(ctx context.Context, send func(context.Context, rueidis.Client) rueidis.RedisResult) rueidis.RedisResult {
	client, err := l.current()
	if err != nil {
		return rueidis.NewErrorResult(err)
	}
	ctx, cancel := context.WithTimeout(ctx, l.timeout)
	defer cancel()
	done := make(chan rueidis.RedisResult, 1)
	go func() { done <- send(ctx, client) }()
	select {
	case result := <-done:
		return result
	case <-ctx.Done():
		return rueidis.NewErrorResult(fmt.Errorf("no reply from the server: %w", ctx.Err()))
	}
}
