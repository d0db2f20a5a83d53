// Package trace reads, records and invents streams of cache requests.
//
// A [Reader] decodes a trace file, a [Recorder] writes one from a running
// cache, and [Workloads] lists synthetic ones. docs/traces.md describes the
// formats, how they are told apart, and their limits.
package trace

// A Request asks for one object.
type Request struct {
	// Key names the object. A key that a file spells as a plain decimal number
	// is that number; other text becomes a hash that is the same on every run.
	Key uint64
	// Size is 0 where the trace has no sizes.
	Size int64
}

// A Source is a stream of requests.
type Source interface {
	// Read fills the start of batch. As with [io.Reader], it may return
	// requests together with an error, and the error at the end is io.EOF.
	Read(batch []Request) (n int, err error)
}
