package archive

import (
	"archive/zip"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hasse/harness/internal/store"
	"hasse/internal/settings"
)

type file struct {
	name, content string
	mode          fs.FileMode
	claims        uint64 // bytes, if not the content's
}

func head(prefix string) file { return file{name: prefix + manifestFile, content: `{"version":1}`} }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func zipOf(t *testing.T, files ...file) string {
	name := filepath.Join(t.TempDir(), "bug.zip")
	out, err := os.Create(name)
	must(t, err)
	w := zip.NewWriter(out)
	for _, f := range files {
		header := &zip.FileHeader{Name: f.name, UncompressedSize64: f.claims, CompressedSize64: uint64(len(f.content))}
		header.SetMode(f.mode | 0o755)
		create := w.CreateHeader
		if f.claims > 0 {
			create = w.CreateRaw
		}
		entry, err := create(header)
		must(t, err)
		_, err = entry.Write([]byte(f.content))
		must(t, err)
	}
	must(t, errors.Join(w.Close(), out.Close()))
	return name
}

func filesIn(t *testing.T, tree fs.FS) (names []string) {
	must(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

func TestOnlyTheRunsOwnFilesArePackedAndNoFileIsReplaced(t *testing.T) {
	dir, output := t.TempDir(), filepath.Join(t.TempDir(), "bug.zip")
	must(t, store.WriteRun(dir, &store.Run{Command: "hasse run --seed 7"}))
	must(t, os.Mkdir(filepath.Join(dir, "control"), 0o755))
	for _, name := range []string{"history.jsonl", "n1.log", "notes.txt", "control/history.jsonl"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o644))
	}
	must(t, os.Symlink("notes.txt", filepath.Join(dir, "n2.log")))
	text, err := Pack(dir, output)
	if err != nil || !strings.Contains(text, "The run did not finish") || !strings.Contains(text, "hasse check bug.zip") || strings.Contains(text, dir) {
		t.Fatalf("error %v, and the text is\n%s", err, text)
	}
	if _, err := Pack(dir, output); !errors.Is(err, fs.ErrExist) {
		t.Errorf("packing over the archive: %v", err)
	}
	archive, err := zip.OpenReader(output)
	must(t, err)
	defer archive.Close()
	if got, want := filesIn(t, archive), []string{"control/history.jsonl", manifestFile, "history.jsonl", markdownFile, "n1.log", "run.json"}; !slices.Equal(got, want) {
		t.Errorf("the archive has %q, want %q", got, want)
	}
}

func TestOnlyKnownNamesAreUnpackedAndNoneIsExecutable(t *testing.T) {
	for _, prefix := range []string{"", "zipped-again/"} {
		name := zipOf(t, head(prefix), file{name: prefix + "run.json"}, file{name: prefix + "control/run.json"},
			file{name: prefix + "other/run.json"}, file{name: prefix + "start.sh"}, file{name: prefix + "history.jsonl"})
		dir, err := Unpack(name, store.RunFile)
		must(t, err)
		info, err := os.Stat(filepath.Join(dir, store.RunFile))
		if got := filesIn(t, os.DirFS(dir)); !Is(name) || err != nil || info.Mode()&0o111 != 0 || !slices.Equal(got, []string{"control/run.json", "run.json"}) {
			t.Errorf("the folder has %q; error %v", got, err)
		}
		must(t, os.RemoveAll(dir))
	}
}

func TestBadArchivesAreRefusedAndLeaveNothing(t *testing.T) {
	cut := zipOf(t, head(""))
	must(t, os.Truncate(cut, 40))
	run := file{name: "run.json", content: "{}"}
	cases := []struct{ want, archive string }{
		{"cut short", cut},
		{"`hasse pack` did not write it", zipOf(t, run)},
		{"use a newer hasse", zipOf(t, file{name: manifestFile, content: `{"version":2}`})},
		{"leads out of the archive", zipOf(t, head(""), file{name: "../run.json"})},
		{"leads out of the archive", zipOf(t, head(""), file{name: "/run.json"})},
		{"is a link", zipOf(t, head(""), file{name: "control", content: "..", mode: fs.ModeSymlink})},
		{"is damaged: run.json", zipOf(t, head(""), run, run)},
		{"is damaged: run.json", zipOf(t, head(""), file{name: "run.json", content: "more than it claims", claims: 2})},
		{"larger than the limit", zipOf(t, head(""), file{name: "run.json", claims: maxOther + 1})},
	}
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	for _, c := range cases {
		_, err := Unpack(c.archive, store.RunFile)
		if _, usage := errors.AsType[settings.UsageError](err); !usage || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want a usage error with %q, got %v", c.want, err)
		}
		if left, _ := os.ReadDir(temporary); len(left) > 0 {
			t.Fatalf("%s: %s is left", c.want, left[0].Name())
		}
	}
}
