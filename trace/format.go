package trace

import "strings"

type format struct {
	name string
	open func(*input) (decoder, error)
}

// A decoder returns the next request, or io.EOF. Its errors name their place in the file.
type decoder interface {
	next() (Request, error)
}

var formats = []format{
	{"text", openText},
	{"arc", openARC},
	{"int32be", int32be.open},
	{"int64be", int64be.open},
}

// Formats returns the names that [Options.Format] accepts.
func Formats() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

func formatNamed(name string) (format, bool) {
	for _, f := range formats {
		if strings.EqualFold(f.name, name) {
			return f, true
		}
	}
	return format{}, false
}
