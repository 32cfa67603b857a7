package evaluate

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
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
	connectedField:    textfile.NewRole(`(?:is |has )?connected`, `(?:is |has |true )?(?:connection|connectivity|edge|link|synapse)|(?:ground )?truth|gt|exists?|present`),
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

func (c columns) uses(position int) bool {
	return slices.Contains(slices.Collect(maps.Values(c)), position)
}

func isHeader(names []string) bool {
	found := columnsNamed(names)
	return found.has(sourceField) && found.has(targetField)
}

// ReadTruth reads a table with a row for each connection, or a matrix, and the
// delays from a second such file unless delaysPath is empty. units are the
// recording's, which name a matrix's rows where it does not. The notes tell of
// choices, and of rows that were passed over.
func ReadTruth(path, delaysPath string, units ...string) (truth Truth, notes []string, err error) {
	truth, notes, err = readConnections(path, units, weightField, delayField)
	if err != nil {
		return nil, nil, err
	}
	connections := truth.connections()
	if connections == 0 {
		return nil, nil, fmt.Errorf("%s: it lists no connection between two units", path)
	} else if connections < len(truth) {
		notes = append(notes, fmt.Sprintf("%s: pairs with no value are not known, and are left out: %d", path, len(truth)-connections))
	}
	if delaysPath == "" {
		return truth, notes, nil
	}
	delays, more, err := readConnections(delaysPath, units, delayField)
	if err != nil {
		return nil, nil, err
	}
	matched := 0
	for link, given := range delays {
		if synapse, ok := truth[link]; ok && !synapse.unknown && known(given.DelayMS) {
			truth[link] = Synapse{Weight: synapse.Weight, DelayMS: given.DelayMS}
			matched++
		}
	}
	if matched == 0 {
		return nil, nil, fmt.Errorf("%s: it has no delay_ms for any connection in %s", delaysPath, path)
	}
	if matched < connections {
		more = append(more, fmt.Sprintf("%s has a delay for only %d of the %d connections", delaysPath, matched, connections))
	}
	return truth, append(notes, more...), nil
}

func readConnections(path string, units []string, unnamed ...field) (Truth, []string, error) {
	if filepath.Ext(path) == ".npy" {
		r := connectionReader{path: path, truth: Truth{}}
		m, err := readNumPyMatrix(path)
		if err == nil {
			err = m.addTo(&r, unnamed[0], units)
		}
		return r.truth, r.notes, err
	}
	lines, err := textfile.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer lines.Close()
	return parseConnections(path, lines, units, unnamed...)
}

// parseConnections takes a list with no header to hold source, target and then
// the fields in unnamed, and a matrix to hold the first of these.
func parseConnections(path string, lines *textfile.Lines, units []string, unnamed ...field) (Truth, []string, error) {
	table, err := textfile.NewTable(lines, isHeader)
	if err != nil {
		return nil, nil, err
	}
	r := connectionReader{Table: table, path: path, columns: columnsNamed(table.Header), truth: Truth{}}
	fields := append([]field{sourceField, targetField}, unnamed...)
	if !isHeader(table.Header) && couldBeMatrix(table, len(fields)) {
		m, err := parseMatrix(table)
		if errors.Is(err, errNotSquare) {
			err = r.refuseLayout()
		} else if err == nil {
			err = m.addTo(&r, unnamed[0], units)
		}
		return r.truth, r.notes, err
	}
	if err := r.findColumns(fields); err != nil {
		return nil, nil, err
	}
	err = r.read()
	return r.truth, r.notes, err
}

type connectionReader struct {
	*textfile.Table
	path    string
	columns columns
	notes   []string

	truth          Truth
	loops, repeats int
}

func (r *connectionReader) notef(count int, format string) {
	if count > 0 {
		r.notes = append(r.notes, r.path+": "+fmt.Sprintf(format, count))
	}
}

func (r *connectionReader) refuseLayout() error {
	const expected = "expected a row for each connection, under a header such as source,target,weight,delay_ms, or a square matrix"
	if r.Header != nil {
		return fmt.Errorf("%s: the header %s names no source and target: %s", r.path, textfile.Quote([]byte(strings.Join(r.Header, ","))), expected)
	}
	return fmt.Errorf("%s: it has %d columns and no header: %s", r.path, r.Width(), expected)
}

