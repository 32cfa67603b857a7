package arrowtable

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/spikelink/spikelink/internal/files/arrowspikes"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// pieceRows bounds the scratch memory, as one batch may hold a whole recording.
const pieceRows = 1 << 16

// rows adds the spikes of record batches that have only the selected columns.
type rows struct {
	choice   columns.Choice
	units    *columns.Units
	b        *format.Builder
	selected []int
	rate     float64

	// texts reads the columns that name a unit. It is indexed as the whole schema is.
	texts    []func(row int) string
	row      int
	before   int // rows of earlier pieces
	cell     []byte
	times    []int64
	ids      [][]uint32
	labels   label.Table
	nameless int
}

func newRows(choice columns.Choice, schema *arrow.Schema, b *format.Builder) *rows {
	r := &rows{choice: choice, units: columns.NewUnits(choice, b).FollowTrials(), b: b}
	r.texts, r.ids = make([]func(int) string, schema.NumFields()), make([][]uint32, schema.NumFields())
	selected := slices.Concat(r.units.Columns(), []int{choice.Time, choice.Rate})
	slices.Sort(selected)
	r.selected = slices.DeleteFunc(slices.Compact(selected), func(column int) bool { return column == columns.None })
	return r
}

func (r *rows) column(record arrow.Record, column int) arrow.Array {
	return record.Column(slices.Index(r.selected, column))
}

// Cell implements columns.Row.
func (r *rows) Cell(column int) []byte {
	r.cell = append(r.cell[:0], r.texts[column](r.row)...)
	return r.cell
}

func (r *rows) add(record arrow.Record) error {
	for from := int64(0); from < record.NumRows(); from += pieceRows {
		piece := record.NewSlice(from, min(from+pieceRows, record.NumRows()))
		if err := r.readTimes(piece); err != nil {
			return err
		}
		for _, column := range r.units.Columns() {
			if err := r.readTexts(piece, column); err != nil {
				return fmt.Errorf("column %s: %w", r.choice.Name(column), err)
			}
		}
		if err := r.addPiece(); err != nil {
			return err
		}
	}
	return nil
}

func (r *rows) addPiece() error {
	for r.row = range r.times {
		switch unit, err := r.units.Of(r); {
		case errors.Is(err, columns.ErrNoUnit):
			r.nameless++
		case err != nil:
			return fmt.Errorf("row %d: %w", r.before+r.row+1, err)
		case r.times[r.row] == arrowspikes.NoTime:
			r.b.AddInvalid()
		default:
			r.b.Add(unit, r.times[r.row])
		}
	}
	r.before += len(r.times)
	return nil
}

func (r *rows) readTimes(piece arrow.Record) error {
	times := r.column(piece, r.choice.Time)
	clock, err := r.clock(piece, times.DataType())
	if err != nil {
		return err
	}
	if r.times, err = arrowspikes.AppendTimes(r.times[:0], times, arrowspikes.Clock(clock)); err != nil {
		return fmt.Errorf("column %s: %w", r.choice.Name(r.choice.Time), err)
	}
	return nil
}

func (r *rows) clock(piece arrow.Record, timeType arrow.DataType) (format.Clock, error) {
	if own, ok := arrowspikes.OwnClock(timeType); ok {
		clock, err := r.b.Clock(format.Clock(own))
		if clock != format.Clock(own) {
			err = fmt.Errorf("column %s is of type %s, which --time-unit cannot change", r.choice.Name(r.choice.Time), timeType)
		}
		return clock, err
	}
	if r.choice.Rate != columns.None && r.b.SampleRate == 0 {
		rates := r.column(piece, r.choice.Rate)
		for row, at := 0, arrowspikes.Numbers(rates); at != nil && row < rates.Len(); row++ {
			if rates.IsNull(row) {
				continue
			}
			if r.rate != 0 && r.rate != at(row) {
				return format.Clock{}, errors.New("it states several sample rates: give the right one with --sample-rate")
			}
			r.rate = at(row)
		}
	}
	return r.choice.Clock(r.rate, r.b)
}

func (r *rows) readTexts(piece arrow.Record, column int) (err error) {
	values := r.column(piece, column)
	if r.texts[column] = arrowspikes.Texts(values); r.texts[column] != nil {
		return nil
	}
	r.ids[column], err = arrowspikes.AppendUnits(r.ids[column][:0], values, &r.labels)
	if err != nil && !slices.Contains(r.choice.Unit, column) && column != r.choice.Well { // a measure, not a name
		r.texts[column] = func(int) string { return "" }
		return nil
	}
	r.texts[column] = func(row int) string {
		if id := r.ids[column][row]; id != arrowspikes.NoUnit {
			return r.labels.Labels[id]
		}
		return ""
	}
	return err
}
