package verge

import (
	"fmt"
	"io"
	"slices"

	"github.com/verge/verge/internal/outfile"
	"github.com/verge/verge/internal/snapshot"
	"github.com/verge/verge/internal/table"
	"github.com/verge/verge/policy"
)

// Save writes a snapshot of the entries and their deadlines to w, the most
// valuable first. The cache stays in use meanwhile.
//
// Keys and values may be built from numbers, strings, arrays, slices, maps,
// pointers and structs with exported fields, or have MarshalBinary and
// UnmarshalBinary methods. A type that would not be restored whole is an error.
func (c *Cache[K, V]) Save(w io.Writer) error {
	return prefixed("Save", c.save(w))
}

// SaveFile is Save to a file, which it replaces atomically: after an error or a
// crash, the old file is still whole. A new file can be read by its owner alone.
func (c *Cache[K, V]) SaveFile(path string) error {
	return prefixed("SaveFile", outfile.Stream(path, 0o600, c.save))
}

func prefixed(operation string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("verge: %s: %w", operation, err)
}

func (c *Cache[K, V]) save(w io.Writer) error {
	format, err := snapshot.For[K, V]()
	if err != nil {
		return err
	}
	ranked := make([][]*table.Entry[K, V], len(c.shards))
	longest := 0
	for i, s := range c.shards {
		ranked[i] = s.ranked()
		longest = max(longest, len(ranked[i]))
	}
	wall, now := c.clock.Wall(), c.clock.Now()
	left := func(t int64) int64 {
		if t == table.Never {
			return t
		}
		return max(0, t-now)
	}
	return format.Write(w, wall, func(yield func(snapshot.Record[K, V]) bool) {
		// Shards are alike, so entries of equal rank in each are of equal value.
		for rank := range longest {
			for _, entries := range ranked {
				if rank >= len(entries) {
					continue
				}
				e := entries[rank]
				t := e.Times()
				record := snapshot.Record[K, V]{Key: e.Key, Value: e.Value, Deadline: left(t.Deadline), Limit: left(t.Limit), Refresh: left(t.Refresh)}
				if record.Deadline > 0 && !yield(record) {
					return
				}
			}
		}
	})
}

// ranked returns the entries by their marks, which the policy has yet to see,
// and then in the policy's own order.
func (s *shard[K, V]) ranked() []*table.Entry[K, V] {
	var byMarks [policy.MaxMarks + 1][]*table.Entry[K, V]
	add := func(slot policy.Slot) bool {
		if _, used := s.entries.Hash(slot); used {
			cell := s.entries.Cell(slot)
			class := &byMarks[policy.MaxMarks-cell.Marks()]
			*class = append(*class, cell.Load())
		}
		return true
	}
	s.lock()
	defer s.unlock()
	if ranking, ok := s.policy.Instance.(policy.Ranking); ok {
		ranking.Ranked()(add)
	} else {
		for slot := range s.entries.Issued() {
			add(slot)
		}
	}
	return slices.Concat(byMarks[:]...)
}
