// Package fingerprint remembers evicted keys in four bytes each.
//
// A key is a 16-bit tag from its hash and a 16-bit note, in one cell of a
// bucket. A bucket is a queue of eight cells in half a cache line: adding to a
// full one forgets its oldest. So nothing is ever swept, and a key is
// remembered for about as many additions as the table has cells. About one
// unknown key in 8,000 is mistaken for a known one.
//
// Buckets divide the range of hashes evenly, and are stored in segments. When
// the table's size changes, each segment follows at its next addition, so no
// call copies more than one segment.
package fingerprint

import "math/bits"

const (
	cellsPerBucket = 8
	maxSegment     = 1 << 12 // buckets

	laneOnes  = 0x0001_0001_0001_0001
	laneSigns = laneOnes << 15
)

// Table is a lossy map from hash to note. Call Resize before Add.
type Table struct {
	segments [][]bucket // a power of two of them
	wanted   int        // buckets in each segment
}

// Resize sets the number of keys to remember. A few of the known ones may be lost.
func (t *Table) Resize(keys int) {
	buckets := (keys + cellsPerBucket - 1) / cellsPerBucket
	if t.segments == nil {
		t.segments = make([][]bucket, 1)
	}
	for buckets > maxSegment*len(t.segments) {
		t.split()
	}
	t.wanted = max(1, buckets/len(t.segments))
}

// Add remembers a hash, which must be well mixed.
func (t *Table) Add(hash uint64, note uint16) {
	segment, place := t.locate(hash)
	if len(*segment) != t.wanted {
		*segment = stretch(*segment, t.wanted)
	}
	b := &(*segment)[place*uint64(len(*segment))>>32]
	b.tags.push(tagOf(hash))
	b.notes.push(note)
}

// Take forgets a hash, and returns its note if it was known.
func (t *Table) Take(hash uint64) (note uint16, ok bool) {
	if t.segments == nil {
		return 0, false
	}
	segment, place := t.locate(hash)
	if len(*segment) == 0 {
		return 0, false
	}
	b := &(*segment)[place*uint64(len(*segment))>>32]
	cell := b.tags.find(tagOf(hash))
	if cell == cellsPerBucket {
		return 0, false
	}
	b.tags.cut(cell)
	return b.notes.cut(cell), true
}

// locate returns the segment of a hash, and its place there in units of 2^-32.
func (t *Table) locate(hash uint64) (segment *[]bucket, place uint64) {
	scaled := (hash >> 32) * uint64(len(t.segments))
	return &t.segments[scaled>>32], uint64(uint32(scaled))
}

// split halves each segment, in place.
func (t *Table) split() {
	halves := make([][]bucket, 0, 2*len(t.segments))
	for _, segment := range t.segments {
		half := len(segment) / 2
		halves = append(halves, segment[:half], segment[half:])
	}
	t.segments = halves
}

// stretch returns n buckets, each a copy of the old one that covered the middle
// of its range. A tag does not tell where in the range its key was, so some
// land where they are never found, and age out.
func stretch(old []bucket, n int) []bucket {
	stretched := make([]bucket, n)
	if len(old) > 0 {
		for i := range stretched {
			stretched[i] = old[(2*i+1)*len(old)/(2*n)]
		}
	}
	return stretched
}

// tagOf is never 0, which is the tag of an empty cell.
func tagOf(hash uint64) uint16 { return max(1, uint16(hash)) }

type bucket struct{ tags, notes lanes }

// lanes is eight 16-bit numbers, the newest in the low bits.
type lanes struct{ low, high uint64 }

func (l *lanes) push(x uint16) {
	l.low, l.high = l.low<<16|uint64(x), l.high<<16|l.low>>48
}

// find returns the first lane that holds x, or cellsPerBucket.
func (l *lanes) find(x uint16) uint {
	low, high := l.low^uint64(x)*laneOnes, l.high^uint64(x)*laneOnes
	low, high = (low-laneOnes)&^low&laneSigns, (high-laneOnes)&^high&laneSigns
	if low|high == 0 {
		return cellsPerBucket
	}
	first := uint(bits.TrailingZeros64(low))
	return (first + first/64*uint(bits.TrailingZeros64(high))) / 16
}

// cut removes a lane and returns it. The older lanes close the gap.
func (l *lanes) cut(lane uint) uint16 {
	shift := lane % 4 * 16
	newer := uint64(1)<<shift - 1
	if lane < 4 {
		x := l.low >> shift
		l.low, l.high = l.low&newer|(l.low>>16|l.high<<48)&^newer, l.high>>16
		return uint16(x)
	}
	x := l.high >> shift
	l.high = l.high&newer | l.high>>16&^newer
	return uint16(x)
}
