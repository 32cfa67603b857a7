package nest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// The columns of a recorder's file. Only times in steps have an offset.
const (
	senderColumn = iota
	timeColumn
	offsetColumn
)

const stepAdvice = "give --sample-rate as 1000 divided by the resolution in ms (10000 for NEST's default of 0.1)"

var errAnalog = errors.New("it has further columns, so it records voltages or other analog values, not spikes (--format table reads any two of its columns)")

func readFile(file string, b *format.Builder) error {
	b.Used(file)
	table, err := textfile.OpenTable(file, isHeader)
	if errors.Is(err, textfile.ErrEmpty) {
		return nil
	} else if err != nil {
		return err
	}
	defer table.Close()
	clock, offsets, err := timing(table, b)
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	for table.Next() {
		if err := addRow(table, clock, offsets, b); err != nil {
			return err
		}
	}
	return table.Err()
}

// timing decides how a file writes time, and whether it has offsets.
func timing(table *textfile.Table, b *format.Builder) (clock format.Clock, offsets bool, err error) {
	width := table.Width()
	// NEST 2 ends each row with a tab, and people add columns of remarks.
	for width > 1 && !holdsNumbers(table, width-1) {
		width--
	}
	named := isHeader(table.Header)
	steps := !slices.ContainsFunc(table.Sample(timeColumn), func(cell []byte) bool { return bytes.ContainsAny(cell, ".,") })
	if named {
		steps = strings.Contains(strings.ToLower(table.Header[timeColumn]), "step")
	}
	switch {
	case width < 2:
		return clock, false, errors.New("it has times but no senders: record with withgid, or read it as one unit with --format unit-text")
	case width > 3, width == 3 && !steps:
		return clock, false, errAnalog
	case !steps:
		clock, err = b.Clock(format.Milliseconds)
		return clock, false, err
	}
	clock, err = b.Clock(format.Samples(0))
	if err != nil && (named || width == 3) {
		err = errors.New("times are simulation steps: " + stepAdvice)
	} else if err != nil {
		err = errors.New("times are whole numbers: for milliseconds give --time-unit ms, and for simulation steps " + stepAdvice)
	}
	return clock, width == 3, err
}

// holdsNumbers goes by the header in a file that has no rows.
func holdsNumbers(table *textfile.Table, column int) bool {
	cells := table.Sample(column)
	if column <= timeColumn || len(table.Sample(senderColumn)) == 0 {
		return column < len(table.Header) && table.Header[column] != "" || len(bytes.Join(cells, nil)) > 0
	}
	return slices.ContainsFunc(cells, textfile.IsNumber)
}

func addRow(table *textfile.Table, clock format.Clock, offsets bool, b *format.Builder) error {
	if table.Len() <= timeColumn {
		return table.Errorf("expected a sender and a time")
	}
	sender, err := table.Float(senderColumn)
	if err != nil {
		return err
	} else if sender != math.Trunc(sender) || math.Abs(sender) > 1<<53 {
		return table.Errorf("the sender %s is not a whole number", strconv.FormatFloat(sender, 'g', -1, 64))
	}
	unit := b.NumberedUnit(int64(sender))
	if !offsets {
		return b.AddCell(unit, table, timeColumn, clock)
	}
	offsetMs, err := table.Float(offsetColumn)
	if err != nil {
		return err
	}
	step, stepOK := clock.Parse(table.Cell(timeColumn))
	offset, offsetOK := nanos.FromFloat(offsetMs, 1e6)
	if !stepOK || !offsetOK || max(step-offset, offset-step) >= nanos.Max {
		return table.Errorf("expected a step and an offset in ms")
	}
	b.Add(unit, step-offset)
	return nil
}
