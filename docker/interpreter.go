package docker

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"hasse/internal/settings"
)

// borrowInterpreter mounts the installation of a script's interpreter if the
// system folders have none, as with nvm or a virtual environment.
func (g *guest) borrowInterpreter(script string) error {
	name := interpreter(script)
	if name == "" || !filepath.IsAbs(name) && slices.ContainsFunc(g.path, func(dir string) bool {
		_, err := exec.LookPath(filepath.Join(dir, name))
		return err == nil
	}) {
		return nil
	}
	found, err := exec.LookPath(name)
	if err != nil {
		return settings.Usagef("%s needs the interpreter %q, which this machine lacks; install it, or name an image that has it", script, name)
	}
	home, _ := os.UserHomeDir()
	if prefix := filepath.Dir(filepath.Dir(found)); prefix != "/" && !within(home, prefix) {
		g.path = append(g.path, filepath.Join(g.borrow(prefix), filepath.Base(filepath.Dir(found))))
	}
	return nil
}

// interpreter returns the program that a script's first line names, or "".
func interpreter(script string) string {
	file, err := os.Open(script)
	if err != nil {
		return ""
	}
	defer file.Close()
	line, _ := bufio.NewReader(file).ReadSlice('\n') // as much as there is
	if command, ok := strings.CutPrefix(string(line), "#!"); ok {
		for word := range strings.FieldsSeq(command) {
			if filepath.Base(word) != "env" && word[0] != '-' && !strings.Contains(word, "=") {
				return word
			}
		}
	}
	return ""
}
