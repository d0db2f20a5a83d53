package trace

import (
	"math"

	"github.com/cespare/xxhash/v2"
)

// keyOf turns text into a key. A number that is spelled the one plain way stands
// for itself, so a trace has the same keys as text and in binary, while 007 is not 7.
func keyOf(text []byte) uint64 {
	if n, ok := decimal(text); ok && (text[0] != '0' || len(text) == 1) {
		return n
	}
	return xxhash.Sum64(text)
}

// decimal parses digits alone. Unlike strconv, it allocates nothing when it fails.
func decimal(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || n > math.MaxUint64/10 || n*10 > math.MaxUint64-digit {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, len(text) > 0
}
