// Package wire has the pieces of Hasse's binary formats: numbers, text,
// values, frames and batched writes. It does not know what they carry.
package wire

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed says that bytes do not follow the format.
var ErrMalformed = errors.New("malformed data")

// Reader decodes untrusted bytes. After the first fault it returns zeros, so
// a decoder reads every field and asks Done once.
type Reader struct {
	rest []byte
	bad  bool
}

// NewReader returns a Reader of b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Reject marks the input as malformed.
func (r *Reader) Reject() { r.bad, r.rest = true, nil }

// More reports whether there is input left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Done returns ErrMalformed unless all input was read without fault.
func (r *Reader) Done() error {
	if r.bad || r.More() {
		return ErrMalformed
	}
	return nil
}

// Uint reads what binary.AppendUvarint wrote.
func (r *Reader) Uint() uint64 {
	if len(r.rest) > 0 && r.rest[0] < 0x80 {
		v := r.rest[0]
		r.rest = r.rest[1:]
		return uint64(v)
	}
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.Reject()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads what binary.AppendVarint wrote.
func (r *Reader) Int() int64 {
	u := r.Uint()
	return int64(u>>1) ^ -int64(u&1)
}

// Nat reads what AppendNat wrote, and rejects a number above limit.
func (r *Reader) Nat(limit int64) int64 {
	v := r.Uint()
	if v > uint64(limit) {
		r.Reject()
		return 0
	}
	return int64(v)
}

// Count reads the length of a list. Every item takes a byte or more, so a
// forged length cannot make the caller allocate much more than the input.
func (r *Reader) Count() int {
	n := r.Uint()
	if n > uint64(len(r.rest)) {
		r.Reject()
		return 0
	}
	return int(n)
}

// Bool reads what AppendBool wrote.
func (r *Reader) Bool() bool { return r.Nat(1) == 1 }

// Text reads what AppendText wrote.
func (r *Reader) Text() string {
	n := r.Count()
	s := string(r.rest[:n])
	r.rest = r.rest[n:]
	return s
}

// AppendNat appends a number that is not negative.
func AppendNat[N ~int | ~int64 | ~uint8 | ~uint16](b []byte, n N) []byte {
	return binary.AppendUvarint(b, uint64(n))
}

// AppendBool appends a truth value.
func AppendBool(b []byte, v bool) []byte {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}

// AppendText appends a string with its length.
func AppendText(b []byte, s string) []byte { return append(AppendNat(b, len(s)), s...) }
