package trace_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/verge/verge/trace"
)

// check reads the start of any content twice: whole, and a byte at a time, as a
// pipe may give it. The results must agree, and an error must name the file.
func check(t *testing.T, content string, options trace.Options) {
	if options.Validate() != nil {
		return
	}
	read := func(r io.Reader) ([]trace.Request, error) {
		reader, err := trace.NewReader(r, "name", options)
		if err != nil {
			return nil, err
		}
		defer reader.Close()
		batch := make([]trace.Request, 2000)
		n, err := reader.Read(batch)
		if summary := reader.Summary(); summary.Requests != int64(n) || strings.ContainsAny(summary.String(), "\n\x1b") {
			t.Errorf("after %d requests the summary is %q", n, summary)
		}
		if n == 0 && (err == nil || errors.Is(err, io.EOF)) {
			t.Errorf("no requests, and the error is %v", err)
		}
		if slices.ContainsFunc(batch[:n], func(r trace.Request) bool { return r.Size < 0 }) {
			t.Error("a size is negative")
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return batch[:n], err
	}
	whole, err := read(strings.NewReader(content))
	piped, pipeErr := read(iotest.OneByteReader(strings.NewReader(content)))
	if (err == nil) != (pipeErr == nil) || err == nil && !slices.Equal(whole, piped) {
		t.Errorf("%d requests and %v, but from a pipe %d and %v", len(whole), err, len(piped), pipeErr)
	}
	if err != nil && !strings.HasPrefix(err.Error(), "name: ") {
		t.Errorf("%q does not name the file", err)
	}
}

func fuzzFormat(f *testing.F, format string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
		f.Add(seed[:len(seed)*2/3])
	}
	f.Fuzz(func(t *testing.T, content string) { check(t, content, as(format)) })
}

func FuzzText(f *testing.F) {
	fuzzFormat(f, "text", "A\nB\r\n*\r\r007\n18446744073709551616", inUTF16(binary.BigEndian, "\ufeffa\n𝄞\n"))
}

func FuzzARC(f *testing.F) {
	fuzzFormat(f, "arc", "1 2 0 0\n3 0 0 1\n", "18446744073709551615 1 0 0\n0 1048576 0 0\n")
}

func FuzzInt32(f *testing.F) { fuzzFormat(f, "int32be", encode[uint32](binary.BigEndian, 1, 2)) }

func FuzzInt64(f *testing.F) { fuzzFormat(f, "int64be", encode[uint64](binary.BigEndian, 1, 1<<63)) }

func FuzzOracleGeneral(f *testing.F) {
	_, oracle, _, _ := sizedFiles(2)
	fuzzFormat(f, "oracle-general", oracle)
}

func FuzzVSCSI(f *testing.F) {
	_, _, vscsi1, vscsi2 := sizedFiles(2)
	fuzzFormat(f, "vscsi", vscsi1, vscsi2)
}

func FuzzRecording(f *testing.F) { fuzzFormat(f, "recording", load(f, fixture)) }

func FuzzDetection(f *testing.F) {
	_, oracle, vscsi, _ := sizedFiles(16)
	packed := archives(f)
	fuzzFormat(f, "", oracle, vscsi, packed["gzip"], packed["zstd"], packed["xz"], "key;n\na;1\n", "1 2 0 0\n", "a\nb\n")
}

func FuzzCSV(f *testing.F) {
	for i, seed := range []string{
		"Title\n\ntime,key,size\n(s),,-\n1,\"a\"\"\nb\",5.0\nTotal,,5\n",
		"sep=;\n#key;size\n1;2\n;\nkey;size\n",
		"# a b\n 1  \"2 3\"\n",
		"a\t\"b",
	} {
		f.Add(seed, "", "", "", "")
		f.Add(seed, "key", "size", "", "yes")
		f.Add(seed, "2", fmt.Sprint(i), ", \t;"[i:i+1], "no")
	}
	f.Fuzz(func(t *testing.T, content, key, size, delimiter, header string) {
		check(t, content, trace.Options{Format: "csv", KeyColumn: key, SizeColumn: size, Delimiter: delimiter, Header: header})
	})
}
