//go:build !linux

package server

import "syscall"

// limitStall leaves stalled connections to TCP's own timeouts.
func limitStall(_, _ string, _ syscall.RawConn) error { return nil }
