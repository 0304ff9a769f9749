package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"hasse/internal/testenv"
)

func TestBashCompletesCommandsFlagsAndNames(t *testing.T) {
	bash := testenv.Program(t, "bash", "bash")
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	script := hasse(t, "completion bash").expect(exitValid).stdout.String() +
		`COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hasse "$1"; echo "${COMPREPLY[*]}"`
	for line, want := range map[string]string{
		"compl":                  "completion",
		"run --time":             "--time-limit",
		"run -w sn":              "snapshot",
		"run --nemesis kill,pa":  "kill,pause kill,partition",
		"run --runtime ":         "auto docker sim",
		"check --json ":          "",
		"run --runtime sim -- x": "",
	} {
		shell := exec.CommandContext(t.Context(), bash, append([]string{"-c", script, "bash", self}, strings.Split(line, " ")...)...)
		shell.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		if got, err := shell.CombinedOutput(); err != nil || strings.TrimSpace(string(got)) != want {
			t.Errorf("%q completes to %q, want %q; error %v", line, got, want, err)
		}
	}
}

func TestEachCommandsHelpHasAnExampleOfIt(t *testing.T) {
	for _, c := range (&program{}).commands() {
		_, example, _ := strings.Cut(c.Description, "Example")
		if !c.Hidden && !strings.Contains(example, "hasse "+c.Name) {
			t.Errorf("the help of %s has no example", c.Name)
		}
	}
}
