package analyze

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

// methods returns a paragraph for a paper, on the parts of one epoch.
func (j Job) methods(recording *sources.Recording, parts []Part) string {
	var sentences []string
	say := func(applies bool, format string, values ...any) {
		if applies {
			sentences = append(sentences, fmt.Sprintf(format, values...))
		}
	}
	t, o, s := Table(parts, false), j.Options, j.Settings
	u, sum := t.Update, t.Well("", 0)
	say(true, "Connections were inferred from spike times with spikelink %s, using %s of %s over %.4g min.",
		j.Version, counted(u.Spikes, "spike"), counted(u.Units, "unit"), parts[0].Seconds/60)
	say(len(o.Qualities) > 0 && !o.AllUnits, "Only units labelled %s were kept.", strings.Join(o.Qualities, " or "))
	say(len(o.Qualities) == 0 && !o.AllUnits && recording.Quality(0) != "", "Any units labelled as noise were left out.")
	say(len(o.Wells) > 0, "Wells were limited to %s.", strings.Join(o.Wells, ", "))
	say(len(o.Units) > 0, "Units were limited to %s.", strings.Join(o.Units, ", "))
	say(o.From != nil || o.To != nil, "The recording was limited to the time from %.6g to %.6g s.",
		nanos.Seconds(recording.Time[0]), nanos.Seconds(recording.Time[recording.Len()-1]))
	say(parts[0].Epoch != "", "The epochs labelled %q were pooled, and no lag crossed a boundary.", parts[0].Epoch)
	say(s.Window > 0, "Only the last %.4g min were analysed.", s.Window.Minutes())
	say(len(parts) > 1, "Each of %d wells was analysed apart.", len(parts))
	if j.Exclude != nil {
		say(true, "Spikes from %v to %v around each event were dropped.", j.Exclude[0], j.Exclude[1])
	}

	synaptic := s.Method == processor.Synaptic
	say(synaptic, "The cross-correlogram of every ordered pair was scanned for a peak or trough. Each candidate's was then fitted by Poisson regression, "+
		"without spikes in any population-wide volleys, using a smooth baseline, terms for synchrony and shared rhythms, and a causal term with a sharp onset. "+
		"A pair's score combined the evidence of the scan and of the causal term, and was lowered where bursts or indirect paths could account for it.")
	say(synaptic && slices.ContainsFunc(parts, func(p Part) bool { return len(p.Update.Events) > 1 }), "Activity locked to the given events was a further term of the fit.")
	say(!synaptic, "For every ordered pair, the delays from each target spike to the source's last spike were counted in %d bins, "+
		"and compared by a chi-squared test with those expected under independence (ACE; Krempl, Kottke and Pham Minh). "+
		"This test finds any dependence, synaptic or not.", s.Bins)
	scale := "χ²"
	if synaptic {
		scale = "a score (−log10 p)"
	}
	say(s.Threshold > 0, "A pair counted as connected at %s ≥ %g, a threshold that was set by hand.", scale, s.Threshold)
	say(s.Threshold == 0 && len(parts) == 1, "A pair counted as connected at %s ≥ %.3g, which is a family-wise error rate of %g with Bonferroni's correction for all pairs.", scale, u.Threshold, s.Alpha)
	say(s.Threshold == 0 && len(parts) > 1, "Each well's threshold corresponds to a family-wise error rate of %g over its pairs.", s.Alpha)
	say(true, "This gave %d excitatory and %d inhibitory putative connections. Strength is the number of extra, or missing, target spikes for each source spike.",
		sum.Excitatory, sum.Inhibitory)
	say(len(u.Suspects) > 0, "Left out as likely duplicates or splits of one cell: %s of units.", counted(len(u.Suspects), "pair"))
	say(u.Unfitted > 0, "Left untested by the bound on work: %s.", counted(u.Unfitted, "candidate"))
	return strings.Join(sentences, " ")
}

func counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
