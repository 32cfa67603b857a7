// Package suite repeats the experiments of the ACE paper, and writes their
// tables and plots.
package suite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/internal/command/progress"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/simulator"
)

// longLag covers the longest delay of the scenario longDelays.
const (
	longLag    = 125 * time.Millisecond
	longDelays = "DE_H"
)

// plotted are the scenarios that the line plots show: one of each family.
var plotted = []string{"ST", "NU_H", "LA_L", "CO_H", "DE_H", "NO_H"}

// Plan says how much to run.
type Plan struct {
	Settings processor.Settings
	// Seeds is the number of networks for each scenario, with seeds from 1 up.
	Seeds int
	// Bins and Units are the points of the sweeps of ACE's bins and of run time.
	Bins, Units []int
	// Duration, when set, replaces the length of the paper's recordings.
	Duration time.Duration
}

// Seeds is the number of networks for each scenario in the full plan.
const Seeds = 5

// Paper returns the full plan.
func Paper(settings processor.Settings) Plan {
	settings.Threshold = 0 // No one value suits the scales of both methods.
	return Plan{Settings: settings, Seeds: Seeds, Bins: []int{5, 10, 20, 50, 100, 200, 500, 1000}, Units: []int{25, 50, 100, 200, 400}}
}

func (p Plan) methods() []evaluate.Method {
	own := []evaluate.Method{evaluate.Engine(processor.ACE, p.Settings), evaluate.Engine(processor.Synaptic, p.Settings)}
	return append(own, evaluate.Baselines()...)
}

// variants are the further methods that one scenario is scored with.
func (p Plan) variants(scenario string) []evaluate.Method {
	var variants []evaluate.Method
	if scenario == longDelays {
		settings := p.Settings
		settings.MaxLag = longLag
		variants = append(variants, evaluate.Method{Name: withLongLag, Score: evaluate.Engine(processor.Synaptic, settings).Score})
	}
	if slices.Contains(plotted, scenario) {
		for _, bins := range p.Bins {
			settings := p.Settings
			settings.Bins = bins
			variants = append(variants, evaluate.Method{Name: withBins(bins), Score: evaluate.Engine(processor.ACE, settings).Score})
		}
	}
	return variants
}

var withLongLag = fmt.Sprint("synaptic --max-lag ", longLag)

func withBins(bins int) string { return fmt.Sprint("ace --bins ", bins) }

// trial is one method on one network.
type trial struct {
	scenario string
	seed     int
	method   evaluate.Method

	metrics evaluate.Metrics
	curve   evaluate.Curve
	// selects is true for a method with a threshold of its own.
	selects bool
}

func (p Plan) trials() []trial {
	var all []trial
	for _, scenario := range simulator.Scenarios() {
		for _, method := range append(p.methods(), p.variants(scenario)...) {
			for seed := 1; seed <= p.Seeds; seed++ {
				all = append(all, trial{scenario: scenario, seed: seed, method: method})
			}
		}
	}
	return all
}

// results are the measurements of one run of a plan.
type results struct {
	plan   Plan
	trials []trial
	// seconds holds each method's run time at each of plan.Units.
	seconds map[string][]float64
}

// Reproduce carries out a plan, with a progress bar on status. It puts CSV and
// SVG files in dir, and the results as Markdown in the file page, and returns
// that Markdown. While it measures run times it confines the process to one core.
func Reproduce(ctx context.Context, plan Plan, dir, page string, status io.Writer, log zerolog.Logger) (string, error) {
	if plan.Seeds < 1 || plan.Seeds > 100 {
		return "", fmt.Errorf("seeds is %d: it must be from 1 to 100", plan.Seeds)
	}
	// A path that cannot be used is better found before minutes of work.
	if err := errors.Join(os.MkdirAll(dir, 0o777), os.MkdirAll(filepath.Dir(page), 0o777)); err != nil {
		return "", err
	}
	r := &results{plan: plan, trials: plan.trials(), seconds: map[string][]float64{}}
	if err := r.runTrials(ctx, progress.New("trials", int64(len(r.trials)), status, log)); err != nil {
		return "", err
	}
	timings := len(plan.Units) * len(plan.methods())
	if err := r.measureTimes(ctx, progress.New("timings", int64(timings), status, log)); err != nil {
		return "", err
	}
	return r.write(dir, page)
}

