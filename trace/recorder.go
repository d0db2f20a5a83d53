package trace

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/verge/verge"
)

const (
	batchSize = 1024
	backlog   = 256 // batches that may wait for the writer
)

// A Recorder writes the lookups of a running cache to a file that [NewReader]
// and verge sim recognize. Set it as the Observer of one cache.
//
// The file holds weights and hashes, never keys. The hashes are encrypted under
// a secret that is not stored, so no one can test a guess at a key against
// them, or match two recordings.
//
// A goroutine of the recorder's own does the writing. If that falls behind or
// fails, lookups are dropped and counted: the cache never waits for it.
type Recorder struct {
	sampleRate float64

	mu     sync.Mutex
	batch  []verge.Access
	closed bool

	full, spare chan []verge.Access
	done        chan struct{}

	recorded, lost atomic.Int64
	failure        atomic.Pointer[error]
}

// RecorderStats counts sampled lookups. Those still on their way to the writer are in neither count.
type RecorderStats struct {
	Recorded int64
	Lost     int64 // dropped because the writer was slow or had failed
	Err      error // the writer's failure, if any
}

// NewRecorder starts a recording of this share of the keys, above 0 and at most 1.
// Choose it so that the smallest cache you will simulate, times the rate, is
// 1,000 entries or more. The recorder buffers its writes, and must be closed.
func NewRecorder(w io.Writer, sampleRate float64) (*Recorder, error) {
	if w == nil {
		return nil, errors.New("trace: the recorder's writer is nil")
	}
	if valid := sampleRate > 0 && sampleRate <= 1; !valid {
		return nil, fmt.Errorf("trace: sampleRate is %v: must be above 0 and at most 1", sampleRate)
	}
	s, err := newScribe()
	if err != nil {
		return nil, err
	}
	r := &Recorder{
		sampleRate: sampleRate,
		batch:      make([]verge.Access, 0, batchSize),
		full:       make(chan []verge.Access, backlog),
		spare:      make(chan []verge.Access, backlog),
		done:       make(chan struct{}),
	}
	go r.write(w, s)
	return r, nil
}

// SampleRate implements [verge.Observer].
func (r *Recorder) SampleRate() float64 { return r.sampleRate }

// Observe implements [verge.Observer]. After Close it does nothing.
func (r *Recorder) Observe(access verge.Access) {
	if !isLookup(access) && access.Kind != verge.AccessWrite {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	if len(r.batch) == cap(r.batch) && !r.handOver() {
		if isLookup(access) {
			r.lost.Add(1)
		}
		return
	}
	r.batch = append(r.batch, access)
}

// handOver starts a new batch, unless the writer has no room for the old one.
func (r *Recorder) handOver() bool {
	select {
	case r.full <- r.batch:
	default:
		return false
	}
	select {
	case r.batch = <-r.spare:
	default:
		r.batch = make([]verge.Access, 0, batchSize)
	}
	return true
}

func isLookup(access verge.Access) bool {
	return access.Kind == verge.AccessHit || access.Kind == verge.AccessMiss
}

// Stats may be called at any time. After Close, the counts add up to every lookup observed.
func (r *Recorder) Stats() RecorderStats {
	stats := RecorderStats{Recorded: r.recorded.Load(), Lost: r.lost.Load()}
	if err := r.failure.Load(); err != nil {
		stats.Err = *err
	}
	return stats
}

// Close ends the recording, waits for the writer to take the rest of it, and
// returns the writer's failure, if any. It does not close the writer. The cache
// may stay in use, and Close may be called again.
func (r *Recorder) Close() error {
	r.mu.Lock()
	if !r.closed {
		r.closed = true
		close(r.full)
	}
	r.mu.Unlock()
	<-r.done
	return r.Stats().Err
}
