package live

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFloodedLogKeepsItsStartAndItsEnd(t *testing.T) {
	path := filepath.Join(t.TempDir(), "n1.log")
	l, err := keepLog(path, strings.NewReader(""))
	if err != nil {
		t.Fatal(err)
	}
	noise := bytes.Repeat([]byte("noise\n"), 1<<20)
	for _, part := range [][]byte{[]byte("first\n"), noise, noise, noise, []byte("last\n")} {
		if _, err := l.Write(part); err != nil {
			t.Fatal(err)
		}
	}
	if end := logEnd(l.end()); !strings.HasSuffix(end, "noise\nlast") || len(end) > 200 {
		t.Errorf("a message would show %q", end)
	}
	if err := l.close(); err != nil {
		t.Fatal(err)
	}
	kept, err := os.ReadFile(path)
	if err != nil || len(kept) > headSize+tailSize+100 || !bytes.HasPrefix(kept, []byte("first\n")) ||
		!bytes.HasSuffix(kept, []byte("last\n")) || !bytes.Contains(kept, []byte("hasse left out")) {
		t.Errorf("%d bytes are kept; error %v", len(kept), err)
	}
}
