// Package page holds the browser's side: one document, which is served with its
// modules for the live page, or written with them inline as a report.
package page

import (
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
)

var (
	//go:embed *.html assets
	files    embed.FS
	document = template.Must(template.ParseFS(files, "page.html", "comparison.html", "parts.html"))
)

// contentTypes are fixed because Windows lets any installer change what
// mime.TypeByExtension says, and browsers refuse a module of the wrong type.
var contentTypes = map[string]string{".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

// Handler serves the live page at / and its files under /assets/.
func Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_ = document.Execute(w, nil) // It fails only when the reader has gone.
	})
	mux.HandleFunc("/assets/{name}", func(w http.ResponseWriter, r *http.Request) {
		name := r.PathValue("name")
		content, err := fs.ReadFile(files, "assets/"+name)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", contentTypes[path.Ext(name)]+"; charset=utf-8")
		_, _ = w.Write(content)
	})
	return mux
}
