package analyze

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

// paragraph is text for a paper, which says only what applies to a run.
type paragraph []string

func (p *paragraph) say(applies bool, format string, values ...any) {
	if applies {
		*p = append(*p, fmt.Sprintf(format, values...))
	}
}

const (
	fitMethod = "The cross-correlogram of every ordered pair was scanned for a peak or trough. Each candidate's was then fitted by Poisson regression, " +
		"without spikes in any population-wide volleys, using a smooth baseline, terms for synchrony and shared rhythms, and a causal term with a sharp onset. " +
		"A pair's score combined the evidence of the scan and of the causal term, and was lowered where bursts, activity shared with the population, or indirect paths could account for it."
	eventsMethod   = "Activity locked to the given events was a further term of the fit."
	strengthMethod = "Strength is the number of extra, or missing, target spikes for each source spike."
	synapticScale  = "a score (−log10 p)"
	setThreshold   = "A pair counted as connected at %s ≥ %g, a threshold that was set by hand."
)

// methods describes the analysis of the parts of one epoch.
func (j Job) methods(recording *sources.Recording, parts []Part) string {
	var p paragraph
	t, s, seconds := Table(parts, false), j.Settings, parts[0].Seconds
	u, sum := t.Update, t.Well("", 0)
	p.say(true, "Connections were inferred from spike times with spikelink %s, using %s of %s over %s.",
		j.Version, counted(u.Spikes, "spike"), counted(u.Units, "unit"), length(seconds))
	p = append(p, j.selection(recording)...)
	p.say(u.Dropped.Duplicate > 0, "Left out for having the same unit and time as another: %s.", counted(u.Dropped.Duplicate, "spike"))
	p.say(parts[0].Epoch != "", "The epochs labelled %q were pooled, and no lag crossed a boundary.", parts[0].Epoch)
	p.say(s.Window > 0 && seconds >= s.Window.Seconds(), "Only the last %s were analysed.", length(seconds))
	p.say(len(parts) > 1, "Each of %d wells was analysed apart.", len(parts))

	synaptic := s.Method == processor.Synaptic
	p.say(synaptic, fitMethod)
	p.say(synaptic && slices.ContainsFunc(parts, func(p Part) bool { return len(p.Update.Events) > 1 }), eventsMethod)
	p.say(!synaptic, "For every ordered pair, the delays from each target spike to the source's last spike were counted in %d bins, "+
		"and compared by a chi-squared test with those expected under independence (ACE; Krempl, Kottke and Pham Minh). "+
		"This test finds any dependence, synaptic or not.", s.Bins)
	scale := "χ²"
	if synaptic {
		scale = synapticScale
	}
	p.say(s.Threshold > 0, setThreshold, scale, s.Threshold)
	p.say(s.Threshold == 0 && len(parts) == 1, "A pair counted as connected at %s ≥ %g, which is a family-wise error rate of %g with Bonferroni's correction for all pairs.",
		scale, rounded(u.Threshold, 2), s.Alpha)
	p.say(s.Threshold == 0 && len(parts) > 1, "Each well's threshold corresponds to a family-wise error rate of %g over its pairs.", s.Alpha)
	p.say(true, "This gave %d excitatory and %d inhibitory putative connections. "+strengthMethod, sum.Excitatory, sum.Inhibitory)
	p.say(len(u.Suspects) > 0, "Left out as likely duplicates or splits of one cell: %s of units.", counted(len(u.Suspects), "pair"))
	p.say(u.Unfitted > 0, "Left untested by the bound on work: %s.", counted(u.Unfitted, "candidate"))
	return strings.Join(p, " ")
}

// comparisonMethods describes the test of the first label against each other one.
func (j Job) comparisonMethods(recording *sources.Recording, labels []string, rows []processor.Comparison) string {
	var p paragraph
	s, seconds, wells := j.Settings, j.epochDurations(recording), len(recording.Groups())
	var conditions []string
	for _, name := range labels {
		conditions = append(conditions, fmt.Sprintf("%q (%s)", name, length(seconds[name])))
	}
	p.say(true, "The strengths of putative connections among %s were compared with spikelink %s, in %s against %s.",
		counted(len(recording.Labels), "unit"), j.Version, conditions[0], strings.Join(conditions[1:], " and against "))
	p = append(p, j.selection(recording)...)
	p.say(wells > 1, "Each of %d wells was analysed apart.", wells)
	p.say(true, "For each comparison, connections were found in its two conditions pooled, and no lag crossed an epoch's boundary. "+fitMethod)
	p.say(len(recording.Events) > 1, eventsMethod)
	p.say(s.Threshold > 0, setThreshold, synapticScale, s.Threshold)
	p.say(s.Threshold == 0, "A pair counted as connected at a family-wise error rate of %g, with Bonferroni's correction for all pairs analysed together.", s.Alpha)
	p.say(true, strengthMethod+" It was fitted in each condition with its own baseline and a shared time course, and the difference was tested against zero, two-sided.")
	p.say(true, "With Holm's correction at a family-wise error rate of %g, %d of %s showed a change.", s.Alpha, len(changesIn(rows)), counted(len(rows), "test"))
	return strings.Join(p, " ")
}

// selection says which of the recording's spikes were used.
func (j Job) selection(recording *sources.Recording) (p paragraph) {
	o := j.Options
	p.say(len(o.Qualities) > 0 && !o.AllUnits, "Only units labelled %s were kept.", strings.Join(o.Qualities, " or "))
	p.say(len(o.Qualities) == 0 && !o.AllUnits && recording.Quality(0) != "", "Any units labelled as noise were left out.")
	p.say(len(o.Wells) > 0, "Wells were limited to %s.", strings.Join(o.Wells, ", "))
	p.say(len(o.Units) > 0, "Units were limited to %s.", strings.Join(o.Units, ", "))
	p.say(o.From != nil || o.To != nil, "The recording was limited to the time from %.1f to %.1f s.",
		nanos.Seconds(recording.Time[0]), nanos.Seconds(recording.Time[recording.Len()-1]))
	if j.Exclude != nil {
		p.say(true, "Spikes from %v to %v around each event were dropped.", j.Exclude[0], j.Exclude[1])
	}
	return p
}

func length(seconds float64) string {
	if seconds < 120 {
		return fmt.Sprintf("%.3g s", seconds)
	}
	return fmt.Sprintf("%g min", rounded(seconds/60, 1))
}

func counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
