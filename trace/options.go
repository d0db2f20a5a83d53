package trace

import (
	"fmt"
	"strings"
)

// Options say what a file cannot tell about itself. The fields take the values
// of the flags of verge sim, which errors name. An empty field is detected.
type Options struct {
	Format     string // one of [Formats]
	KeyColumn  string // a header's name in any letter case, or a number from 1
	SizeColumn string // likewise
	Delimiter  string // one character, or comma, semicolon, tab, space or pipe
	Header     string // yes or no
}

// Validate reports options that are wrong for any file.
func (o Options) Validate() error {
	if _, ok := formatNamed(o.Format); !ok && o.Format != "" {
		return fmt.Errorf("--format: unknown format %q: use one of %s", o.Format, strings.Join(Formats(), ", "))
	}
	return nil
}
