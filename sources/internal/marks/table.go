package marks

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

var (
	startRole  = textfile.NewRole(`(?:t ?|time )?(?:start|onset|begin|from)s?(?: .*|times?)?`, `.* (?:start|onset)s?(?: .*)?`)
	endRole    = textfile.NewRole(`(?:t ?|time )?(?:end|stop|offset|to|until)s?(?: .*|times?)?`, `.* (?:end|stop|offset)s?(?: .*)?`)
	lengthRole = textfile.NewRole(`(?:duration|length)(?: .*)?`)
	eventRole  = slices.Concat(columns.TimeRole[:3], startRole, columns.TimeRole[3:])
	labelRole  = textfile.NewRole(`labels?`, `.* label`, `condition|(?:trial|event|stim|stimulus) (?:type|name)`, `event|epoch|stim|stimulus|name|type|state|tags?|code`)
)

// layout holds the positions of a table's columns, which are -1 where it has none.
type layout struct{ start, end, length, label int }

func layoutNamed(names []string, epochs bool) (l layout, ok bool) {
	l = layout{eventRole.First(names), -1, -1, labelRole.First(names)}
	if epochs {
		l.start, l.end, l.length = startRole.First(names), endRole.First(names), lengthRole.First(names)
	}
	return l, l.start >= 0 && (!epochs || max(l.end, l.length) >= 0) && !slices.ContainsFunc(names, func(name string) bool { return textfile.IsNumber([]byte(name)) })
}

// layoutOf goes by the names, or else by the order of a table that has only the needed columns.
func layoutOf(table *textfile.Table, epochs bool) (layout, error) {
	var words, numbers []int
	for column := range table.Width() {
		switch columns.ContentOf(table.Sample(column)) {
		case columns.Unusable:
		case columns.Text:
			words = append(words, column)
		default:
			numbers = append(numbers, column)
		}
	}
	l, named := layoutNamed(table.Header, epochs)
	if named {
		if l.label < 0 && len(words) == 1 && words[0] != l.start && words[0] != l.end {
			l.label = words[0]
		}
		if times := eventRole.Find(table.Header); !epochs && len(times) > 1 {
			return l, fmt.Errorf("the times could be in column %s or %s: name one of them time_s", table.Name(times[0]), table.Name(times[1]))
		}
		return l, nil
	}
	all := slices.Concat(numbers, words, []int{-1})
	switch {
	case epochs && len(numbers) >= 2 && len(all) <= 4:
		return layout{all[0], all[1], -1, all[2]}, nil
	case epochs:
		return l, errors.New("expected a row for each epoch, under the header start_s,end_s,label")
	case len(numbers) == 2 && len(words) == 0 && columns.ContentOf(table.Sample(all[1])) == columns.Fractions:
		all[0], all[1] = all[1], all[0]
	}
	if len(numbers) == 0 || len(all) > 3 || all[1] >= 0 && columns.ContentOf(table.Sample(all[1])) == columns.Fractions {
		return l, errors.New("expected a row for each event, under the header time_s or time_s,label")
	}
	return layout{all[0], -1, -1, all[1]}, nil
}

func (r *Reader) readTable(path string, epochs bool) (rows []row, err error) {
	table, err := textfile.OpenTable(path, func(names []string) bool {
		_, ok := layoutNamed(names, epochs)
		return ok
	})
	if err != nil {
		return nil, err
	}
	defer table.Close()
	l, err := layoutOf(table, epochs)
	if err != nil {
		return nil, err
	}
	names := columns.NamesWithUnits(table, l.start)
	start, err := r.timesIn(table, names, l.start)
	if err != nil {
		return nil, err
	}
	end := start
	if l.end >= 0 {
		end, err = r.timesIn(table, names, l.end)
	} else if l.length >= 0 {
		end, err = r.timesIn(table, names, l.length)
	}
	for err == nil && table.Next() {
		next := row{place: "line " + strconv.Itoa(table.Line())}
		if next.start, err = start(); err != nil {
			break
		}
		if next.end, err = end(); l.end < 0 && l.length >= 0 {
			next.end += next.start
		}
		if l.label >= 0 {
			next.label = textfile.Label(table.Cell(l.label))
		} else if epochs {
			next.label = strconv.Itoa(len(rows) + 1)
		}
		if epochs && next.label == "" && err == nil {
			err = table.Errorf("the epoch has no label")
		}
		rows = append(rows, next)
	}
	if err != nil {
		return nil, err
	}
	return rows, table.Err()
}

// timesIn returns a reader of a column's time in the present row.
func (r *Reader) timesIn(table *textfile.Table, names []string, column int) (func() (int64, error), error) {
	clock, stated := format.ClockInName(names[column])
	words := textfile.Words(names[column])
	switch {
	case slices.Contains(words, "min") || slices.Contains(words, "minutes"):
		clock = format.Samples(1.0 / 60)
	case !stated && format.OtherUnit(names[column]) != "":
		return nil, fmt.Errorf("column %s counts %q: give the times in seconds", table.Name(column), format.OtherUnit(names[column]))
	case !stated:
		clock = format.Seconds
	case clock.InSamples() && r.SampleRate == 0:
		return nil, fmt.Errorf("column %s counts samples, and the recording states no sample rate: give it with --sample-rate", table.Name(column))
	case clock.InSamples():
		clock.Rate = r.SampleRate
	}
	return func() (int64, error) {
		number, err := table.Number(column)
		t, ok := clock.Parse(number)
		if err == nil && !ok {
			err = table.Errorf("%s in column %s is not a time", textfile.Quote(table.Cell(column)), table.Name(column))
		}
		return t, err
	}, nil
}
