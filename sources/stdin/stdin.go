// Package stdin reads live spikes from lines of text, as an online sorter can
// write them to a pipe: the rows of a table, or spikelink's own JSON messages.
package stdin

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/sources/internal/format"
)

const inputName = "the input"

// Options are the flags of bridge stdin, and its input.
type Options struct {
	Input io.Reader
	// TimeUnit is s, ms, us, ns or samples.
	TimeUnit   string
	SampleRate float64
	// Columns are given by name, or by position from 1.
	TimeColumn, UnitColumn string

	follow string
}

// Protocol is `bridge stdin`.
var Protocol = bridge.Protocol{
	Name:  "stdin",
	Short: "Read spikes from standard input, one on each line",
	Long: `Read spikes from standard input, one on each line.

A line is a time in seconds and a unit, as in "1.2504,3", or a row under a
header, or one JSON message. The end of the input ends the recording. Pipe the
sorter into it, or name the file that the sorter writes with --follow.`,
	Examples: []string{"", "--sample-rate 30000 --time-column 2 --unit-column 1", "--follow spikes.csv"},
	Advice:   "check that the sorter runs, and that it flushes its output after each batch of lines",
	Pause:    true,
	Bind: func(flags *pflag.FlagSet) func() (bridge.Source, error) {
		o := Options{Input: os.Stdin}
		flags.StringVar(&o.TimeUnit, "time-unit", "", "what times count: s, ms, us, ns or samples (default: as the header says, or s)")
		flags.Float64Var(&o.SampleRate, "sample-rate", 0, "sample rate in `Hz`, for times in samples")
		flags.StringVar(&o.TimeColumn, "time-column", "", "the time `column`, by name or from 1")
		flags.StringVar(&o.UnitColumn, "unit-column", "", "the unit `column`, by name or from 1; join several with +")
		flags.StringVar(&o.follow, "follow", "", "read this `file` as it grows, in place of standard input")
		return func() (bridge.Source, error) { return o.Source() }
	},
}

// Source checks the options and returns their source.
func (o Options) Source() (bridge.Source, error) {
	if clock, known := format.ClockNamed(o.TimeUnit); !known && o.TimeUnit != "" {
		return nil, fmt.Errorf("--time-unit is %q: it must be s, ms, us, ns or samples", o.TimeUnit)
	} else if known && clock.InSamples() && o.SampleRate == 0 {
		return nil, format.ErrNoSampleRate
	}
	return o.read, bridge.CheckRate(o.SampleRate)
}

func (o Options) read(ctx context.Context, sink bridge.Sink) error {
	newReader := func() *reader {
		return &reader{sink: sink, options: format.Options{
			TimeUnit: o.TimeUnit, SampleRate: o.SampleRate, TimeColumn: o.TimeColumn, UnitColumn: o.UnitColumn,
		}}
	}
	if o.follow != "" {
		return bridge.Follow(ctx, sink, o.follow, func() bridge.LineReader { return newReader().take })
	}
	// A read of standard input cannot be interrupted, but one of this pipe can.
	input, copied := io.Pipe()
	go func() {
		_, err := io.Copy(copied, o.Input)
		copied.CloseWithError(err)
	}()
	defer func() { _ = input.Close() }()
	defer context.AfterFunc(ctx, func() { copied.CloseWithError(ctx.Err()) })()

	r := newReader()
	if err := bridge.ReadLines(inputName, input, r.take); err != nil {
		return err
	}
	return r.finish()
}

type line struct {
	number int
	text   []byte
}

// reader stops only for what concerns every line. It reports a bad line and
// goes on, because the sorter would not survive a closed pipe.
type reader struct {
	sink    bridge.Sink
	options format.Options
	// table is nil until the layout is known, and held has the rows until then.
	table *table
	held  []row
	// understood is true once any line has been, and refusal is why the first was not.
	understood bool
	refusal    error
}

func (r *reader) take(number int, whole []byte) error {
	l := line{number, whole}
	text, comment := textfile.Comment(l.text)
	switch {
	case comment && r.table == nil: // numpy.savetxt writes its header as a comment
		_, err := r.tryHeader(text)
		return err
	case comment:
		return nil
	case bytes.HasPrefix(bytes.TrimSpace(l.text), []byte("{")):
		r.judge(l, r.message(l.text))
		return nil
	case r.table == nil:
		return r.learn(l)
	}
	return r.row(l)
}

func (r *reader) row(l line) error {
	err := r.table.row(l.text)
	if errors.Is(err, errTooManyUnits) {
		return err
	} else if err != nil {
		// A sorter that starts again repeats its header.
		if header, err := r.tryHeader(l.text); header {
			return err
		}
		if r.table.onTrial() {
			r.table = nil
			return r.learn(l)
		}
	}
	r.judge(l, err)
	return nil
}

func (r *reader) judge(l line, err error) {
	if err == nil {
		r.understood = true
		return
	}
	err = fmt.Errorf("line %d: %w", l.number, err)
	r.refusal = cmp.Or(r.refusal, err)
	r.sink.Report("lines that could not be read were left out", 1, err)
}

// message takes a line in the form of a message on the broker.
func (r *reader) message(text []byte) error {
	batch, err := wire.DecodeSpikes(wire.JSON, text)
	if err != nil {
		return err
	}
	feed, err := r.sink.Feed("")
	if err != nil {
		return err
	}
	if batch.Recording != "" {
		feed.Name(batch.Recording)
	}
	for _, epoch := range batch.Epochs {
		feed.Epoch(epoch.Label, epoch.Time)
	}
	for _, event := range batch.Events {
		feed.Event(event.Label, event.Time)
	}
	// A message's order is free, so a step back within it is no restart.
	order := make([]int, batch.Len())
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(batch.Time[i], batch.Time[j]) })
	for _, i := range order {
		feed.Spike(batch.Labels[batch.Unit[i]], batch.Time[i])
	}
	if batch.Watermark != nil {
		feed.Watermark(*batch.Watermark)
	}
	if batch.End {
		feed.End("")
	}
	return nil
}

func (r *reader) finish() error {
	switch err := r.guess(true); {
	case err != nil, r.understood:
		return err
	case r.refusal != nil:
		return fmt.Errorf("%s holds no spike: %w", inputName, r.refusal)
	}
	r.sink.Log().Warn().Msg(inputName + " ended before any spike")
	return nil
}
