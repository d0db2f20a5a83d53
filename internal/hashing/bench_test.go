package hashing

import (
	"testing"
)

// BenchmarkHash shows what reading a key directly gains over maphash.
func BenchmarkHash(b *testing.B) {
	benchmarkHash(b, "string", "user:123456789012")
	benchmarkHash(b, "integer", uint64(123456789012))
}

func benchmarkHash[K comparable](b *testing.B, name string, key K) {
	for way, hasher := range map[string]Hasher[K]{"direct": New[K](nil), "maphash": {}} {
		b.Run(name+"/"+way, func(b *testing.B) {
			for b.Loop() {
				hasher.Hash(key)
			}
		})
	}
}
