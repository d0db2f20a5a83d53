package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/verge/verge/internal/codec"
)

const (
	magic   = "\x89VERGE\r\n"
	version = 1

	// A frame is closed once it reaches frameBytes, so it holds at most that and one entry.
	frameBytes    = 64 << 10
	maxFrameBytes = 2 * (frameBytes + codec.MaxBytes)
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Each frame's checksum covers all lengths and payloads so far, so a frame that
// is lost, repeated or moved is noticed too.
type frameWriter struct {
	w   io.Writer
	sum uint32
}

func (f *frameWriter) start() error {
	_, err := f.w.Write(binary.LittleEndian.AppendUint32([]byte(magic), version))
	return err
}

func (f *frameWriter) write(payload []byte) error {
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(payload)))
	f.sum = crc32.Update(crc32.Update(f.sum, castagnoli, length), castagnoli, payload)
	for _, part := range [][]byte{length, payload, binary.LittleEndian.AppendUint32(nil, f.sum)} {
		if _, err := f.w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

type frameReader struct {
	r      io.Reader
	sum    uint32
	offset int64
	buffer bytes.Buffer
}

// take returns the next n bytes, until the next call. Its buffer grows only as
// they arrive, so a false length allocates nothing.
func (f *frameReader) take(n int64) ([]byte, error) {
	f.buffer.Reset()
	got, err := io.CopyN(&f.buffer, f.r, n)
	f.offset += got
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the snapshot is truncated at byte %d: %w", f.offset, io.ErrUnexpectedEOF)
	}
	return f.buffer.Bytes(), err
}

func (f *frameReader) start() error {
	head, err := f.take(int64(len(magic)) + 4)
	if n := min(len(head), len(magic)); string(head[:n]) != magic[:n] {
		return errors.New("this is not a verge snapshot")
	}
	if err != nil {
		return err
	}
	if found := binary.LittleEndian.Uint32(head[len(magic):]); found > version {
		return fmt.Errorf("the snapshot has format version %d, newer than the %d that this release reads: upgrade verge", found, version)
	} else if found == 0 {
		return f.damaged("its format version is 0")
	}
	return nil
}

// read returns the next payload, until the next call.
func (f *frameReader) read() ([]byte, error) {
	head, err := f.take(4)
	if err != nil {
		return nil, err
	}
	f.sum = crc32.Update(f.sum, castagnoli, head)
	length := binary.LittleEndian.Uint32(head)
	if length > maxFrameBytes {
		return nil, f.damaged(fmt.Sprintf("a frame claims %d bytes, above the limit of %d", length, maxFrameBytes))
	}
	body, err := f.take(int64(length) + 4)
	if err != nil {
		return nil, err
	}
	f.sum = crc32.Update(f.sum, castagnoli, body[:length])
	if f.sum != binary.LittleEndian.Uint32(body[length:]) {
		return nil, f.damaged("a checksum does not match")
	}
	return body[:length], nil
}

func (f *frameReader) end() error {
	_, err := io.ReadFull(f.r, make([]byte, 1))
	if err == nil {
		return f.damaged("other data follows its end")
	} else if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (f *frameReader) damaged(how string) error {
	return fmt.Errorf("the snapshot is damaged at or before byte %d: %s", f.offset, how)
}
