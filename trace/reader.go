package trace

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/verge/verge/internal/unpack"
)

// Reader is the [Source] of a trace file. Its memory does not grow with the file.
type Reader struct {
	stream  *unpack.Stream
	decoder decoder
	summary Summary
	err     error
}

type input struct {
	*bufio.Reader
	summary *Summary
}

// NewReader starts to read a trace from r, which need not be seekable. The name
// appears in errors, and its extension may tell the format.
func NewReader(r io.Reader, name string, options Options) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	stream, err := unpack.Open(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	guess := "text"
	if strings.Contains(name, ".lis") {
		guess = "arc"
	}
	f, _ := formatNamed(cmp.Or(options.Format, guess))
	reader := &Reader{stream: stream, summary: Summary{Name: name, Format: f.name, SampleRate: 1}}
	reader.decoder, err = f.open(&input{bufio.NewReaderSize(stream, 64<<10), &reader.summary})
	return reader, err
}

// Read implements [Source]. A trace that is empty, cut short or malformed ends
// in an error that names the file and the place, never in io.EOF.
func (r *Reader) Read(batch []Request) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	for ; n < len(batch); n++ {
		if batch[n], err = r.decoder.next(); err != nil {
			break
		}
	}
	r.summary.Requests += int64(n)
	if err == io.EOF && r.summary.Requests == 0 {
		err = errors.New("the trace holds no requests")
	}
	if err != nil && err != io.EOF {
		err = fmt.Errorf("%s: %w", r.summary.Name, err)
	}
	r.err = err
	return n, err
}

// Summary describes the trace. Its counts are final once Read has returned io.EOF.
func (r *Reader) Summary() Summary { return r.summary }

// Close releases the decompressor. It does not close the reader given to [NewReader].
func (r *Reader) Close() error {
	r.stream.Close()
	return nil
}
