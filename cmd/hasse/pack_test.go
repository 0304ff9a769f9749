package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hasse/internal/verdict"
)

// pack makes a run in the simulator, packs it, and removes all but the archive.
func pack(t *testing.T, status int, flags string) (archive, markdown string) {
	t.Helper()
	run := hasse(t, "run --runtime sim --seed 1 --json "+flags).expect(status).answer()
	archive = filepath.Join(t.TempDir(), "bug.zip")
	markdown = hasse(t, "pack -o", archive, run.Dir).expect(exitValid).stdout.String()
	if err := os.RemoveAll(run.Dir); err != nil {
		t.Fatal(err)
	}
	return archive, markdown
}

func TestAnArchiveIsCheckedAndReplayedWithoutItsRun(t *testing.T) {
	archive, markdown := pack(t, exitInvalid, "--bug small-quorum --nodes 3 --time-limit 1 --rate 100")
	if !strings.Contains(markdown, "comparability: ") || !strings.Contains(markdown, "hasse replay bug.zip") {
		t.Errorf("the Markdown is\n%s", markdown)
	}
	hasse(t, "replay", archive).expect(exitInvalid, "a client asks", "learned incomparable values")

	p := command(t, "check --json --report out.html", archive)
	temporary := t.TempDir()
	p.Env = append(p.Env, "TMPDIR="+temporary)
	a := p.start().wait().expect(exitInvalid).answer()
	if left, _ := os.ReadDir(temporary); a.Dir != archive || a.Repro != archive || a.Properties[verdict.Comparability] != verdict.Invalid || len(left) > 0 {
		t.Errorf("the answer is %+v, and %d temporary files are left", a, len(left))
	}
	expectFile(t, filepath.Join(p.Dir, "out.html"), "Hasse diagram: a fork", `<svg class="messages"`, `id="charts"`)
}

func TestAnArchiveOfTheImpossibilityWorkloadHasItsCases(t *testing.T) {
	archive, _ := pack(t, exitValid, "--workload partition")
	p := hasse(t, "check --report out.html", archive).expect(exitValid, "invalid termination")
	expectFile(t, filepath.Join(p.Dir, "out.html"), "termination is lost", "comparability is lost", "Every property holds")
	hasse(t, "replay", archive).expect(exitUsage, archive+" has no repro.json")
}

func TestCheckWritesAReportOfAFileOrAPipeAndReplacesNoHistory(t *testing.T) {
	const history = `{:process 0 :type :invoke :f :write :value 1}
{:process 0 :type :ok :f :write :value 1}
{:process 1 :type :invoke :f :read}
{:process 1 :type :ok :f :read :value 2}
`
	p := command(t, "check - --report out.html")
	p.Stdin = strings.NewReader(history)
	p.start().wait().expect(exitInvalid, "The report is out.html")
	expectFile(t, filepath.Join(p.Dir, "out.html"), "invalid: standard input", "linearizability is violated", "<iframe")

	file := filepath.Join(p.Dir, "history.edn")
	if err := os.WriteFile(file, []byte(history), 0o644); err != nil {
		t.Fatal(err)
	}
	hasse(t, "check --report", file, file).expect(exitUsage, "is there already")
	expectFile(t, file, history)
}
