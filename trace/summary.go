package trace

import "fmt"

// A Summary says what a [Reader] has read, and how.
type Summary struct {
	Name     string
	Format   string
	Requests int64
	HasSizes bool
	// SampleRate is the share of keys that a recording holds, and 1 for other
	// formats. A cache of that share of a capacity stands for the whole.
	SampleRate float64
}

// String returns one line for a person to read.
func (s Summary) String() string {
	return fmt.Sprintf("%s: %d requests, %s", s.Name, s.Requests, s.Format)
}
