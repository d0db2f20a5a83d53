package table

import (
	"math"
	"sync/atomic"
	"unsafe"
)

// Entry is a key and its value. Once it is in a table, no field of it changes.
type Entry[K comparable, V any] struct {
	Slot  uint32
	form  form
	Key   K
	Value V
}

// An entry with times is the first field of a larger struct, and its form says
// which. The cast to that struct is what lets an entry without times pay no bytes
// for them (24 in place of 48 for two words), with one table for both.
type form uint8

const (
	plain form = iota
	guarded
	expiring
	renewing
)

type expiringEntry[K comparable, V any] struct {
	Entry[K, V]
	deadline atomic.Int64
}

type renewingEntry[K comparable, V any] struct {
	expiringEntry[K, V]
	limit   int64
	refresh atomic.Int64 // complemented while a refresh is under way
}

// Never is the time of something that will not happen.
const Never = math.MaxInt64

// Times are an entry's times on its cache's clock. None is negative.
type Times struct {
	Deadline int64 // when it expires, unless it is renewed
	Limit    int64 // the latest that Deadline can be renewed to
	Refresh  int64 // when it is due for a refresh
}

// NewGuarded returns an entry with no times that is not Plain.
func NewGuarded[K comparable, V any](key K, value V) *Entry[K, V] {
	return &Entry[K, V]{Key: key, Value: value, form: guarded}
}

// NewTimed returns an entry of the smallest form that holds its times.
func NewTimed[K comparable, V any](key K, value V, times Times) *Entry[K, V] {
	if times.Deadline == times.Limit && times.Refresh == Never {
		e := &expiringEntry[K, V]{Entry: Entry[K, V]{Key: key, Value: value, form: expiring}}
		e.deadline.Store(times.Deadline)
		return &e.Entry
	}
	e := &renewingEntry[K, V]{limit: times.Limit}
	e.Entry = Entry[K, V]{Key: key, Value: value, form: renewing}
	e.deadline.Store(times.Deadline)
	e.refresh.Store(times.Refresh)
	return &e.Entry
}

// Plain reports whether e may be replaced without the shard's lock.
func (e *Entry[K, V]) Plain() bool { return e.form == plain }

// Timed reports whether e has times.
func (e *Entry[K, V]) Timed() bool { return e.form >= expiring }

func (e *Entry[K, V]) asExpiring() *expiringEntry[K, V] {
	return (*expiringEntry[K, V])(unsafe.Pointer(e))
}

func (e *Entry[K, V]) asRenewing() *renewingEntry[K, V] {
	return (*renewingEntry[K, V])(unsafe.Pointer(e))
}

// Times returns the times of e.
func (e *Entry[K, V]) Times() Times {
	switch e.form {
	case expiring:
		deadline := e.asExpiring().deadline.Load()
		return Times{deadline, deadline, Never}
	case renewing:
		r := e.asRenewing()
		refresh := r.refresh.Load()
		return Times{r.deadline.Load(), r.limit, max(refresh, ^refresh)}
	}
	return Times{Never, Never, Never}
}

// Live reports whether a timed entry is still live at now, and if so moves its
// deadline towards until. Once it has returned false it always will, even to a
// caller that read the clock earlier.
func (e *Entry[K, V]) Live(now, until int64) bool {
	deadline := &e.asExpiring().deadline
	if e.form == expiring {
		return now < deadline.Load()
	}
	for until = min(until, e.asRenewing().limit); ; {
		old := deadline.Load()
		next := max(old, until)
		if now >= old {
			next = 0
		}
		if next == old || deadline.CompareAndSwap(old, next) {
			return next != 0
		}
	}
}

// ClaimRefresh reports whether e is due for a refresh that nobody else has claimed.
func (e *Entry[K, V]) ClaimRefresh(now int64) bool {
	if e.form != renewing {
		return false
	}
	refresh := &e.asRenewing().refresh
	due := refresh.Load()
	return due >= 0 && now >= due && refresh.CompareAndSwap(due, ^due)
}

// ReleaseRefresh gives up a claim, so that the refresh can be tried again.
func (e *Entry[K, V]) ReleaseRefresh() {
	refresh := &e.asRenewing().refresh
	refresh.Store(^refresh.Load())
}
