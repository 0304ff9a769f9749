//go:build unix

package checker_test

import (
	"bufio"
	"os"
	"path/filepath"
	"testing"

	"hasse/internal/history"
	"hasse/internal/verdict"
)

// databaseFile has 50 clients on 10 keys at a time, each of which gets Elle's 32
// writes. 1% of the transactions time out. If forgetful is set, a last read finds
// the first key empty, which puts all transactions on one cycle.
func databaseFile(b *testing.B, d database, forgetful bool) string {
	d.clients, d.keys, d.writes, d.timeouts = 50, 10, 32, 0.01
	path := filepath.Join(b.TempDir(), "history.jsonl")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	out, count := bufio.NewWriter(file), int64(0)
	emit := func(t *transaction, ending history.Type) {
		e := d.event(t, ending)
		e.Index, e.Time = count, count*10_000
		count++
		_, _ = out.Write(append(e.AppendJSON(out.AvailableBuffer()), '\n')) // Flush reports
	}
	if d.run(1, emit); forgetful {
		last := &transaction{moves: []move{{key: 0}}, process: 1 << 30}
		emit(last, history.Invoke)
		emit(last, history.OK)
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	return path
}

func BenchmarkTransactionsMillion(b *testing.B) {
	for _, c := range []struct {
		name      string
		database  database
		forgetful bool
		want      verdict.Verdict
	}{
		{"list-append/valid", database{lists: true}, false, valid},
		{"list-append/one-stale-read", database{lists: true}, true, invalid},
		{"list-append/read-committed", database{lists: true, flaw: readCommitted}, false, invalid},
		{"rw-register/valid", database{}, false, valid},
	} {
		b.Run(c.name, func(b *testing.B) {
			sized := func(txns int) string {
				c.database.txns = txns
				return databaseFile(b, c.database, c.forgetful)
			}
			measureFile(b, c.want, sized(1_000_000), sized(100_000), "")
		})
	}
}
