package wire

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// MaxFrame is the largest frame that Hasse reads from a peer or a file.
const MaxFrame = 64 << 20

// AppendFrame appends payload with its length in front.
func AppendFrame(b, payload []byte) []byte { return append(AppendNat(b, len(payload)), payload...) }

// Frames reads a stream of frames.
type Frames struct {
	in    *bufio.Reader
	limit uint64
	buf   []byte
}

// NewFrames returns a reader that refuses frames above limit bytes.
func NewFrames(r io.Reader, limit int) *Frames {
	return &Frames{in: bufio.NewReaderSize(r, 32<<10), limit: uint64(limit)}
}

// Next returns the next payload, which is valid until the following call.
// The error is io.EOF only between frames.
func (f *Frames) Next() ([]byte, error) {
	size, err := binary.ReadUvarint(f.in)
	if err != nil {
		return nil, err
	}
	if size > f.limit {
		return nil, fmt.Errorf("%w: a frame of %d bytes, above the limit of %d", ErrMalformed, size, f.limit)
	}
	// Grow with the bytes that arrive, not with the length that was claimed.
	f.buf = f.buf[:0]
	for left := int(size); left > 0; {
		have, chunk := len(f.buf), min(left, 1<<20)
		f.buf = slices.Grow(f.buf, chunk)[:have+chunk]
		if _, err := io.ReadFull(f.in, f.buf[have:]); err == io.EOF {
			return nil, io.ErrUnexpectedEOF
		} else if err != nil {
			return nil, err
		}
		left -= chunk
	}
	return f.buf, nil
}
