package rawio

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func pipe(t *testing.T) (r, w *os.File) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close(); w.Close() })
	return r, w
}

func TestMoreThanAPipeHoldsArrivesWhole(t *testing.T) {
	r, w := pipe(t)
	sent := bytes.Repeat([]byte("0123456"), 200_000)
	go func() {
		if n, err := Writer(w).Write(sent); n != len(sent) || err != nil {
			t.Errorf("wrote %d bytes: %v", n, err)
		}
		w.Close()
	}()
	if got, err := io.ReadAll(Reader(r)); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("read %d of %d bytes: %v", len(got), len(sent), err)
	}
}

func TestFailuresAreReported(t *testing.T) {
	r, w := pipe(t)
	_ = r.SetDeadline(time.Now())
	if _, err := Reader(r).Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a read past its deadline: %v", err)
	}
	r.Close()
	if _, err := Writer(w).Write([]byte("x")); !errors.Is(err, syscall.EPIPE) {
		t.Errorf("a write that nobody can read: %v", err)
	}
	if err := (File{w}).Sync(); err == nil {
		t.Error("a pipe was synced")
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "file"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := (File{file}).Write([]byte("x")); errors.Join(err, File{file}.Sync(), file.Close()) != nil || (File{file}).Sync() == nil {
		t.Errorf("a file must sync until it is closed; the write gave %v", err)
	}
}
