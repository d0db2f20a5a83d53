package trace

import (
	"encoding/binary"
	"fmt"
	"io"
)

// A layout is a binary format of equal records, end to end.
type layout struct {
	width  int
	decode func(record []byte) Request
}

var (
	int32be = layout{4, func(b []byte) Request { return Request{Key: uint64(binary.BigEndian.Uint32(b))} }}
	int64be = layout{8, func(b []byte) Request { return Request{Key: binary.BigEndian.Uint64(b)} }}
)

type recordDecoder struct {
	layout
	in     *input
	offset int64
}

func (l layout) open(in *input) (decoder, error) { return &recordDecoder{layout: l, in: in}, nil }

func (d *recordDecoder) next() (Request, error) {
	record, err := d.in.Peek(d.width)
	if err == io.EOF && len(record) == 0 {
		return Request{}, err
	} else if err != nil {
		return Request{}, fmt.Errorf("offset %d: the last record is cut short: %v", d.offset, err)
	}
	d.offset += int64(d.width)
	_, err = d.in.Discard(d.width)
	return d.decode(record), err
}
