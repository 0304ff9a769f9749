package checker_test

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hasse/checker"
	"hasse/internal/histfile"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// recording is one of the histories that porcupine's module ships.
type recording struct {
	name, model string
	events      []history.Event
	want        verdict.Verdict
}

// corpus reads the files of one folder of porcupine's test data, in place.
func corpus(tb testing.TB, folder string) []recording {
	tb.Helper()
	const linearizable = "002 005 007 018 025 031 038 045 048 049 051 053 056 067 075 076 080 087 092 098 100 101 102"
	module, err := exec.CommandContext(tb.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "github.com/anishathalye/porcupine").Output()
	if err != nil {
		tb.Fatalf("finding porcupine's module: %v", err)
	}
	paths, _ := filepath.Glob(filepath.Join(strings.TrimSpace(string(module)), "test_data", folder, "*")) // callers count them
	var all []recording
	for _, path := range paths {
		r := recording{name: filepath.Base(path), model: verdict.KV, want: invalid}
		number, isEtcd := strings.CutPrefix(strings.TrimSuffix(r.name, ".log"), "etcd_")
		if isEtcd {
			r.model = verdict.CASRegister
		}
		if number == "095" { // empty
			r.want = unknown
		} else if strings.Contains(r.name, "-ok") || isEtcd && strings.Contains(linearizable, number) {
			r.want = valid
		}
		readFile(tb, path, func(e *history.Event) error {
			r.events = append(r.events, *e)
			return nil
		})
		all = append(all, r)
	}
	return all
}

func readFile(tb testing.TB, path string, each func(*history.Event) error) {
	tb.Helper()
	file, err := os.Open(path)
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	if info, err := histfile.Read(file, path, histfile.Options{Size: histfile.SizeOf(file)}, each); err != nil || info.Warnings != nil {
		tb.Fatal(info.Warnings, err)
	}
}

func TestPorcupinesOwnData(t *testing.T) {
	const few = 25
	all := append(corpus(t, "jepsen"), corpus(t, "kv")...)
	if len(all) != 103+6 {
		t.Fatalf("found %d files", len(all))
	}
	for _, r := range all {
		report := check(t, verdict.Spec{}, r.events, verdict.Budget{})
		p := report.Properties[0]
		if report.Verdict != r.want || r.want != unknown && report.Model != r.model || len(p.Evidence) > few {
			t.Errorf("%s is %s as %s, with %d operations as evidence; want %s", r.name, report.Verdict, report.Model, len(p.Evidence), r.want)
		}
		if ops := slices.Concat(p.Evidence, p.Sample); len(ops) > 0 {
			if err := checker.Visualize(io.Discard, verdict.Spec{Model: r.model}, ops, nil); err != nil {
				t.Errorf("%s: %v", r.name, err)
			}
		}
	}
}
