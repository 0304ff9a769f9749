// Package serve shows a results folder over HTTP: a list of its runs, and
// their files. It changes nothing, and reads nothing outside the folder.
package serve

import (
	"net"
	"net/http"
	"net/netip"
	"os"
	"path"
	"strings"
)

// Handler serves the folder. If local is set, it answers only requests that
// are addressed to loopback.
func Handler(results *os.Root, local bool) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { list(w, r, results.FS()) })
	files := http.StripPrefix("/files", http.FileServerFS(results.FS()))
	mux.HandleFunc("GET /files/", func(w http.ResponseWriter, r *http.Request) {
		// A link that leaves the folder is no different from a missing file.
		info, err := results.Stat(path.Join(".", strings.TrimPrefix(r.URL.Path, "/files")))
		if err != nil || !info.IsDir() && !info.Mode().IsRegular() {
			http.NotFound(w, r)
			return
		}
		// Folders come from other machines too, so their pages get no rights here.
		w.Header().Set("Content-Security-Policy", "sandbox allow-scripts allow-downloads")
		if !info.IsDir() {
			w.Header().Set("Content-Type", contentType(r.URL.Path))
		}
		files.ServeHTTP(w, r)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A web page can point a name of its own at this machine.
		if local && !isLoopback(r.Host) {
			http.Error(w, "this server answers only to localhost", http.StatusForbidden)
			return
		}
		w.Header().Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, r)
	})
}

// contentType keeps a log that starts with a tag from being taken for a page.
func contentType(name string) string {
	switch path.Ext(name) {
	case ".html":
		return "text/html; charset=utf-8"
	case ".svg":
		return "image/svg+xml"
	case ".zip", ".gz":
		return "application/octet-stream"
	}
	return "text/plain; charset=utf-8"
}

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
