package cs451file

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"

	"hasse/internal/histfile"
	"hasse/internal/intset"
)

// row is a line that holds a set.
type row struct {
	line int
	set  intset.Set
}

func (r row) blank() bool { return r.set.Empty() }

func integers(line []byte) ([]int64, error) {
	var numbers []int64
	for word := range bytes.FieldsSeq(line) {
		n, err := strconv.ParseInt(string(word), 10, 64)
		if err != nil {
			return nil, fmt.Errorf("%.40q is not a 64-bit integer", word)
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}

func (f *Folder) readConfig(dir fs.FS, path string) ([]row, error) {
	slots := int64(-1)
	var rows []row
	err := eachLine(dir, path, func(number int, line []byte) error {
		numbers, err := integers(line)
		switch {
		case err != nil:
			return err
		case slots >= 0:
			rows = append(rows, row{number, intset.Of(numbers...)})
		case len(numbers) == 3 && numbers[0] >= 0:
			slots = numbers[0]
		case len(numbers) > 0:
			return errors.New(`the first line must be "p vs ds", as in a config for lattice agreement`)
		}
		return nil
	})
	if err != nil {
		return nil, err
	} else if slots < 0 {
		return nil, &histfile.Error{File: path, Err: errors.New("the config is empty")}
	}
	if filled(rows) >= slots {
		rows = slices.DeleteFunc(rows, row.blank)
	}
	if int64(len(rows)) < slots {
		return nil, &histfile.Error{File: path, Err: fmt.Errorf("it announces %d proposals, but has %d", slots, len(rows))}
	} else if filled(rows[slots:]) > 0 {
		f.warn(path, rows[slots].line, "ignored the lines after the %d proposals that the first announces", slots)
	}
	return rows[:slots], nil
}

// readOutput returns the decisions. A blank line between two is the empty set,
// unless the others already fill every slot.
func (f *Folder) readOutput(dir fs.FS, path string) ([]row, error) {
	var rows []row
	var cut int64 // 1 if the last line was dropped
	err := eachLine(dir, path, func(number int, line []byte) error {
		// Beyond the last slot, even a part of a decision is one too many.
		if !bytes.HasSuffix(line, []byte{'\n'}) && len(bytes.TrimSpace(line)) > 0 && filled(rows) < int64(f.Slots) {
			f.warn(path, number, "dropped the last line, which has no line end and may be cut short")
			cut = 1
			return nil
		}
		numbers, err := integers(line)
		rows = append(rows, row{number, intset.Of(numbers...)})
		return err
	})
	if err != nil {
		return nil, err
	}
	if filled(rows)+cut >= int64(f.Slots) {
		return slices.DeleteFunc(rows, row.blank), nil
	}
	end := len(rows)
	for end > 0 && rows[end-1].blank() {
		end--
	}
	if end < len(rows) {
		f.warn(path, rows[end].line, "took the blank lines at the end for padding, not for empty decisions")
	}
	return rows[:end], nil
}

func filled(rows []row) (n int64) {
	for _, r := range rows {
		if !r.blank() {
			n++
		}
	}
	return n
}
