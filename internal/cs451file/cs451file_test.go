package cs451file_test

import (
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/fstest"

	"hasse/checker"
	"hasse/internal/cs451file"
	"hasse/internal/histfile"
	"hasse/internal/verdict"
)

type files map[string]string

const gone = "(no such file)"

// with returns a valid run of two processes and three slots, with some files changed.
func with(changes files) fstest.MapFS {
	all := files{
		"hosts":         "1 localhost 11001\n2 localhost 11002\n",
		"proc01.config": "3 2 5\n1\n2 3\n4\n", "proc01.output": "1 \n3 2 \n4 5 \n",
		"proc02.config": "3 2 5\n2\n3\n5\n", "proc02.output": "2 1 \n3 \n5 \n",
		"proc03.config": "1 1 1\n9\n", "proc03.output": "stale\n",
	}
	maps.Copy(all, changes)
	dir := fstest.MapFS{}
	for name, text := range all {
		if text != gone {
			dir[name] = &fstest.MapFile{Data: []byte(text)}
		}
	}
	return dir
}

func judge(t *testing.T, f *cs451file.Folder) verdict.Report {
	t.Helper()
	c, err := checker.New(verdict.Spec{Model: verdict.Agreement, Instance: "slot"})
	if err == nil {
		err = f.Events(c.Add)
	}
	if err != nil {
		t.Fatal(err)
	}
	report, err := c.Finish(t.Context(), verdict.Budget{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestVerdicts(t *testing.T) {
	const out = "proc02.output"
	for _, c := range []struct {
		name          string
		changes       files
		want, warning string
	}{
		{"clean", nil, "valid", ""},
		{"the other layout", files{
			"hosts": "1 localhost 11001", "proc01.config": gone,
			"configs/lattice-agreement-1.config": "1 1 1\n7", "output/1.output": "8\n",
		}, "invalid; downward-validity: in slot 1, process 1 decided {8}, which lacks {7}", ""},
		{"saved on Windows", files{out: "\ufeff2 1\r\n\r\n3\r\n\r\n5\r\n\r\n", "proc01.config": "\n3 2 5\n\n1\n\n2 3\n4"}, "valid", ""},
		{"short", files{out: "2 1\n"}, "valid", "process 2 decided in 1 of 3 slots"},
		{"missing", files{out: gone}, "valid", "the file is missing"},
		{"cut", files{out: "2 1\n2"}, "valid", "proc02.output:2: dropped the last line"},
		{"padded", files{out: "2 1\n\n"}, "valid", "proc02.output:2: took the blank lines"},
		{"spare proposals", files{"proc02.config": "3 2 5\n2\n3\n5\n6\n"}, "valid", "proc02.config:5: ignored"},
		{"nothing decided", files{"proc01.output": "", out: ""}, "unknown", "0 of 3"},
		{"empty decision", files{out: "2 1\n\n5\n"}, "invalid; downward-validity: in slot 2, process 2 decided {}", ""},
		{"from another slot", files{out: "2 1 5\n3\n5\n"}, "invalid; upward-validity: in slot 1, process 2 decided {1, 2, 5}, but nobody had proposed {5}", ""},
		{"from a stale config", files{out: "2 1 9\n"}, "invalid; upward-validity", "short"},
		{"too long", files{out: "2 1\n3\n5\n5"}, "invalid; upward-validity: in slot 4", "4 decisions for 3 proposals"},
		{"incomparable", files{"proc01.output": "1\n2 3\n4\n", out: "2\n3\n5\n"},
			"invalid; comparability: in slot 1, process 1 decided {1} and process 2 decided {2}, and neither includes the other (bad slots: 2 of 3) [2:1 2:1] [4:3 4:3]", ""},
	} {
		f, err := cs451file.Open(with(c.changes))
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		report := judge(t, f)
		got := string(report.Verdict)
		for _, p := range report.Violated() {
			got += "; " + p.Name + ": " + p.Reason
			for _, p := range append([]verdict.Property{p}, p.Others...) {
				var lines []string
				for _, op := range p.Evidence {
					lines = append(lines, fmt.Sprintf("%d:%d", op.Line, op.EndLine))
				}
				got += fmt.Sprint(" ", lines)
			}
		}
		warnings := strings.Join(f.Warnings, "\n")
		if !strings.HasPrefix(got, c.want) || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %s\nwith warnings %q", c.name, got, warnings)
		}
	}
}

func TestBadFoldersNameFileAndCause(t *testing.T) {
	for want, changes := range map[string]files{
		"hosts: file does not exist":                      {"hosts": gone},
		"hosts: process 1 is not listed":                  {"hosts": "\n"},
		"hosts: process 2 is not listed":                  {"hosts": "1 a 1\n3 a 3\n"},
		"hosts:2: process 1 is listed twice":              {"hosts": "1 a 1\n1 a 2\n"},
		`hosts:1: "127.0.0.1 localhost" is not`:           {"hosts": "127.0.0.1 localhost\n"},
		"there is neither proc01.config nor":              {"proc01.config": gone},
		"the folder holds two runs":                       {"configs/lattice-agreement-1.config": ""},
		"proc02.config: file does not exist":              {"proc02.config": gone},
		"proc02.config: the config is empty":              {"proc02.config": ""},
		"proc01.config:1: the first line must be":         {"proc01.config": "10 1\n"},
		"announces 1000000000000 proposals, but has 1":    {"proc01.config": "1000000000000 1 1\n1\n"},
		"it has 1 proposals, but proc01.config has 3":     {"proc02.config": "1 1 1\n1\n"},
		`proc01.output:2: "3,2" is not a 64-bit integer`:  {"proc01.output": "1\n3,2\n4\n"},
		`proc01.output:1: "\x1b" is not a 64-bit integer`: {"proc01.output": "1 \x1b\n"},
	} {
		_, err := cs451file.Open(with(changes))
		if _, ok := errors.AsType[*histfile.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// FuzzOpen requires that a folder is refused with a file's name, or gives a
// history that the checker takes and that holds every decision.
func FuzzOpen(f *testing.F) {
	f.Add("1 a 1\n2 a 2\n", "3 2 5\n1\n2 3\n4\n", "1 \n\n4 5")
	f.Add("1 a 1", "\xff\xfe0\x00 \x001\x00 \x001\x00", "1\r2\r")
	f.Fuzz(func(t *testing.T, hosts, config, output string) {
		folder, err := cs451file.Open(with(files{"hosts": hosts, "proc01.config": config, "proc01.output": output}))
		if _, ok := errors.AsType[*histfile.Error](err); ok {
			return
		} else if err != nil {
			t.Fatalf("the error names no file: %v", err)
		}
		var decided int64
		for _, p := range folder.Processes {
			decided += int64(p.Decided())
		}
		if got := judge(t, folder).Ops.OK; got != decided {
			t.Fatalf("%d decisions were read, and %d judged", decided, got)
		}
	})
}
