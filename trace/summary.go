package trace

import (
	"fmt"
	"strings"
)

// A Summary says what a [Reader] has read, and how.
type Summary struct {
	Name     string // as given to [NewReader]
	Format   string // one of [Formats]
	Requests int64
	HasSizes bool

	// SampleRate is the share of keys that a recording holds, and 1 for other
	// formats. A cache of that share of a capacity stands for the whole.
	SampleRate float64
	// Lost counts the requests that a recorder had to drop.
	Lost int64

	how   string // compression, encoding, layout
	notes string // what was skipped or is in doubt, each with its separator
}

// String returns one line for a person to read, with all that was guessed, skipped or lost.
func (s Summary) String() string {
	noun := "requests"
	if s.Requests == 1 {
		noun = "request"
	}
	return fmt.Sprintf("%s: read %d %s as %s%s%s", s.Name, s.Requests, noun, s.Format, s.how, s.notes)
}

func (s *Summary) addHow(detail string) {
	if detail != "" {
		s.how += ", " + detail
	}
}

func (s *Summary) addNotes(notes ...string) {
	if len(notes) > 0 {
		s.notes += "; " + strings.Join(notes, "; ")
	}
}
