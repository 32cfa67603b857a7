package table

import (
	"bytes"
	"errors"
	"math"
	"runtime"
	"sync"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// reader adds a table's rows to a builder. Every core parses the plain rows of
// some text ahead. Any other row, and each unit's first, is then read in its turn
// by readRow, so the spikes, notes and errors are those of reading row by row.
type reader struct {
	table *textfile.Table
	b     *format.Builder
	units *columns.Units
	time  int
	clock format.Clock
	// fileBytes is zero once room has been made for the spikes.
	fileBytes int64
}

func (r *reader) readAll() error {
	var parsers []*parser
	if keyed := r.units.Keyed(); keyed != nil {
		for range runtime.GOMAXPROCS(0) {
			parsers = append(parsers, &parser{row: r.table.Apart(), time: r.time, clock: r.clock, keyed: keyed})
		}
	}
	for {
		if err := r.readAhead(parsers); err != nil {
			return err
		}
		if !r.table.Next() {
			return r.table.Err()
		}
		if _, err := r.readRow(); err != nil {
			return err
		}
	}
}

// noUnit stands for a unit that is not known, or for a row that has none.
const noUnit = math.MaxUint32

// readRow adds the table's present row, and returns its unit.
func (r *reader) readRow() (uint32, error) {
	table := r.table
	if table.Len() <= r.time {
		return 0, table.Errorf("the row has %s where the table has %d columns", format.Count(table.Len(), "value"), table.Width())
	}
	unit, err := r.units.Of(table)
	if errors.Is(err, columns.ErrNoUnit) && textfile.IsMissing(table.Cell(r.time)) {
		r.b.AddInvalid()
		return noUnit, nil
	} else if err != nil {
		return 0, table.Errorf("%w", err)
	}
	return unit, r.b.AddCell(unit, table, r.time, r.clock)
}

// readAhead adds the rows of the text that the table has at hand.
func (r *reader) readAhead(parsers []*parser) error {
	if len(parsers) == 0 {
		return nil
	}
	text, first := r.table.Ahead()
	if len(text) == 0 {
		return nil
	}
	if r.fileBytes > 0 {
		// Later rows are seldom shorter than the first, as times grow.
		const margin = 1.02
		r.b.Reserve(int(margin * float64(r.fileBytes) / float64(len(text)) * float64(bytes.Count(text, []byte{'\n'}))))
		r.fileBytes = 0
	}
	var group sync.WaitGroup
	for i, p := range parsers {
		var part []byte
		part, text = textfile.CutLines(text, len(text)/(len(parsers)-i))
		group.Go(func() { p.parse(part) })
	}
	group.Wait()
	for _, p := range parsers {
		if err := r.take(p, first); err != nil {
			return err
		}
		first += len(p.lines)
	}
	return nil
}

// take adds a parser's lines, of which the first has that number.
func (r *reader) take(p *parser, first int) error {
	for i := r.table.NextLine() - first; i < len(p.lines); i = r.table.NextLine() - first {
		line := p.lines[i]
		if line.key != noUnit && p.units[line.key] != noUnit {
			r.b.Add(p.units[line.key], line.time)
			r.table.Skip(int(line.size))
			continue
		}
		// This may take several lines.
		if !r.table.Next() {
			return r.table.Err()
		}
		unit, err := r.readRow()
		if err != nil {
			return err
		}
		if line.key != noUnit {
			p.units[line.key] = unit
		}
	}
	return nil
}

// parser is one core's part of the work.
type parser struct {
	row   *textfile.Table
	time  int
	clock format.Clock
	// The cells of the keyed columns are joined in key. Keys numbers those that
	// this parser has met, and units has the unit of each.
	keyed []int
	key   []byte
	keys  label.Table
	units []uint32
	lines []parsed
}

// parsed is a line of so many bytes. Its key is noUnit unless it is a plain row with a good time.
type parsed struct {
	time      int64
	key, size uint32
}

func (p *parser) parse(text []byte) {
	p.lines = p.lines[:0]
	for len(text) > 0 {
		end := bytes.IndexByte(text, '\n')
		size := end + 1
		if end < 0 {
			end, size = len(text), len(text)
		}
		time, key := p.parseLine(text[:end])
		p.lines, text = append(p.lines, parsed{time, key, uint32(size)}), text[size:]
	}
	for len(p.units) < len(p.keys.Labels) {
		p.units = append(p.units, noUnit)
	}
}

func (p *parser) parseLine(line []byte) (time int64, key uint32) {
	if !p.row.SetPlain(line) {
		return 0, noUnit
	}
	count, err := p.row.Number(p.time)
	if err != nil {
		return 0, noUnit
	}
	time, ok := p.clock.Parse(count)
	if !ok {
		return 0, noUnit
	}
	if key, err = p.findKey(); err != nil {
		return 0, noUnit
	}
	return time, key
}

func (p *parser) findKey() (uint32, error) {
	if len(p.keyed) == 1 {
		cell := p.row.Cell(p.keyed[0])
		if id, ok := smallNumber(cell); ok {
			return p.keys.Number(id)
		}
		return p.keys.Text(cell)
	}
	p.key = p.key[:0]
	for _, column := range p.keyed {
		p.key = append(append(p.key, p.row.Cell(column)...), '\n')
	}
	return p.keys.Text(p.key)
}

// smallNumber reads a cell that is the one usual spelling of a number. "07" is another unit than "7".
func smallNumber(cell []byte) (id int64, ok bool) {
	if len(cell) == 0 || len(cell) > 6 || len(cell) > 1 && cell[0] == '0' {
		return 0, false
	}
	for _, c := range cell {
		if c-'0' > 9 {
			return 0, false
		}
		id = id*10 + int64(c-'0')
	}
	return id, true
}
