package serve

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func put(t *testing.T, path, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func putRun(t *testing.T, dir string, day int, system, workload, verdict string) {
	put(t, filepath.Join(dir, "run.json"), fmt.Sprintf(`{"version":1,"started":"2030-01-0%dT00:00:00Z","settings":{"system":%q,"workload":%q}}`, day, system, workload))
	if verdict != "" {
		put(t, filepath.Join(dir, "result.json"), fmt.Sprintf(`{"version":1,"verdict":%q}`, verdict))
	}
}

func get(t *testing.T, results, url string) *httptest.ResponseRecorder {
	root, err := os.OpenRoot(results)
	if err != nil {
		t.Fatal(err)
	}
	defer root.Close()
	response := httptest.NewRecorder()
	Handler(root, true).ServeHTTP(response, httptest.NewRequest(http.MethodGet, url, nil))
	return response
}

func TestRunsAreListedNewestFirstAndFiltered(t *testing.T) {
	results := t.TempDir()
	putRun(t, results+"/a", 2, "gla-alpha", "gset", "valid")
	putRun(t, results+"/a/case", 9, "gla-alpha", "gset", "valid")
	putRun(t, results+"/soak/runs/b #1", 4, "gla-alpha", "counter", "invalid")
	putRun(t, results+"/c", 1, "<script>", "gset", "invalid")
	putRun(t, results+"/d", 3, "la-delta", "agreement", "")
	put(t, results+"/e/run.json", "{")
	for query, want := range map[string]string{
		"":                                  "soak/runs/b%20%231 d a c e",
		"verdict=invalid":                   "soak/runs/b%20%231 c",
		"verdict=unfinished":                "d e",
		"system=gla-alpha&workload=gset":    "a",
		"system=%3Cscript%3E":               "c",
		"verdict=valid&workload=%3Cscript>": "",
		"skip=3":                            "c e",
	} {
		body := get(t, results, "http://localhost/?"+query).Body.String()
		var got []string
		for _, link := range regexp.MustCompile(`href="/files/([^"]*)/">files`).FindAllStringSubmatch(body, -1) {
			got = append(got, link[1])
		}
		if strings.Join(got, " ") != want || strings.Contains(body, "<script") {
			t.Errorf("%q lists %q, want %q, and no script:\n%s", query, got, want, body)
		}
	}
}

func TestNothingOutsideTheFolderIsServed(t *testing.T) {
	outside := t.TempDir()
	results := filepath.Join(outside, "results")
	put(t, outside+"/private.txt", "private")
	putRun(t, outside+"/other", 1, "private", "gset", "private")
	putRun(t, results+"/a", 1, "gla-alpha", "gset", "")
	put(t, results+"/a/n1.log", "<html>a log")
	for link, target := range map[string]string{"file": "../private.txt", "folder": outside, "a/result.json": "../../other/result.json", "latest": "a"} {
		if err := os.Symlink(target, filepath.Join(results, link)); err != nil {
			t.Fatal(err)
		}
	}
	for _, path := range []string{"/files/file", "/files/folder/", "/files/folder/private.txt", "/files/a/result.json", "/files/../private.txt", "/files/%2e%2e/private.txt", "/files/a/..%2f..%2fprivate.txt"} {
		if r := get(t, results, "http://127.0.0.1:8080"+path); r.Code == http.StatusOK {
			t.Errorf("%s is served: %s", path, r.Body)
		}
	}
	if body := get(t, results, "http://[::1]:8080/").Body.String(); strings.Contains(body, "private") || !strings.Contains(body, "gla-alpha") {
		t.Errorf("the list is\n%s", body)
	}
	if r := get(t, results, "http://localhost/files/latest/n1.log"); r.Body.String() != "<html>a log" || !strings.HasPrefix(r.Header().Get("Content-Type"), "text/plain") {
		t.Errorf("the log is %q, as %s", r.Body, r.Header().Get("Content-Type"))
	}
	if r := get(t, results, "http://elsewhere.invalid/"); r.Code != http.StatusForbidden {
		t.Errorf("a request for another host gets status %d", r.Code)
	}
}
