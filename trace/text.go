package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
)

type textDecoder struct {
	*bufio.Scanner
	arc        bool
	line       int
	block, end uint64
}

func openText(in *input) (decoder, error) {
	s := bufio.NewScanner(in)
	s.Buffer(nil, 16<<20)
	return &textDecoder{Scanner: s}, nil
}

func openARC(in *input) (decoder, error) {
	return &textDecoder{Scanner: bufio.NewScanner(in), arc: true}, nil
}

func (d *textDecoder) next() (Request, error) {
	for d.block == d.end {
		d.line++
		if !d.Scan() {
			return Request{}, cmp.Or(d.Err(), io.EOF)
		}
		line := bytes.TrimSpace(d.Bytes())
		if len(line) == 0 || string(line) == "*" {
			continue
		}
		if !d.arc {
			return Request{Key: keyOf(line)}, nil
		}
		first, rest, _ := bytes.Cut(line, []byte(" "))
		second, _, _ := bytes.Cut(rest, []byte(" "))
		block, ok := decimal(first)
		count, counted := decimal(second)
		if !ok || !counted {
			return Request{}, fmt.Errorf("line %d: want a first block and a block count", d.line)
		}
		d.block, d.end = block, block+count
	}
	d.block++
	return Request{Key: d.block - 1}, nil
}
