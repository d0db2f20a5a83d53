package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/verge/verge/trace"
)

const (
	// A long batch lets a cache stay in its core's memory for a while.
	batchLen = 1 << 16
	// The reader may be this many batches ahead of the slowest consumer.
	batchesAhead = 4
)

// A consumer is given each batch of the trace in order, and must not keep it.
type consumer func([]trace.Request)

type batch struct {
	requests []trace.Request
	unread   sync.WaitGroup // the consumers that have yet to finish with it
}

// broadcast gives the whole of source to each consumer, in a goroutine of its own.
func broadcast(ctx context.Context, source trace.Source, consumers []consumer) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var running sync.WaitGroup
	inboxes := make([]chan *batch, len(consumers))
	for i, consume := range consumers {
		inboxes[i] = make(chan *batch, batchesAhead)
		running.Go(func() {
			for b := range inboxes[i] {
				if ctx.Err() == nil {
					consume(b.requests)
				}
				b.unread.Done()
			}
		})
	}
	if err := deal(ctx, source, inboxes); err != nil {
		stop(err)
	}
	running.Wait()
	return context.Cause(ctx)
}

func deal(ctx context.Context, source trace.Source, inboxes []chan *batch) error {
	for _, inbox := range inboxes {
		defer close(inbox)
	}
	var ring [batchesAhead]batch
	for turn := 0; ; turn = (turn + 1) % len(ring) {
		b := &ring[turn]
		b.unread.Wait()
		ended, err := b.fill(ctx, source)
		if err != nil {
			return err
		}
		b.unread.Add(len(inboxes))
		for _, inbox := range inboxes {
			inbox <- b
		}
		if ended {
			return nil
		}
	}
}

func (b *batch) fill(ctx context.Context, source trace.Source) (ended bool, err error) {
	if b.requests == nil {
		b.requests = make([]trace.Request, batchLen)
	}
	filled := 0
	for filled < batchLen && err == nil {
		if ctx.Err() != nil {
			return false, context.Cause(ctx)
		}
		var n int
		n, err = source.Read(b.requests[filled:batchLen])
		filled += n
	}
	b.requests = b.requests[:filled]
	// An error that only wraps io.EOF tells of a truncated trace.
	if err == io.EOF { //nolint:errorlint // see above
		return true, nil
	}
	return false, err
}

// checkedSizes fails at the first size that the counts could not hold.
type checkedSizes struct {
	trace.Source
	total int64
}

func (s *checkedSizes) Read(batch []trace.Request) (int, error) {
	n, err := s.Source.Read(batch)
	for _, request := range batch[:n] {
		if request.Size < 0 {
			return 0, fmt.Errorf("a request has the negative size %d", request.Size)
		}
		if request.Size > math.MaxInt64-s.total {
			return 0, errors.New("the sizes add up to more than 8 EiB: check that they are in bytes")
		}
		s.total += request.Size
	}
	return n, err
}
