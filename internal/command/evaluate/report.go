package evaluate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// Options say what Compare runs.
type Options struct {
	// Methods run with Settings. Its threshold is for Settings.Method alone,
	// because each method has its own scale.
	Methods  []processor.Method
	Settings processor.Settings
	// Baselines adds the paper's comparators, and Calibrate the search for each
	// of Methods' best threshold.
	Baselines, Calibrate bool
	// Subset says that units were left out on purpose. Their connections are
	// then left out too, and are otherwise counted as missed.
	Subset bool
}

// Report sets methods side by side on one recording.
type Report struct {
	Units       int `json:"units"`
	Connections int `json:"connections"`
	// UnknownPairs are left out, as the truth does not say whether they are connected.
	UnknownPairs int `json:"unknown_pairs,omitempty"`
	// UnmatchedLabels are in the truth but have no spikes.
	UnmatchedLabels []string       `json:"unmatched_labels"`
	Warnings        []string       `json:"warnings"`
	Methods         []MethodReport `json:"methods"`
}

// MethodReport is how one method did.
type MethodReport struct {
	Method string  `json:"method"`
	AUPRC  float64 `json:"auprc"`
	AUROC  float64 `json:"auroc"`
	// Selection is nil for a method that only ranks.
	*Selection
	// Calibrated is the selection at the threshold with the best F1.
	Calibrated *Selection `json:"calibrated,omitempty"`
}

// Selection judges the connections that a method reports at one threshold.
type Selection struct {
	Threshold      float64      `json:"threshold"`
	TruePositives  int          `json:"true_positives"`
	FalsePositives int          `json:"false_positives"`
	FalseNegatives int          `json:"false_negatives"`
	Precision      float64      `json:"precision"`
	Recall         float64      `json:"recall"`
	F1             float64      `json:"f1"`
	MCC            float64      `json:"mcc"`
	Sign           *SignErrors  `json:"sign,omitempty"`
	Delay          *DelayErrors `json:"delay,omitempty"`
}

// comparison is a Report in the making.
type comparison struct {
	Report
	spikes message.Batch
	truth  Truth
}

// Compare scores a recording with each method, and judges the results.
func Compare(ctx context.Context, spikes message.Batch, truth Truth, options Options) (Report, error) {
	c := comparison{Report{UnmatchedLabels: []string{}, Warnings: []string{}}, spikes, truth}
	if err := c.matchLabels(options.Subset); err != nil {
		return Report{}, err
	}
	for i, method := range options.methods() {
		scores, err := c.score(ctx, method)
		if err != nil {
			return Report{}, err
		}
		result := c.judge(method.Name, scores)
		for _, warning := range scores.Warnings {
			c.Warnings = append(c.Warnings, method.Name+": "+warning)
		}
		if options.Calibrate && i < len(options.Methods) {
			if result.Calibrated, err = c.calibrate(ctx, options.Methods[i], options.Settings, scores); err != nil {
				return Report{}, err
			}
		}
		c.Methods = append(c.Methods, result)
	}
	return c.Report, nil
}

func (o Options) methods() []Method {
	var methods []Method
	for _, method := range o.Methods {
		settings := o.Settings
		if method != settings.Method {
			settings.Threshold = 0
		}
		methods = append(methods, Engine(method, settings))
	}
	if o.Baselines {
		methods = append(methods, Baselines()...)
	}
	return methods
}

// matchLabels settles which units and connections count.
func (c *comparison) matchLabels(subset bool) error {
	heard, unmatched, within := map[string]bool{}, map[string]bool{}, Truth{}
	for _, unit := range c.spikes.Labels {
		heard[unit] = true
	}
	for link, synapse := range c.truth {
		for _, unit := range []string{link.Source, link.Target} {
			if !heard[unit] && !synapse.unknown {
				unmatched[unit] = true
			}
		}
		if heard[link.Source] && heard[link.Target] {
			within[link] = synapse
		}
	}
	c.UnmatchedLabels = slices.AppendSeq(c.UnmatchedLabels, maps.Keys(unmatched))
	slices.SortFunc(c.UnmatchedLabels, label.Compare)
	if within.connections() == 0 {
		return fmt.Errorf("no true connection joins two units of the recording: the truth names %s, and the recording has %s",
			someOf(c.UnmatchedLabels), someOf(c.spikes.Labels))
	}
	outside, fate := c.truth.connections()-within.connections(), "counted as missed"
	c.Units = len(heard) + len(unmatched)
	if subset {
		c.truth, c.Units, fate = within, len(heard), "left out"
	}
	c.truth = maps.Clone(c.truth)
	maps.DeleteFunc(c.truth, func(link message.Link, _ Synapse) bool {
		return !heard[link.Source] && !unmatched[link.Source] || !heard[link.Target] && !unmatched[link.Target]
	})
	c.Connections = c.truth.connections()
	c.UnknownPairs = len(c.truth) - c.Connections
	if c.Units > 2 && len(c.truth) == c.Units*(c.Units-1) {
		c.Warnings = append(c.Warnings, "the truth has no unconnected pair: if it lists them, give them a weight of 0, or a column named connected")
	}
	if outside > 0 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("labels in the truth match no unit of the recording: %s; connections %s: %d",
			someOf(c.UnmatchedLabels), fate, outside))
	}
	return nil
}

func someOf(labels []string) string {
	const most = 8
	var shown []string
	for _, unit := range labels[:min(len(labels), most)] {
		shown = append(shown, label.Printable(unit))
	}
	if len(labels) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(labels)-most)
	}
	return strings.Join(shown, ", ")
}

func (c *comparison) score(ctx context.Context, method Method) (Scores, error) {
	if err := ctx.Err(); err != nil {
		return Scores{}, err
	}
	scores, err := method.Score(c.spikes)
	if err != nil {
		return Scores{}, fmt.Errorf("%s: %w", method.Name, err)
	}
	return scores, nil
}

func (c *comparison) judge(name string, scores Scores) MethodReport {
	m := Measure(scores.Pairs, c.truth, c.Units)
	result := MethodReport{Method: name, AUPRC: m.AUPRC, AUROC: m.AUROC}
	if scores.Threshold > 0 {
		result.Selection = &Selection{
			Threshold: scores.Threshold, TruePositives: m.TP, FalsePositives: m.FP, FalseNegatives: m.FN,
			Precision: m.Precision(), Recall: m.Recall(), F1: m.F1(), MCC: m.MCC(),
			Sign: MeasureSigns(scores.Pairs, c.truth), Delay: MeasureDelays(scores.Pairs, c.truth),
		}
	}
	return result
}

// calibrate runs the method again at the best threshold, so that what it
// reports is what that threshold gives.
func (c *comparison) calibrate(ctx context.Context, method processor.Method, settings processor.Settings, scores Scores) (*Selection, error) {
	// No threshold selects a pair that was refused in spite of its score.
	eligible := slices.DeleteFunc(scores.Pairs, func(p message.Pair) bool {
		return !p.Connected && (p.ExplainedBy != "" || p.Score >= scores.Threshold)
	})
	var ok bool
	if settings.Threshold, ok = BestThreshold(NewCurve(eligible, c.truth, c.Units)); !ok {
		c.Warnings = append(c.Warnings, fmt.Sprintf("%s: no threshold finds any true connection", method))
		return nil, nil
	}
	scores, err := c.score(ctx, Engine(method, settings))
	return c.judge(string(method), scores).Selection, err
}
