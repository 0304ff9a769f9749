//go:build !linux

package rawio

import (
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Reader returns r, since only Linux has raw calls that stay the same.
func Reader(r io.Reader) io.Reader { return r }

// Writer returns w.
func Writer(w io.Writer) io.Writer { return w }

// File is a file on a disk.
type File struct{ *os.File }

// DelayAcks does nothing here.
func DelayAcks(syscall.RawConn) {}

// Monotonic reads CLOCK_MONOTONIC, in nanoseconds.
func Monotonic() int64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // cannot fail for this clock
	return now.Nano()
}
