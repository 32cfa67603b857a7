package evaluate

import (
	"fmt"
	"math"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/message"
)

// field is a kind of column in a table of connections.
type field int

const (
	sourceField field = iota
	targetField
	weightField
	delayField
	delaySecondsField
	connectedField
)

var roles = [...]textfile.Role{
	sourceField:       named("source", "src", "pre", "pre ?synaptic", "from", "sender"),
	targetField:       named("target", "tgt", "dst", "post", "post ?synaptic", "to", "receiver"),
	weightField:       named("weight", "weights", "w", "strength", "sign"),
	delayField:        named("delay ?ms", "delay", "delays"),
	delaySecondsField: named("delay ?sec", "delay ?seconds|delay s"),
	connectedField:    named("connected"),
}

// named also takes a header such as "Source ID" for "source".
func named(names ...string) textfile.Role {
	for i, name := range names {
		names[i] = "(?:" + name + ")(?: ?cell)?(?: ?node)?(?: ?neuron)?(?: ?unit)?(?: ?id)?"
	}
	return textfile.NewRole(names...)
}

// columns holds the position of each field that a table has.
type columns map[field]int

func columnsNamed(header []string) columns {
	found := columns{}
	for f, role := range roles {
		if at := role.First(header); at >= 0 {
			found[field(f)] = at
		}
	}
	return found
}

func (c columns) has(f field) bool {
	_, ok := c[f]
	return ok
}

func isHeader(names []string) bool {
	found := columnsNamed(names)
	return found.has(sourceField) && found.has(targetField)
}

// ReadTruth reads a table with a row for each connection, and the delays from
// a second such table unless delaysPath is empty. The notes tell of rows that
// were passed over.
func ReadTruth(path, delaysPath string) (truth Truth, notes []string, err error) {
	truth, notes, err = readConnections(path, weightField, delayField)
	if err != nil {
		return nil, nil, err
	}
	if len(truth) == 0 {
		return nil, nil, fmt.Errorf("%s: it lists no connection between two units", path)
	}
	if delaysPath == "" {
		return truth, notes, nil
	}
	delays, more, err := readConnections(delaysPath, delayField)
	if err != nil {
		return nil, nil, err
	}
	matched := 0
	for link, given := range delays {
		if synapse, ok := truth[link]; ok && known(given.DelayMS) {
			truth[link] = Synapse{synapse.Weight, given.DelayMS}
			matched++
		}
	}
	if matched == 0 {
		return nil, nil, fmt.Errorf("%s: it has no delay_ms for any connection in %s", delaysPath, path)
	}
	if matched < len(truth) {
		more = append(more, fmt.Sprintf("%s has a delay for only %d of the %d connections", delaysPath, matched, len(truth)))
	}
	return truth, append(notes, more...), nil
}

func readConnections(path string, unnamed ...field) (Truth, []string, error) {
	lines, err := textfile.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer lines.Close()
	return parseConnections(path, lines, unnamed...)
}

// parseConnections takes a table with no header to hold source, target and then the fields in unnamed.
func parseConnections(path string, lines *textfile.Lines, unnamed ...field) (Truth, []string, error) {
	table, err := textfile.NewTable(lines, isHeader)
	if err != nil {
		return nil, nil, err
	}
	r := connectionReader{Table: table, path: path, columns: columnsNamed(table.Header)}
	if err := r.findColumns(append([]field{sourceField, targetField}, unnamed...)); err != nil {
		return nil, nil, err
	}
	truth, err := r.read()
	return truth, r.notes, err
}

type connectionReader struct {
	*textfile.Table
	path    string
	columns columns
	notes   []string
}

func (r *connectionReader) notef(count int, format string) {
	if count > 0 {
		r.notes = append(r.notes, r.path+": "+fmt.Sprintf(format, count))
	}
}

func (r *connectionReader) findColumns(unnamed []field) error {
	const expected = "expected a row for each connection, under a header such as source,target,weight,delay_ms"
	switch {
	case isHeader(r.Header):
		for at, name := range r.Header {
			if name != "" && len(columnsNamed([]string{name})) == 0 {
				r.notes = append(r.notes, fmt.Sprintf("%s: column %s is not used", r.path, r.Name(at)))
			}
		}
		return nil
	case r.Header != nil:
		return fmt.Errorf("%s: the header %s names no source and target: %s", r.path, textfile.Quote([]byte(strings.Join(r.Header, ","))), expected)
	case r.Width() < 2 || r.Width() > len(unnamed):
		return fmt.Errorf("%s: it has %d columns and no header: %s", r.path, r.Width(), expected)
	}
	for at, f := range unnamed[:r.Width()] {
		r.columns[f] = at
	}
	r.notef(r.Above, "rows above the table were passed over: %d")
	return nil
}

func (r *connectionReader) read() (Truth, error) {
	truth := Truth{}
	var loops, repeats int
	for r.Next() {
		link, synapse, err := r.row()
		if err != nil {
			return nil, err
		}
		_, repeated := truth[link]
		switch {
		case synapse.Weight == 0:
		case link.Source == link.Target:
			loops++
		case repeated:
			repeats++
		default:
			truth[link] = synapse
		}
	}
	r.notef(loops, "rows that join a unit to itself were passed over: %d")
	r.notef(repeats, "rows that repeat an earlier pair were passed over: %d")
	return truth, r.Err()
}

// row gives an unconnected pair a weight of zero.
func (r *connectionReader) row() (link message.Link, synapse Synapse, err error) {
	source, target := r.Cell(r.columns[sourceField]), r.Cell(r.columns[targetField])
	if len(source) == 0 || len(target) == 0 {
		return link, synapse, r.Errorf("the row lacks a source or a target")
	}
	link = message.Link{Source: textfile.Label(source), Target: textfile.Label(target)}
	if synapse.Weight, err = r.number(weightField); err != nil {
		return link, synapse, err
	}
	if synapse.DelayMS, err = r.delay(); err != nil {
		return link, synapse, err
	}
	if at, ok := r.columns[connectedField]; ok {
		switch strings.ToLower(textfile.Label(r.Cell(at))) {
		case "true", "yes", "1":
		case "false", "no", "0":
			synapse.Weight = 0
		default:
			err = r.Errorf("%s in column %s is not true or false", textfile.Quote(r.Cell(at)), r.Name(at))
		}
	}
	return link, synapse, err
}

func (r *connectionReader) delay() (float64, error) {
	if r.columns.has(delayField) {
		return r.number(delayField)
	}
	seconds, err := r.number(delaySecondsField)
	return seconds * 1000, err
}

// number returns NaN for a missing column or value.
func (r *connectionReader) number(f field) (float64, error) {
	at, ok := r.columns[f]
	if !ok || textfile.IsMissing(r.Cell(at)) {
		return math.NaN(), nil
	}
	value, err := r.Float(at)
	if err == nil && math.Abs(value) > 1e100 {
		err = r.Errorf("%s in column %s is out of range", textfile.Quote(r.Cell(at)), r.Name(at))
	}
	return value, err
}
