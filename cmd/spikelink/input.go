package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/internal/worker/memory"
	"github.com/spikelink/spikelink/sources"
)

// input is the flags of a command that reads a recording. They describe one
// file, so they are not part of the configuration.
type input struct {
	options sources.Options
	// maxMemory is the flag alone. A variable or a file sets the worker's setting of that name.
	maxMemory config.Size
}

// bindInput adds the input flags to a command.
func bindInput(cmd *cobra.Command) *input {
	in := &input{}
	o, flags := &in.options, cmd.Flags()
	flags.StringVar(&o.Format, "format", "", "input format, if not the detected one: "+strings.Join(sources.Formats(), ", "))
	flags.StringVar(&o.TimeUnit, "time-unit", "", "what the input's times count: s, ms, us, ns or samples")
	flags.Float64Var(&o.SampleRate, "sample-rate", 0, "sample rate in `Hz`, for times in samples")
	flags.StringVar(&o.TimeColumn, "time-column", "", "a table's time `column`, by name or from 1")
	flags.StringVar(&o.UnitColumn, "unit-column", "", "a table's unit `column`, by name or from 1; join several with +")
	flags.StringVar(&o.Variable, "variable", "", "`name` of the array of spikes, in a MATLAB, NumPy or HDF5 file that has several")
	flags.IntVar(&o.Segment, "segment", 0, "which segment to read, from 1, where each has its own clock")
	flags.StringSliceVar(&o.Units, "units", nil, "keep only these `ids`, ranges or patterns, such as 3,10-20,tt2*")
	flags.StringSliceVar(&o.Qualities, "labels", nil, "keep only units with these sorter `labels`, such as good,mua")
	flags.StringSliceVar(&o.Wells, "wells", nil, "keep only these `wells` of a plate, such as A1,B2")
	flags.BoolVar(&o.AllUnits, "all-units", false, "turn label filters off, which keeps noise clusters")
	flags.StringVar(&o.UnitInfo, "unit-info", "", "table `file` with a row for each unit: unit, and any of x_um, y_um, area, shank, probe, label")
	flags.Func("from", "keep spikes from this `time` on the recording's clock, such as 90 or 1m30s", setInstant(&o.From))
	flags.Func("to", "keep spikes before this `time`", setInstant(&o.To))
	flags.Var(&in.maxMemory, "max-memory", "memory that the command may use (default: 80% of the machine's, or of a container's)")
	// Registering fails only for a flag that is missing or already has a completion.
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(sources.Formats(), cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("time-unit", cobra.FixedCompletions([]string{"s", "ms", "us", "ns", "samples"}, cobra.ShellCompDirectiveNoFileComp))
	return in
}

// bindMarks adds the flags for an experiment's events and epochs.
func (in *input) bindMarks(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&in.options.Events, "events", "", "`file` of stimulus times, as time_s,label or .npy; or an NWB recording's table, such as trials")
	flags.StringVar(&in.options.Epochs, "epochs", "", "`file` of conditions, as start_s,end_s,label; or an NWB recording's table, such as epochs")
}

// While a file is read, a spike's 12 bytes are in columns that grow, and are then sorted into others.
const programBytes, readingBytes = 32 << 20, 36

func (in *input) memoryLimit(a *app) int64 {
	return memory.OfflineLimit(int64(cmp.Or(in.maxMemory, a.config.Worker.MaxMemory)))
}

// open reads the recording at path and logs its notes and warnings.
func (in *input) open(a *app, path string) (*sources.Recording, error) {
	limit, options := in.memoryLimit(a), in.options
	memory.Bound(limit)
	options.MaxSpikes = int(max(1, (limit-programBytes)/readingBytes))
	recording, err := sources.Open(path, options)
	if large, ok := errors.AsType[*sources.TooLargeError](err); ok {
		return nil, fmt.Errorf("%s has at least %d spikes, which need at least %d MiB to read, and --max-memory is %d MiB: raise it, or read a shorter file",
			path, large.Spikes, (programBytes+readingBytes*large.Spikes)>>20+1, limit>>20)
	} else if err != nil {
		return nil, err
	}
	for _, note := range recording.Notes {
		a.log.Info().Msg(note)
	}
	for _, warning := range recording.Warnings {
		a.log.Warn().Msg(warning)
	}
	return recording, nil
}

func setInstant(target **time.Duration) func(string) error {
	return func(text string) error {
		instant, err := time.ParseDuration(text)
		if seconds, ok := nanos.Parse([]byte(text), 1e9); ok {
			instant = time.Duration(seconds)
		} else if err != nil {
			return errors.New("expected seconds, or a duration such as 1m30s")
		}
		*target = &instant
		return nil
	}
}