func (r *results) runTrials(ctx context.Context, meter *progress.Meter) error {
	defer meter.Finish()
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range r.trials {
		group.Go(func() error {
			if err := running.Err(); err != nil {
				return err
			}
			defer meter.Add(1)
			return r.plan.run(&r.trials[i])
		})
	}
	return group.Wait()
}

func (p Plan) run(t *trial) error {
	spikes, truth, err := p.network(t.scenario, t.seed, 0)
	if err != nil {
		return err
	}
	scores, err := t.method.Score(spikes)
	if err != nil {
		return fmt.Errorf("%s on %s, seed %d: %w", t.method.Name, t.scenario, t.seed, err)
	}
	t.metrics = evaluate.Measure(scores.Pairs, truth, len(spikes.Labels))
	t.curve = evaluate.NewCurve(scores.Pairs, truth, len(spikes.Labels))
	t.selects = scores.Threshold > 0
	return nil
}

// network keeps the scenario's own size when units is zero.
func (p Plan) network(scenario string, seed, units int) (message.Batch, evaluate.Truth, error) {
	params, err := simulator.Scenario(scenario)
	if err != nil {
		return message.Batch{}, nil, err
	}
	params.Units, params.Duration = cmp.Or(units, params.Units), cmp.Or(p.Duration, params.Duration)
	spikes, wiring, err := simulator.Generate(params, uint64(seed))
	return spikes, evaluate.TruthOf(wiring), err
}

func (r *results) measureTimes(ctx context.Context, meter *progress.Meter) error {
	defer meter.Finish()
	// One core puts methods with and without threads on the same footing.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, units := range r.plan.Units {
		spikes, _, err := r.plan.network("ST", 1, units)
		if err != nil {
			return err
		}
		for _, method := range r.plan.methods() {
			seconds, err := fastestRun(ctx, method, spikes)
			if err != nil {
				return fmt.Errorf("%s on %d units: %w", method.Name, units, err)
			}
			r.seconds[method.Name] = append(r.seconds[method.Name], seconds)
			meter.Add(1)
		}
	}
	return nil
}

// fastestRun takes the best of three runs, or of fewer once they are slow.
func fastestRun(ctx context.Context, method evaluate.Method, spikes message.Batch) (float64, error) {
	fastest, began := math.Inf(1), time.Now()
	for run := 0; run < 3 && time.Since(began) < 3*time.Second; run++ {
		start := time.Now()
		if _, err := method.Score(spikes); err != nil || ctx.Err() != nil {
			return 0, cmp.Or(err, ctx.Err())
		}
		// A coarse clock can read zero, which has no place on a logarithmic axis.
		fastest = min(fastest, max(time.Since(start), 100*time.Microsecond).Seconds())
	}
	return fastest, nil
}

// collect returns one value from each seed's trial of a scenario and method.
func collect[T any](r *results, scenario, method string, value func(trial) T) []T {
	var values []T
	for _, t := range r.trials {
		if t.scenario == scenario && t.method.Name == method {
			values = append(values, value(t))
		}
	}
	return values
}

func auprc(t trial) float64        { return t.metrics.AUPRC }
func auroc(t trial) float64        { return t.metrics.AUROC }
func curve(t trial) evaluate.Curve { return t.curve }

func (r *results) mean(scenario, method string, value func(trial) float64) float64 {
	return stat.Mean(collect(r, scenario, method, value), nil)
}

func (r *results) methodNames() []string {
	var names []string
	for _, method := range r.plan.methods() {
		names = append(names, method.Name)
	}
	return names
}
