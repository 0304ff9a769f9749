package server

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"hasse/internal/journal"
	"hasse/internal/machine"
	"hasse/internal/wire"
)

// journalLimit bounds all of a node's journals together, at several hours of full load.
// A longer run can be replayed only up to there.
const journalLimit = 8 << 30

// createJournal returns this life's journal, and the bytes left for it.
func createJournal(dir string) (*os.File, int64, error) {
	room := int64(journalLimit)
	for life := 0; ; life++ {
		path := filepath.Join(dir, journal.FileName(life))
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			file, err := os.Create(path)
			return file, room, err
		} else if err != nil {
			return nil, 0, err
		}
		room -= info.Size()
	}
}

// ReadLearned reads what a node tells its Observer, until the stream ends.
func ReadLearned(stream io.Reader, bottom machine.Value, each func(machine.Learned)) error {
	frames := wire.NewFrames(stream, wire.MaxFrame)
	for {
		frame, err := frames.Next()
		if errors.Is(err, wire.ErrMalformed) {
			return err
		} else if err != nil {
			return nil //nolint:nilerr // the node was killed, perhaps in the middle of a frame
		}
		r := wire.NewReader(frame)
		l := decodeLearned(r, bottom)
		if err := r.Done(); err != nil {
			return err
		}
		each(l)
	}
}

func appendLearned(b []byte, l machine.Learned) []byte {
	return l.Value.Append(wire.AppendNat(b, l.Rounds))
}

func decodeLearned(r *wire.Reader, bottom machine.Value) machine.Learned {
	return machine.Learned{Rounds: int(r.Nat(math.MaxInt32)), Value: bottom.Decode(r)}
}
