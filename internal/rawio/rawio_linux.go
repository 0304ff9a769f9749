package rawio

import (
	"errors"
	"io"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

type stream struct{ raw syscall.RawConn }

// Reader returns a reader of a socket, or of a pipe that is not blocking. Deadlines
// and Close work as before. Any other reader is returned as it is.
func Reader(r io.Reader) io.Reader {
	if conn, ok := r.(syscall.Conn); ok {
		if raw := nonBlocking(conn); raw != nil {
			return stream{raw}
		}
	}
	return r
}

// Writer is like Reader.
func Writer(w io.Writer) io.Writer {
	if conn, ok := w.(syscall.Conn); ok {
		if raw := nonBlocking(conn); raw != nil {
			return stream{raw}
		}
	}
	return w
}

func nonBlocking(conn syscall.Conn) syscall.RawConn {
	raw, err := conn.SyscallConn()
	flags := 0
	if err != nil || raw.Control(func(fd uintptr) { flags, err = unix.FcntlInt(fd, unix.F_GETFL, 0) }) != nil || err != nil || flags&unix.O_NONBLOCK == 0 {
		return nil
	}
	return raw
}

// transfer makes one call, and reports whether it is over or has to wait.
func transfer(call, fd uintptr, p []byte) (n int, errno syscall.Errno, over bool) {
	for errno = syscall.EINTR; errno == syscall.EINTR; {
		var count uintptr
		count, _, errno = syscall.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
		n = max(int(count), 0)
	}
	return n, errno, errno != syscall.EAGAIN
}

func (s stream) Read(p []byte) (n int, err error) {
	var errno syscall.Errno
	err = s.raw.Read(func(fd uintptr) (over bool) {
		n, errno, over = transfer(syscall.SYS_READ, fd, p)
		return over
	})
	switch {
	case err != nil:
	case errno != 0:
		err = os.NewSyscallError("read", errno)
	case n == 0 && len(p) > 0:
		err = io.EOF
	}
	return n, err
}

func (s stream) Write(p []byte) (written int, err error) {
	var errno syscall.Errno
	for written < len(p) && err == nil {
		err = s.raw.Write(func(fd uintptr) (over bool) {
			var n int
			n, errno, over = transfer(syscall.SYS_WRITE, fd, p[written:])
			written += n
			return over
		})
		if err == nil && errno != 0 {
			err = os.NewSyscallError("write", errno)
		}
	}
	return written, err
}

// File is a file on a disk. Its processor runs no other goroutine during Write or Sync.
type File struct{ *os.File }

func (f File) Write(p []byte) (int, error) {
	raw, err := f.SyscallConn()
	if err != nil {
		return 0, err
	}
	n, err := stream{raw}.Write(p)
	if failed, ok := errors.AsType[*os.SyscallError](err); ok {
		err = &os.PathError{Op: "write", Path: f.Name(), Err: failed.Err}
	}
	return n, err
}

// Sync waits until the file is on the disk.
func (f File) Sync() error {
	raw, err := f.SyscallConn()
	errno := syscall.EINTR
	for err == nil && errno == syscall.EINTR {
		err = raw.Control(func(fd uintptr) { _, _, errno = syscall.RawSyscall(syscall.SYS_FSYNC, fd, 0, 0) })
	}
	if err == nil && errno != 0 {
		err = &os.PathError{Op: "sync", Path: f.Name(), Err: errno}
	}
	return err
}

// DelayAcks has TCP acknowledge the next data late, along with more. The kernel soon
// forgets that on a connection that carries nothing back, so it is worth repeating.
func DelayAcks(raw syscall.RawConn) {
	_ = raw.Control(func(fd uintptr) { // at worst there are more packets
		var quick int32
		_, _, _ = syscall.RawSyscall6(syscall.SYS_SETSOCKOPT, fd, unix.IPPROTO_TCP, unix.TCP_QUICKACK, uintptr(unsafe.Pointer(&quick)), unsafe.Sizeof(quick), 0)
	})
}

// Monotonic reads CLOCK_MONOTONIC, in nanoseconds.
func Monotonic() int64 {
	var now unix.Timespec
	_, _, _ = syscall.RawSyscall(syscall.SYS_CLOCK_GETTIME, unix.CLOCK_MONOTONIC, uintptr(unsafe.Pointer(&now)), 0) // cannot fail for this clock
	return now.Nano()
}