func (r *connectionReader) findColumns(unnamed []field) error {
	if isHeader(r.Header) {
		// A column such as "synapse" may as well hold a number or a kind.
		if at, ok := r.columns[connectedField]; ok && !strings.Contains(strings.ToLower(r.Header[at]), "connected") &&
			slices.ContainsFunc(r.Sample(at), func(cell []byte) bool { _, ok := flagValue(cell); return !ok }) {
			delete(r.columns, connectedField)
		}
		for at, name := range r.Header {
			if name != "" && !r.columns.uses(at) {
				r.notes = append(r.notes, fmt.Sprintf("%s: column %s is not used", r.path, r.Name(at)))
			}
		}
		return r.findFlag()
	} else if r.Header != nil || r.Width() < 2 {
		return r.refuseLayout()
	}
	for at, f := range unnamed[:r.Width()] {
		r.columns[f] = at
	}
	r.notef(r.Above, "rows above the table were passed over: %d")
	return nil
}

// findFlag refuses a column of zeros and ones under an unknown name. It may say
// which pairs are connected, and without it they all would be.
func (r *connectionReader) findFlag() error {
	for at, name := range r.Header {
		if name == "" || r.columns.uses(at) || r.columns.has(connectedField) || r.columns.has(weightField) {
			continue
		}
		cells, seen := r.Sample(at), map[float64]int{}
		for _, cell := range cells {
			if value, ok := flagValue(cell); ok && known(value) {
				seen[value]++
			}
		}
		if seen[0] > 0 && seen[1] > 0 && 2*(seen[0]+seen[1]) > len(cells) && len(cells) > 2 && !notFlag.MatchString(name) {
			return fmt.Errorf("%s: column %s may say which pairs are connected: if it does, name it connected, and if not, remove it", r.path, r.Name(at))
		}
	}
	return nil
}

// notFlag is a name for another property that a connection has or lacks.
var notFlag = regexp.MustCompile(`(?i)inhib|excit|type|recip|plastic`)

func (r *connectionReader) read() error {
	weighed := false
	for r.Next() {
		link, synapse, err := r.row()
		if err != nil {
			return err
		}
		weighed = weighed || known(synapse.Weight)
		r.add(link, synapse)
	}
	// A column of weights that is empty throughout says nothing of the pairs.
	for link, synapse := range r.truth {
		if !weighed && !r.columns.has(connectedField) {
			synapse.unknown = false
			r.truth[link] = synapse
		}
	}
	r.notef(r.loops, "rows that join a unit to itself were passed over: %d")
	r.notef(r.repeats, "rows that repeat an earlier pair were passed over: %d")
	return r.Err()
}

func (r *connectionReader) add(link message.Link, synapse Synapse) {
	_, repeated := r.truth[link]
	switch {
	case synapse.Weight == 0:
	case link.Source == link.Target:
		r.loops++
	case repeated:
		r.repeats++
	default:
		r.truth[link] = synapse
	}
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
	synapse.unknown = r.columns.has(weightField) && !known(synapse.Weight) && !known(synapse.DelayMS)
	if at, ok := r.columns[connectedField]; ok {
		value, ok := flagValue(r.Cell(at))
		if synapse.unknown = !known(value); !ok {
			err = r.Errorf("%s in column %s is not true or false", textfile.Quote(r.Cell(at)), r.Name(at))
		} else if value == 0 {
			synapse.Weight = 0
		} else if value < 0 && !known(synapse.Weight) {
			synapse.Weight = value
		}
	}
	return link, synapse, err
}

// flagValue reads true and false as 1 and 0, also -1 for inhibition, and a missing value as NaN.
func flagValue(cell []byte) (float64, bool) {
	switch strings.ToLower(textfile.Label(cell)) {
	case "true", "yes", "t", "y", "wahr", "vrai", "1":
		return 1, true
	case "false", "no", "f", "n", "falsch", "faux", "0":
		return 0, true
	case "-1":
		return -1, true
	}
	return math.NaN(), textfile.IsMissing(cell)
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
	if at, ok := r.columns[f]; ok {
		return cellValue(r.Table, at)
	}
	return math.NaN(), nil
}

func cellValue(table *textfile.Table, column int) (float64, error) {
	if value, ok := flagValue(table.Cell(column)); ok {
		return value, nil
	}
	value, err := table.Float(column)
	if err == nil && math.Abs(value) > 1e100 {
		err = table.Errorf("%s in column %s is out of range", textfile.Quote(table.Cell(column)), table.Name(column))
	}
	return value, err
}
