package page

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"strings"
)

// The scripts keep to these two forms, and no two modules of a report may
// declare the same name, so that they can be joined without a build step.
var (
	importLine    = regexp.MustCompile(`(?m)^import \{[^}]*\} from "\./([\w-]+\.js)";$`)
	exportKeyword = regexp.MustCompile(`(?m)^export `)
)

// WriteReport writes the document with its style, scripts and data inline. Its
// content policy allows those alone. The data must encode as a ReportData of types.d.ts.
func WriteReport(w io.Writer, title string, data any) error {
	return writeInline(w, "page.html", "report.js", title, data)
}

// WriteComparison does the same for a comparison's document.
func WriteComparison(w io.Writer, title string, data any) error {
	return writeInline(w, "comparison.html", "comparison.js", title, data)
}

func writeInline(w io.Writer, name, entry, title string, data any) error {
	style, err := asset("style.css")
	if err != nil {
		return err
	}
	script, err := bundle(entry, map[string]bool{})
	if err != nil {
		return err
	}
	return document.ExecuteTemplate(w, name, map[string]any{
		"Title":  title,
		"Policy": fmt.Sprintf("default-src 'none'; script-src %s; style-src %s; img-src data:; base-uri 'none'; form-action 'none'", hash(script), hash(style)),
		"Style":  template.CSS(style),
		"Script": template.JS(script),
		"Data":   data,
	})
}

// asset reads a file with the line ends that a browser hashes, whatever the checkout's are.
func asset(name string) (string, error) {
	content, err := files.ReadFile("assets/" + name)
	return strings.ReplaceAll(string(content), "\r\n", "\n"), err
}

// bundle returns a module after those that it imports and that are not yet included.
func bundle(name string, included map[string]bool) (string, error) {
	if included[name] {
		return "", nil
	}
	included[name] = true
	source, err := asset(name)
	if err != nil {
		return "", err
	}
	var script strings.Builder
	for _, match := range importLine.FindAllStringSubmatch(source, -1) {
		imported, err := bundle(match[1], included)
		if err != nil {
			return "", err
		}
		script.WriteString(imported)
	}
	script.WriteString(exportKeyword.ReplaceAllString(importLine.ReplaceAllString(source, ""), ""))
	return script.String(), nil
}

func hash(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
