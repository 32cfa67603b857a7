// Package info describes what a recording holds.
package info

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/sources"
)

// Report is what info prints. Spikes are counted before duplicates are merged.
type Report struct {
	Path       string  `json:"path"`
	Format     string  `json:"format"`
	Units      int     `json:"units"`
	Spikes     int     `json:"spikes"`
	First      float64 `json:"first_s"`
	Last       float64 `json:"last_s"`
	Duplicates int     `json:"duplicates"`
	Invalid    int     `json:"invalid"`
	TimeUnit   string  `json:"time_unit"`
	SampleRate float64 `json:"sample_rate,omitempty"`
	// Labels counts the units that have each of the sorter's labels.
	Labels    map[string]int `json:"labels,omitempty"`
	Wells     int            `json:"wells,omitempty"`
	WellNames []string       `json:"well_names,omitempty"`
	Notes     []string       `json:"notes,omitempty"`
	Warnings  []string       `json:"warnings,omitempty"`
	List      []Unit         `json:"list,omitempty"`

	rates []float64 // in rising order; empty if the recording has no length
}

// Unit is one line of the list of units.
type Unit struct {
	Unit   string `json:"unit"`
	Label  string `json:"label,omitempty"`
	Spikes int    `json:"spikes"`
	// Rate is over the whole recording, or 0 if that has no length.
	Rate float64 `json:"rate_hz"`
}

// Describe reports on a recording, and with list on each of its units.
func Describe(r *sources.Recording, list bool) Report {
	first, last := r.Time[0], r.Time[r.Len()-1]
	report := Report{
		Path: r.Path, Format: r.Format, Units: len(r.Labels), Spikes: r.Len(),
		First: nanos.Seconds(first), Last: nanos.Seconds(last), Invalid: r.Invalid,
		TimeUnit: r.TimeUnit, SampleRate: r.SampleRate, Labels: map[string]int{},
		Wells: len(r.Groups()), WellNames: r.Groups(), Notes: r.Notes, Warnings: r.Warnings,
	}
	counts := make([]int, len(r.Labels))
	for i, unit := range r.Unit {
		if counts[unit]++; i > 0 && r.Time[i] == r.Time[i-1] && unit == r.Unit[i-1] {
			report.Duplicates++
		}
	}
	seconds := nanos.Seconds(int64(r.Duration()))
	for i, name := range r.Labels {
		unit := Unit{Unit: name, Label: r.Quality(i), Spikes: counts[i]}
		if seconds > 0 {
			unit.Rate = float64(unit.Spikes) / seconds
			report.rates = append(report.rates, unit.Rate)
		}
		if unit.Label != "" {
			report.Labels[unit.Label]++
		}
		if list {
			report.List = append(report.List, unit)
		}
	}
	slices.Sort(report.rates)
	return report
}

// WriteText prints the report for a person.
func (r Report) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Path\t%s\nFormat\t%s, with times in %s", label.Printable(r.Path), r.Format, r.TimeUnit)
	if r.SampleRate != 0 {
		fmt.Fprintf(w, " at %s Hz", plain(r.SampleRate))
	}
	fmt.Fprintf(w, "\nUnits\t%d%s\nSpikes\t%d\n", r.Units, r.labelCounts(), r.Spikes)
	if r.Duplicates > 0 {
		fmt.Fprintf(w, "Duplicates\t%d, which analysis merges\n", r.Duplicates)
	}
	if r.Invalid > 0 {
		fmt.Fprintf(w, "Invalid times\t%d, left out\n", r.Invalid)
	}
	fmt.Fprintf(w, "Time\t%s to %s s\n", plain(r.First), plain(r.Last))
	if n := len(r.rates); n > 0 {
		median := (r.rates[(n-1)/2] + r.rates[n/2]) / 2
		fmt.Fprintf(w, "Rates\t%.3g to %.3g Hz, median %.3g\n", r.rates[0], r.rates[n-1], median)
	}
	if r.Wells > 0 {
		fmt.Fprintf(w, "Wells\t%d: %s\n", r.Wells, label.Printable(strings.Join(r.WellNames, ", ")))
	}
	if r.List != nil {
		fmt.Fprintln(w, "\nUNIT\tSPIKES\tRATE (Hz)\tLABEL")
	}
	for _, unit := range r.List {
		fmt.Fprintf(w, "%s\t%d\t%.3g\t%s\n", label.Printable(unit.Unit), unit.Spikes, unit.Rate, label.Printable(unit.Label))
	}
	return w.Flush()
}

func (r Report) labelCounts() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(r.Labels)) {
		parts = append(parts, fmt.Sprintf("%d %s", r.Labels[name], label.Printable(name)))
	}
	if parts == nil {
		return ""
	}
	return " (" + strings.Join(parts, ", ") + ")"
}

func plain(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
