// Package rawio makes system calls without telling Go's scheduler. It does not know what they carry.
//
// The first ordinary call after each pause wakes the runtime's monitor thread, which
// then polls every 20 µs. In a process that only answers small messages, that costs
// a third of its time.
package rawio
