package server

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// limitStall makes the kernel end a connection whose data goes unacknowledged.
func limitStall(_, _ string, c syscall.RawConn) error {
	return c.Control(func(fd uintptr) {
		// Without the option the link only recovers more slowly.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(stallTimeout.Milliseconds()))
	})
}
