// Package hashing turns keys into well-mixed 64-bit hashes.
package hashing

import (
	"hash/maphash"
	"reflect"
	"unsafe"
)

// The seeds are random but serve the whole process, so that two caches which
// see the same requests make the same decisions.
var (
	seed     = maphash.MakeSeed()
	wordSeed = maphash.Comparable(seed, 0)
)

const golden = 0x9e3779b97f4a7c15

// Mix scrambles x so that each bit depends on all of its bits. No two inputs
// give the same result.
func Mix(x uint64) uint64 {
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	return x ^ x>>32
}

// Position places a hash among the shards, which are ranges of positions. It
// differs from the hash so that the hashes in one shard have no bits in common.
func Position(hash uint64) uint64 { return hash * golden }

// Hasher hashes keys of one type.
type Hasher[K comparable] struct {
	custom func(K) uint64
	word   bool // K is a 64-bit integer
}

// New returns a hasher that mixes the results of custom, which may be as weak
// as the identity, or the default hasher if custom is nil.
func New[K comparable](custom func(K) uint64) Hasher[K] {
	key := reflect.Zero(reflect.TypeFor[K]())
	word := (key.CanInt() || key.CanUint()) && key.Type().Size() == 8
	return Hasher[K]{custom: custom, word: word && custom == nil}
}

// Hash returns the hash of key.
func (h *Hasher[K]) Hash(key K) uint64 {
	if unsafe.Sizeof(key) == 8 && h.word {
		return Mix(*(*uint64)(unsafe.Pointer(&key)) ^ wordSeed)
	}
	if h.custom != nil {
		return Mix(h.custom(key))
	}
	return maphash.Comparable(seed, key)
}
