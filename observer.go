package verge

// An Observer sees every access to a sample of a cache's keys, chosen by hash.
// trace.Recorder and advisor.Advisor are observers.
type Observer interface {
	// SampleRate returns the share of keys to observe, above 0 and at most 1.
	// A cache asks once, when it is made.
	SampleRate() float64

	// Observe is called by the goroutine that made the access, outside every
	// lock. It must be safe for concurrent use, and should not block.
	Observe(Access)
}

// An Access is one use of a sampled key.
type Access struct {
	// Hash stands for the key. Even within the sample, all its bits are well mixed.
	Hash uint64
	// Weight is the entry's weight in a hit or a write, and otherwise 0.
	Weight int64
	Kind   AccessKind
}

// AccessKind says what an [Access] did. Observers should ignore kinds that they do not know.
type AccessKind uint8

const (
	// AccessHit is a lookup that found its key.
	AccessHit AccessKind = iota + 1
	// AccessMiss is a lookup that did not.
	AccessMiss
	// AccessWrite is a value written or loaded, whether or not the key was present.
	AccessWrite
	// AccessDelete is a key deleted, whether or not it was present.
	AccessDelete
)
