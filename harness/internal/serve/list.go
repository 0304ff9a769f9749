package serve

import (
	"cmp"
	"embed"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"time"

	"hasse/harness/internal/page"
	"hasse/harness/internal/store"
)

//go:embed list.html
var templates embed.FS

const pageSize = 500

// unfinished stands for the verdict of a run that is under way, was killed, or cannot be read.
const unfinished = "unfinished"

// entry is one run in the list.
type entry struct {
	Dir, Folder, Report       string // the last two are links
	Started                   time.Time
	Verdict, System, Workload string
	Run                       *store.Run
	Result                    *store.Result
	Trouble                   string
}

type filter struct {
	Name, Chosen string
	Choices      []string
}

type listing struct {
	Filters []filter
	Runs    []entry
	Total   int
	Older   string  // the link to the next page
	Soaks   []entry // with only Dir and Folder
}

func list(w http.ResponseWriter, r *http.Request, results fs.FS) {
	l, query := find(results), r.URL.Query()
	all := slices.Clone(l.Runs)
	narrow := func(name string, of func(entry) string) {
		chosen := query.Get(name)
		seen := map[string]bool{chosen: true}
		for _, e := range all {
			seen[of(e)] = true
		}
		delete(seen, "")
		l.Filters = append(l.Filters, filter{name, chosen, slices.Sorted(maps.Keys(seen))})
		l.Runs = slices.DeleteFunc(l.Runs, func(e entry) bool { return chosen != "" && of(e) != chosen })
	}
	narrow("verdict", func(e entry) string { return e.Verdict })
	narrow("system", func(e entry) string { return e.System })
	narrow("workload", func(e entry) string { return e.Workload })

	skip, _ := strconv.Atoi(query.Get("skip")) // anything else is the first page
	l.Total = len(l.Runs)
	skip = min(max(skip, 0), l.Total)
	if l.Runs = l.Runs[skip:]; len(l.Runs) > pageSize {
		query.Set("skip", strconv.Itoa(skip+pageSize))
		l.Runs, l.Older = l.Runs[:pageSize], "/?"+query.Encode()
	}
	html, err := page.Render(templates, l)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(html) // the browser has gone
}

// find returns the runs and the soaks at any depth, newest first. It follows no link to a folder.
func find(results fs.FS) (l listing) {
	has := func(dir, name string) bool {
		info, err := fs.Stat(results, path.Join(dir, name))
		return err == nil && info.Mode().IsRegular()
	}
	// A soak prunes as it goes, so a folder that cannot be read is no error.
	_ = fs.WalkDir(results, ".", func(dir string, d fs.DirEntry, _ error) error {
		switch {
		case d == nil || !d.IsDir():
		case has(dir, store.RunFile):
			e := describe(results, dir)
			if has(dir, store.ReportFile) {
				e.Report = e.Folder + store.ReportFile
			}
			l.Runs = append(l.Runs, e)
			return fs.SkipDir
		case has(dir, store.SoakFile):
			l.Soaks = append(l.Soaks, entry{Dir: dir, Folder: link(dir)})
		}
		return nil
	})
	slices.SortFunc(l.Runs, func(a, b entry) int { return cmp.Or(b.Started.Compare(a.Started), cmp.Compare(b.Dir, a.Dir)) })
	slices.Reverse(l.Soaks)
	return l
}

func link(dir string) string {
	return (&url.URL{Path: path.Join("/files", dir) + "/"}).EscapedPath()
}

func describe(results fs.FS, dir string) entry {
	e := entry{Dir: dir, Folder: link(dir), Verdict: unfinished}
	var err error
	if e.Run, e.Result, err = store.ReadFrom(results, dir); err != nil {
		e.Trouble = err.Error()
	}
	if e.Run != nil {
		e.Started, e.System, e.Workload = e.Run.Started, e.Run.Settings.System, e.Run.Settings.Workload
	}
	if e.Result != nil {
		e.Verdict = string(e.Result.Verdict)
	}
	return e
}
