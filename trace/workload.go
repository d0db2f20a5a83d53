package trace

import (
	"io"
	"math/rand/v2"
)

// A Workload is a synthetic trace, the same on every run.
type Workload struct {
	Name    string
	Summary string // one line
	// Capacities are sizes of cache at which policies differ on this workload.
	Capacities []int64

	requests int
	start    func(*rand.Rand) pattern
}

// A pattern returns the key of request i. It is called with 0, 1, 2 and so on.
type pattern func(i int) uint64

// Workloads returns the built-in workloads: zipf, scan, loop and phases.
func Workloads() []Workload {
	return []Workload{
		{"zipf", "a few of 100,000 keys are very popular, and stay so", []int64{500, 2000, 8000}, 300_000, zipf},
		{"scan", "2,000 hot keys, interrupted by scans of keys that never return", []int64{1000, 2000, 4000}, 300_000, scan},
		{"loop", "5,000 keys in the same order, again and again", []int64{1000, 2500, 4500}, 300_000, loop},
		{"phases", "popularity, recency and a loop take turns, each time on new keys", []int64{1000, 2000, 4000}, 600_000, phases},
	}
}

// Open returns the workload's requests from the start.
func (w Workload) Open() Source {
	if w.start == nil {
		return &generator{}
	}
	return &generator{pattern: w.start(rand.New(rand.NewPCG(1, 2))), length: w.requests}
}

type generator struct {
	pattern      pattern
	done, length int
}

func (g *generator) Read(batch []Request) (int, error) {
	if g.done == g.length {
		return 0, io.EOF
	}
	batch = batch[:min(len(batch), g.length-g.done)]
	for i := range batch {
		batch[i] = Request{Key: g.pattern(g.done)}
		g.done++
	}
	return len(batch), nil
}

func zipf(random *rand.Rand) pattern {
	ranks := rand.NewZipf(random, 1.01, 1, 100_000-1)
	return func(int) uint64 { return ranks.Uint64() }
}

func scan(random *rand.Rand) pattern {
	const hot, calm, period = 2000, 10_000, 15_000
	return func(i int) uint64 {
		if i%period < calm {
			return random.Uint64N(hot)
		}
		return uint64(hot + i)
	}
}

func loop(*rand.Rand) pattern {
	return func(i int) uint64 { return uint64(i % 5000) }
}

// recency draws from a window that slides on, so that a key's past popularity misleads.
func recency(random *rand.Rand) pattern {
	const window, requestsPerKey = 1500, 4
	return func(i int) uint64 { return uint64(i/requestsPerKey) + random.Uint64N(window) }
}

func phases(random *rand.Rand) pattern {
	const length = 100_000
	turns := []pattern{zipf(random), recency(random), loop(random)}
	return func(i int) uint64 {
		phase := i / length
		return uint64(phase)<<32 | turns[phase%len(turns)](i%length)
	}
}
