package sources

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// test says whether a unit is one that the user asked for.
type test func(format.Unit) bool

// filter is a flag that chooses units by one of their properties.
type filter struct {
	flag, noun string
	wanted     []string
	property   func(format.Unit) string
}

func labelOf(u format.Unit) string   { return u.Label }
func qualityOf(u format.Unit) string { return u.Info.Label }
func groupOf(u format.Unit) string   { return u.Group }

// keep narrows r to the units and the stretch of time that options ask for.
func (r *Recording) keep(options Options) error {
	filters := []filter{{"--wells", "well", options.Wells, groupOf}, {"--units", "unit", options.Units, labelOf}}
	if !options.AllUnits {
		filters = append(filters, filter{"--labels", "sorter label", options.Qualities, qualityOf})
	}
	var tests []test
	for _, f := range filters {
		if len(f.wanted) > 0 {
			passes, err := r.testFor(f)
			if err != nil {
				return err
			}
			tests = append(tests, passes)
		}
	}
	for _, passes := range tests {
		r.keepUnits(passes)
	}
	if r.Len() == 0 {
		return errors.New("no unit passes all of --units, --labels and --wells")
	}
	if !options.AllUnits && len(options.Qualities) == 0 {
		if r.dropNoise(); r.Len() == 0 {
			return errors.New("it has only noise clusters: --all-units keeps them")
		}
	}
	return r.keepTimes(options)
}

// testFor refuses an id that the recording lacks, which is likely a slip. Of
// sorter labels one is enough, so that "good,mua" suits every recording.
func (r *Recording) testFor(f filter) (test, error) {
	present := distinct(r.units, f.property)
	if len(present) == 0 {
		return nil, fmt.Errorf("%s is given, but the recording has no %ss", f.flag, f.noun)
	}
	chosen := map[string]bool{}
	var absent []string
	for _, wanted := range f.wanted {
		values := matching(strings.TrimSpace(wanted), present)
		for _, value := range values {
			chosen[value] = true
		}
		if len(values) == 0 {
			absent = append(absent, strconv.Quote(wanted))
		}
	}
	if len(absent) > 0 {
		problem := fmt.Sprintf("%s: no %s with spikes matches %s; there are %s", f.flag, f.noun, format.List(absent), format.List(present))
		if len(chosen) == 0 || f.flag != "--labels" {
			return nil, errors.New(problem)
		}
		r.Warnings = append(r.Warnings, problem)
	}
	return func(u format.Unit) bool { return chosen[f.property(u)] }, nil
}

var numberRange = regexp.MustCompile(`^(\d{1,18})-(\d{1,18})$`)

// matching reads wanted as a value, or else as a range of numbers, or else as
// a pattern with * and ? that ignores case.
func matching(wanted string, values []string) []string {
	if slices.Contains(values, wanted) {
		return []string{wanted}
	}
	pattern := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(strings.ToValidUTF8(wanted, "?")))
	matches := regexp.MustCompile("(?is)^" + pattern + "$").MatchString
	if ends := numberRange.FindStringSubmatch(wanted); ends != nil {
		low, _ := strconv.ParseInt(ends[1], 10, 64) // 18 digits always fit
		high, _ := strconv.ParseInt(ends[2], 10, 64)
		matches = func(value string) bool {
			n, err := strconv.ParseInt(value, 10, 64)
			return err == nil && low <= n && n <= high
		}
	}
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return !matches(value) })
}

// dropNoise also drops a rig's unsorted spikes, where it has sorted ones.
func (r *Recording) dropNoise() {
	r.drop("noise cluster", func(u format.Unit) bool { return u.Noise })
	if slices.Contains(distinct(r.units, qualityOf), "sorted") {
		r.drop("unsorted unit", func(u format.Unit) bool { return qualityOf(u) == "unsorted" })
	}
}

func (r *Recording) drop(noun string, unwanted test) {
	var names []string
	for _, unit := range r.units {
		if unwanted(unit) {
			names = append(names, unit.Label)
		}
	}
	if before := r.Len(); len(names) > 0 {
		r.keepUnits(func(u format.Unit) bool { return !unwanted(u) })
		r.Notes = append(r.Notes, fmt.Sprintf("left out %s with %s (%s); --all-units keeps them",
			format.Count(len(names), noun), format.Count(before-r.Len(), "spike"), format.List(names)))
	}
}

// keepUnits works in place, as a second copy of a large recording may not fit.
func (r *Recording) keepUnits(passes test) {
	kept, n := make([]bool, len(r.units)), 0
	for i, unit := range r.units {
		kept[i] = passes(unit)
	}
	for i, unit := range r.Unit {
		if kept[unit] {
			r.Unit[n], r.Time[n] = unit, r.Time[i]
			n++
		}
	}
	r.Unit, r.Time = r.Unit[:n], r.Time[:n]
	r.dropSilentUnits()
}

func (r *Recording) keepTimes(options Options) error {
	from, to := 0, r.Len()
	if options.From != nil {
		from, _ = slices.BinarySearch(r.Time, int64(*options.From))
	}
	if options.To != nil {
		to, _ = slices.BinarySearch(r.Time, int64(*options.To))
	}
	if from >= to {
		return fmt.Errorf("no spike lies within --from and --to: they run from %s to %s", seconds(r.Time[0]), seconds(r.Time[r.Len()-1]))
	}
	if to-from < r.Len() {
		r.Unit, r.Time = r.Unit[from:to], r.Time[from:to]
		r.dropSilentUnits()
	}
	return nil
}

func seconds(t int64) string { return strconv.FormatFloat(nanos.Seconds(t), 'f', -1, 64) + " s" }
