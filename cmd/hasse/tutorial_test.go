package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"hasse/internal/testenv"
)

func TestTheTutorialWorksAsItIsWritten(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	testenv.Program(t, "python3", "python3")
	t.Parallel()
	hasse, bin := command(t, ""), t.TempDir()
	if err := os.Symlink(hasse.Path, filepath.Join(bin, "hasse")); err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(readFile(t, "../../docs/tutorial.md")), -1)
	if len(blocks) < 5 {
		t.Fatalf("the tutorial has only %d blocks of commands", len(blocks))
	}
	for _, block := range blocks {
		shell, want := exec.CommandContext(t.Context(), "sh", "-ec", block[1]), exitValid
		if strings.HasSuffix(block[1], "# exits with 1\n") {
			want = exitInvalid
		}
		shell.Dir, shell.Env = hasse.Dir, append(hasse.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
		if output, err := shell.CombinedOutput(); shell.ProcessState.ExitCode() != want {
			t.Fatalf("%swant the status %d, got %v\n%s", block[1], want, err, output)
		}
	}
}
