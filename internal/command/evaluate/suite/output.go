package suite

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spikelink/spikelink/internal/command/evaluate/chart"
)

// The results go between these lines of a page, and the rest of it is kept.
const (
	beginMark = "<!-- begin results: written by spikelink evaluate --suite paper -->\n"
	endMark   = "<!-- end results -->\n"
)

// section is one experiment's part of the page, and its files.
type section struct {
	file, title, text string
	table             table
	// long keeps the table off the page.
	long   bool
	figure *chart.Figure
}

// table is rows of cells, the header first.
type table [][]string

func (r *results) write(dir, page string) (string, error) {
	link, err := linkFrom(page, dir)
	if err != nil {
		return "", err
	}
	s := r.plan.Settings
	markdown := fmt.Sprintf("Values are means over seeds 1 to %d, with `--bins %d --max-lag %v --alpha %v`. [trials.csv](%s) has each seed.\n",
		r.plan.Seeds, s.Bins, s.MaxLag, s.Alpha, link("trials.csv"))
	failures := []error{r.trialTable().writeCSV(filepath.Join(dir, "trials.csv"))}
	for _, part := range []section{
		r.precisionSection(), r.rocSection(), r.selectionSection(), r.transferSection(),
		r.thresholdSection(), r.binsSection(), r.timeSection(),
	} {
		markdown += part.markdown(link)
		failures = append(failures, part.writeFiles(dir))
	}
	return markdown, errors.Join(append(failures, updatePage(page, markdown))...)
}

// linkFrom returns a function that gives the address, in page, of a file in dir.
func linkFrom(page, dir string) (func(file string) string, error) {
	from, err := filepath.Abs(filepath.Dir(page))
	if err != nil {
		return nil, err
	}
	to, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	relative, err := filepath.Rel(from, to)
	return func(file string) string {
		return (&url.URL{Path: filepath.ToSlash(filepath.Join(relative, file))}).String()
	}, err
}

func (s section) markdown(link func(string) string) string {
	text := fmt.Sprintf("\n### %s\n\n%s ([CSV](%s))\n", s.title, s.text, link(s.file+".csv"))
	if !s.long {
		text += "\n" + s.table.markdown()
	}
	if s.figure != nil {
		text += fmt.Sprintf("\n![%s](%s)\n", s.figure.Title, link(s.file+".svg"))
	}
	return text
}

func (s section) writeFiles(dir string) error {
	path := filepath.Join(dir, s.file)
	if err := s.table.writeCSV(path + ".csv"); err != nil || s.figure == nil {
		return err
	}
	return os.WriteFile(path+".svg", s.figure.SVG(), 0o666)
}

func (t table) writeCSV(path string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(t); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}

// markdown pads the cells, so that the table reads well on a terminal too.
func (t table) markdown() string {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for n, row := range t {
		for i, cell := range row {
			fmt.Fprintf(&text, "| %-*s ", widths[i], cell)
		}
		text.WriteString("|\n")
		if n == 0 {
			for _, width := range widths {
				text.WriteString("|" + strings.Repeat("-", width+2))
			}
			text.WriteString("|\n")
		}
	}
	return text.String()
}

// updatePage replaces the results in a page, or adds them at its end.
func updatePage(path, results string) error {
	old, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		old = []byte("# The ACE paper's experiments\n\n")
	} else if err != nil {
		return err
	}
	before, rest, _ := strings.Cut(strings.ReplaceAll(string(old), "\r\n", "\n"), beginMark)
	_, after, closed := strings.Cut(rest, endMark)
	if !closed {
		after = rest
	}
	return os.WriteFile(path, []byte(before+beginMark+results+"\n"+endMark+after), 0o666)
}
