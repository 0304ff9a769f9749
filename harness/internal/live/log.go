package live

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"hasse/internal/crash"
)

// A log keeps its first headSize bytes and its last tailSize.
const (
	headSize = 8 << 20
	tailSize = 1 << 20
	// endSize is as much of it as a message may show.
	endSize = 2 << 10
)

// logFile is a node's log on the harness's disk.
type logFile struct {
	mu   sync.Mutex
	file *os.File // nil once closed
	size int64    // of all that the node wrote
	tail []byte   // what follows the head
	last []byte   // the last endSize bytes
	err  error
}

// keepLog copies the stream to a new file. It never stops reading, so that a
// full disk cannot stall the node.
func keepLog(path string, stream io.Reader) (*logFile, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("writing a node's log: %w", err)
	}
	l := &logFile{file: file}
	go crash.Guarded(func() { _, _ = io.Copy(l, stream) })() // ends with the container
	return l, nil
}

func (l *logFile) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	head := p[:min(int64(len(p)), max(0, headSize-l.size))]
	l.size += int64(len(p))
	if l.file != nil && l.err == nil && len(head) > 0 {
		_, l.err = l.file.Write(head)
	}
	if l.tail = append(l.tail, p[len(head):]...); len(l.tail) > 2*tailSize {
		l.tail = append(l.tail[:0], l.tail[len(l.tail)-tailSize:]...)
	}
	l.last = append(l.last, p[max(0, len(p)-endSize):]...)
	l.last = l.last[max(0, len(l.last)-endSize):]
	return len(p), nil
}

func (l *logFile) end() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.last)
}

// logEnd returns the clause with which a message about a node shows its log.
func logEnd(log string) string {
	if log = strings.TrimSpace(strings.ToValidUTF8(log, "\ufffd")); log == "" {
		return "; its log is empty"
	}
	lines := strings.Split(log, "\n")
	return "; its log ends:\n" + strings.Join(lines[max(0, len(lines)-12):], "\n")
}

func (l *logFile) close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	tail := l.tail[max(0, len(l.tail)-tailSize):]
	if left := l.size - headSize - int64(len(tail)); left > 0 {
		tail = append(fmt.Appendf(nil, "\n[hasse left out %d bytes of this log]\n", left), tail...)
	}
	if l.err == nil {
		_, l.err = l.file.Write(tail)
	}
	err := errors.Join(l.err, l.file.Close())
	if l.file = nil; err != nil {
		return fmt.Errorf("writing a node's log: %w", err)
	}
	return nil
}
