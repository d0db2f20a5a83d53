// Package snapshot is the file format of Cache.Save, which docs/snapshots.md describes.
package snapshot

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"time"

	"github.com/verge/verge/internal/codec"
)

// A Record is one entry. Its times are what it had left when it was saved, in
// nanoseconds, or the largest int64 for never.
type Record[K comparable, V any] struct {
	Key                      K
	Value                    V
	Deadline, Limit, Refresh int64
}

// The header is the first frame. Its fields are part of the format.
type header struct {
	Seconds     int64
	Nanoseconds int32
	Key, Value  string
}

// Format writes and reads the snapshots of one type of cache.
type Format[K comparable, V any] struct {
	header *codec.Codec[header]
	key    *codec.Codec[K]
	value  *codec.Codec[V]
}

// For returns the format, or an error if keys or values would not survive it whole.
func For[K comparable, V any]() (f Format[K, V], err error) {
	if f.key, err = codec.ForKey[K](); err != nil {
		return f, fmt.Errorf("key type: %w", err)
	}
	if f.value, err = codec.For[V](); err != nil {
		return f, fmt.Errorf("value type: %w", err)
	}
	f.header, err = codec.For[header]()
	return f, err
}

// Write writes a snapshot that was taken at the given time.
func (f Format[K, V]) Write(w io.Writer, at time.Time, records iter.Seq[Record[K, V]]) error {
	frames := frameWriter{w: w}
	frame, err := f.header.Append(nil, header{at.Unix(), int32(at.Nanosecond()), f.key.Schema(), f.value.Schema()})
	if err != nil {
		return err
	}
	if err := frames.start(); err != nil {
		return err
	}
	full := true // the header has a frame to itself
	for record := range records {
		if full {
			if err := frames.write(frame); err != nil {
				return err
			}
			frame = frame[:0]
		}
		if frame, err = f.append(frame, record); err != nil {
			return fmt.Errorf("the entry with key %.80s: %w", fmt.Sprint(record.Key), err)
		}
		full = len(frame) >= frameBytes
	}
	if err := frames.write(frame); err != nil {
		return err
	}
	return frames.write(nil)
}

func (f Format[K, V]) append(out []byte, record Record[K, V]) ([]byte, error) {
	out, err := f.key.Append(out, record.Key)
	if err != nil {
		return nil, err
	}
	if out, err = f.value.Append(out, record.Value); err != nil {
		return nil, err
	}
	for _, left := range [...]int64{record.Deadline, record.Limit, record.Refresh} {
		out = binary.AppendUvarint(out, uint64(left+1)&math.MaxInt64) // never wraps to 0
	}
	return out, nil
}

// Read reads a snapshot to its end, and passes each record to keep with the time
// that the snapshot was taken. The records may be used only if it returns nil.
func (f Format[K, V]) Read(r io.Reader, keep func(at time.Time, record Record[K, V])) error {
	frames := frameReader{r: r}
	at, err := f.readHeader(&frames)
	if err != nil {
		return err
	}
	for {
		frame, err := frames.read()
		if err != nil {
			return err
		}
		if len(frame) == 0 {
			return frames.end()
		}
		for len(frame) > 0 {
			var record Record[K, V]
			if record, frame, err = f.decode(frame); err != nil {
				return fmt.Errorf("an entry of the snapshot before byte %d does not decode: %w", frames.offset, err)
			}
			keep(at, record)
		}
	}
}

func (f Format[K, V]) readHeader(frames *frameReader) (at time.Time, err error) {
	if err := frames.start(); err != nil {
		return at, err
	}
	frame, err := frames.read()
	if err != nil {
		return at, err
	}
	h, rest, err := f.header.Decode(frame)
	if err != nil || len(rest) > 0 {
		return at, frames.damaged("its header does not decode")
	}
	if h.Key != f.key.Schema() {
		return at, fmt.Errorf("the snapshot has keys of type %.500q, and this cache has %q", h.Key, f.key.Schema())
	}
	if h.Value != f.value.Schema() {
		return at, fmt.Errorf("the snapshot has values of type %.500q, and this cache has %q", h.Value, f.value.Schema())
	}
	return time.Unix(h.Seconds, int64(h.Nanoseconds)), nil
}

func (f Format[K, V]) decode(in []byte) (record Record[K, V], rest []byte, err error) {
	if record.Key, in, err = f.key.Decode(in); err != nil {
		return record, nil, err
	}
	if record.Value, in, err = f.value.Decode(in); err != nil {
		return record, nil, err
	}
	for _, left := range [...]*int64{&record.Deadline, &record.Limit, &record.Refresh} {
		x, n := binary.Uvarint(in)
		if n <= 0 || x > math.MaxInt64 {
			return record, nil, errTimes
		}
		*left, in = int64((x-1)&math.MaxInt64), in[n:]
	}
	return record, in, nil
}

var errTimes = errors.New("its times are cut short or out of range")
