package table

import "github.com/verge/verge/internal/paged"

// Part is one shard's share of a table. Its methods need the shard's lock.
type Part[K comparable, V any] struct {
	free    uint32 // the first free slot plus 1, or 0
	issued  uint32
	len     int
	depth   uint8 // of its first segment
	table   *Table[K, V]
	records paged.Array[record]
}

// A record finds an entry without pointing to it, so an overwrite need not update it.
type record struct {
	hashLow, hashHigh uint32  // in halves, which need no padding
	at                address // or vacant, plus the next free slot as in Part.free
}

const vacant = 1 << 31

func (r *record) hash() uint64 { return uint64(r.hashHigh)<<32 | uint64(r.hashLow) }

// Reset makes p part number index of t, which has 1<<partBits parts, and gives
// back the memory that it had. It must hold no entries.
func (p *Part[K, V]) Reset(t *Table[K, V], index int, partBits uint8) {
	*p = Part[K, V]{table: t, depth: partBits}
	t.publish(newSegment[K, V](uint64(index)<<(64-partBits), partBits, 1))
}

// Len returns the number of entries.
func (p *Part[K, V]) Len() int { return p.len }

// Issued returns a bound that every slot in use is below.
func (p *Part[K, V]) Issued() uint32 { return p.issued }

// Hash returns the hash of the entry in slot, and whether there is one.
func (p *Part[K, V]) Hash(slot uint32) (hash uint64, used bool) {
	if slot >= p.issued {
		return 0, false
	}
	r := p.records.At(slot)
	return r.hash(), r.at < vacant
}

// Cell returns the cell of a slot that is in use.
func (p *Part[K, V]) Cell(slot uint32) Cell[K, V] {
	r := p.records.At(slot)
	return p.table.segmentOf(r.hash()).cell(r.at)
}

// NewSlot returns a slot for the next Add.
func (p *Part[K, V]) NewSlot() uint32 {
	if p.free == 0 {
		p.records.Reach(p.issued).at = vacant
		p.issued++
		return p.issued - 1
	}
	slot := p.free - 1
	p.free = p.records.At(slot).at - vacant
	return slot
}

// Add publishes e, whose key is absent and whose Slot came from NewSlot.
func (p *Part[K, V]) Add(e *Entry[K, V], hash uint64) {
	s := p.table.segmentOf(hash)
	for p.outgrows(s) || s.crowded(hash) {
		p.grow(s)
		s = p.table.segmentOf(hash)
	}
	at := s.claim(hash, 0)
	*p.records.At(e.Slot) = record{uint32(hash), uint32(hash >> 32), at}
	p.len++
	s.buckets[at/8].cells[at%8].Store(e)
}

// Remove frees a slot that is in use, and returns the entry that it last held.
func (p *Part[K, V]) Remove(slot uint32) (e *Entry[K, V], hash uint64) {
	r := p.records.At(slot)
	hash, at := r.hash(), r.at
	r.at, p.free = vacant+p.free, slot+1
	p.len--
	return p.table.segmentOf(hash).vacate(hash, at), hash
}

// outgrows judges a segment by its share of the part's entries: a count of its
// own would be one more cache line for each insert and eviction to write. Equal
// segments fall due up to a tenth apart, so that they do not all split at once.
func (p *Part[K, V]) outgrows(s *segment[K, V]) bool {
	stagger := int(s.start << p.depth >> 56)
	return p.len>>(s.depth-p.depth) >= maxLoad*len(s.buckets)-stagger
}

// grow replaces a full segment by two, or by one of twice the size.
func (p *Part[K, V]) grow(s *segment[K, V]) {
	var successors [2]*segment[K, V]
	if p.splits(s) {
		successors[0] = newSegment[K, V](s.start, s.depth+1, len(s.buckets))
		successors[1] = newSegment[K, V](s.start|1<<(63-s.depth), s.depth+1, len(s.buckets))
	} else {
		successors[0] = newSegment[K, V](s.start, s.depth, 2*len(s.buckets))
		successors[1] = successors[0]
	}
	s.successors.Store(&successors)
	s.each(func(from Cell[K, V]) {
		r := p.records.At(from.Load().Slot)
		to := successors[s.half(r.hash())]
		r.at = to.claim(r.hash(), from.Marks())
		// An overwrite may get in until the old cell is nil, so copy until none has.
		for moved := false; !moved; {
			e := from.Load()
			to.buckets[r.at/8].cells[r.at%8].Store(e)
			moved = from.bucket.cells[from.lane/8].CompareAndSwap(e, nil)
		}
	})
	p.table.publish(successors[0])
	p.table.publish(successors[1])
}

// splits reports whether s is large enough to split and would split fairly.
// Under a Hasher with many collisions it would not, and the directory would
// double without end.
func (p *Part[K, V]) splits(s *segment[K, V]) bool {
	if len(s.buckets) < fullBuckets {
		return false
	}
	const sample = 64
	var halves [2]int
	for i := 0; i < len(s.buckets) && halves[0]+halves[1] < sample; i++ {
		if e := s.buckets[i].cells[0].Load(); e != nil {
			halves[s.half(p.records.At(e.Slot).hash())]++
		}
	}
	return min(halves[0], halves[1]) >= sample/8
}
