package terminal

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
)

const labelWidth = 24

// view is an update as lines of text. Whatever came from a message passes
// through label.Printable.
type view struct {
	message.Update
	notes []string
}

func (v view) connections() int { return len(v.Edges) + v.Omitted }

func (v view) title() string {
	title := label.Printable(v.Rig)
	if v.Recording != "" {
		title += "  recording " + shorten(label.Printable(v.Recording), labelWidth)
	}
	title += fmt.Sprintf("  update %d", v.Seq)
	switch {
	case v.Final:
		title += " (final)"
	case v.Idle:
		title += " (idle)"
	}
	return title
}

func (v view) brief() string {
	return fmt.Sprintf("%s  %s, %s", v.title(), count(v.Units, "unit"), count(v.connections(), "connection"))
}

func (v view) span(title string) string {
	return fmt.Sprintf("%s  %s to %s s", title, seconds(v.StartS), seconds(v.EndS))
}

func (v view) heading() []string {
	summary := fmt.Sprintf("%s, %s, %s", count(v.Units, "unit"), count(v.Spikes, "spike"), count(v.connections(), "connection"))
	if len(v.Appeared)+len(v.Vanished) > 0 {
		summary += fmt.Sprintf(" (+%d -%d)", len(v.Appeared), len(v.Vanished))
	}
	lines := []string{
		v.span(v.title()),
		fmt.Sprintf("%s; %s score >= %.4g", summary, label.Printable(v.Method), v.Threshold),
	}
	if v.Dropped != (message.Dropped{}) {
		lines = append(lines, fmt.Sprintf("dropped: %d late, %d duplicate, %d invalid", v.Dropped.Late, v.Dropped.Duplicate, v.Dropped.Invalid))
	}
	if v.InputLost {
		lines = append(lines, "warning: some of this recording's input was gone before the worker read it")
	}
	for _, warning := range v.Warnings {
		lines = append(lines, "warning: "+label.Printable(warning))
	}
	lines = append(lines, listed("probably one cell: ", v.Suspects, func(s message.Suspect) string {
		return fmt.Sprintf("%s and %s (%s, %.0f%%)", unit(s.Source), unit(s.Target), label.Printable(s.Reason), 100*s.Share)
	})...)
	lines = append(lines, listed("changed: ", v.Changed, func(c message.Change) string {
		return fmt.Sprintf("%s to %s from %.3f to %.3f at %.0f s", unit(c.Source), unit(c.Target), c.Before, c.After, c.AtS)
	})...)
	for _, note := range v.notes {
		lines = append(lines, label.Printable(note))
	}
	return lines
}

// listed returns a line for each of the first few items.
func listed[T any](title string, items []T, describe func(T) string) (lines []string) {
	const most = 3
	for _, item := range items[:min(len(items), most)] {
		lines = append(lines, title+describe(item))
	}
	if len(items) > most {
		lines[most-1] += fmt.Sprintf(", and %d more", len(items)-most)
	}
	return lines
}

// lines returns the heading and a table of at most rows edges.
func (v view) lines(rows int) []string {
	lines, edges := v.heading(), v.Edges[:min(rows, len(v.Edges))]
	if len(edges) == 0 {
		return lines
	}
	appeared := make(map[message.Link]string, len(v.Appeared))
	for _, link := range v.Appeared {
		appeared[link] = "  new"
	}
	name := namer(edges)
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "source\ttarget\teffect\tdelay ms\tstrength\tscore\tn\t")
	for _, e := range edges {
		effect := "excites"
		if e.Sign < 0 {
			effect = "inhibits"
		}
		fmt.Fprintf(table, "\n%s\t%s\t%s\t%.1f\t%.3f\t%.1f\t%d\t%s", name(e.Source), name(e.Target), effect,
			e.DelayMS, e.Strength, e.Score, e.N, appeared[message.Link{Source: e.Source, Target: e.Target}])
	}
	fmt.Fprintln(table)
	_ = table.Flush() // a strings.Builder does not fail
	lines = append(lines, strings.Split(strings.TrimSuffix(text.String(), "\n"), "\n")...)
	if hidden := v.connections() - len(edges); hidden > 0 {
		lines = append(lines, fmt.Sprintf("  ... and %d more", hidden))
	}
	return lines
}

// namer shortens the edges' labels, unless two would then look the same.
func namer(edges []message.Edge) func(string) string {
	whole := map[string]string{}
	for _, e := range edges {
		for _, text := range [...]string{e.Source, e.Target} {
			if other, seen := whole[unit(text)]; seen && other != text {
				return label.Printable
			}
			whole[unit(text)] = text
		}
	}
	return unit
}

// unit keeps both ends of a long label, because labels often differ only at the end.
func unit(text string) string {
	runes := []rune(label.Printable(text))
	if len(runes) <= labelWidth {
		return string(runes)
	}
	return string(runes[:labelWidth/2-1]) + "~" + string(runes[len(runes)-labelWidth/2:])
}

func shorten(text string, width int) string {
	if runes := []rune(text); len(runes) > width && width > 0 {
		return string(runes[:width-1]) + "~"
	}
	return text
}

func seconds(s float64) string { return strconv.FormatFloat(s, 'f', -1, 64) }

func count[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
