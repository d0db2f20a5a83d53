package sim

import (
	"math/bits"
	"slices"
)

// A timeSet is a tree of bitmaps. The first level has a bit for each time, each
// further one has a bit for each word below that is not 0, and the last is one word.
type timeSet [][]uint64

// newTimeSet returns an empty set for the times below end.
func newTimeSet(end uint32) timeSet {
	var levels timeSet
	for {
		end = end/64 + 1
		if levels = append(levels, make([]uint64, end)); end == 1 {
			return levels
		}
	}
}

func (s timeSet) has(t uint32) bool { return s[0][t/64]>>(t%64)&1 != 0 }

func (s timeSet) add(t uint32) {
	for _, level := range s {
		level[t/64] |= 1 << (t % 64)
		t /= 64
	}
}

func (s timeSet) remove(t uint32) {
	for _, level := range s {
		if level[t/64] &^= 1 << (t % 64); level[t/64] != 0 {
			return
		}
		t /= 64
	}
}

// latest returns the largest time of a set that is not empty.
func (s timeSet) latest() (t uint32) {
	for _, level := range slices.Backward(s) {
		t = t*64 + uint32(bits.Len64(level[t])-1)
	}
	return t
}
