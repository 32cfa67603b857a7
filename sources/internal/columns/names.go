package columns

import (
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

const (
	ofSpike  = `(?:(?:spike|spk|event|peak|sorted)s? ?)?`
	numbered = `s?(?: ?(?:id|ids|index|idx|number|num|no|nr|name|label)s?)?`
	timeWord = `(?:time ?stamps?|times?|zeit|zeitpunkt|temps|tiempo|tempo|tijd)`
	inUnit   = `(?:(?: in)? s|(?: ?in)? ?(?:[munµμ]s|[munµμ]?secs?|(?:milli|micro|nano)?seconds?))`
	samples  = `(?:sample|frame|tick)`
	channels = `(?:channel|chan|ch|electrode|kanal|elektrode|canal)`
	bundles  = `(?:tetrode|tt|shank|probe|population|electrode ?group|channel ?group)`
)

// The names that each kind of column goes by.
var (
	TimeRole = textfile.NewRole(
		ofSpike+`(?:`+timeWord+`|t|ts)?`+inUnit,
		ofSpike+`(?:`+timeWord+`|t|ts)`,
		ofSpike+`(?:(?:`+timeWord+`|t) ?(?:in )?)?`+samples+numbered,
		`(?:.* )?(?:spike)?`+timeWord+`(?: .*)?`,
		`spikes?|s`,
	)
	UnitRole = textfile.NewRole(
		ofSpike+`(?:unit|neuron|neurone|neurona|cluster|clu|cell|sender|node|gid|nid|einheit|zelle|unité|unidad)`+numbered,
		ofSpike+`template`+numbered,
		`(?:.* )?(?:unit|neuron|cluster|cell) ?(?:id|name|label)`,
		channels+numbered,
		`id|ids|label|name|source|i`,
	)
	WellRole    = textfile.NewRole(`well` + numbered)
	BundleRole  = textfile.NewRole(bundles + numbered)
	PlaceRole   = textfile.NewRole(`(?:(?:brain ?)?(?:area|region|structure)|location|layer|hemisphere|array|mea|plate|animal|subject)` + numbered)
	channelRole = textfile.NewRole(channels + numbered)
	QualityRole = textfile.NewRole(`(?:unit |cluster )?quality`, `(?:cluster )?group`, `ks ?label`)
	// AmplitudeRole is never taken for the units, however whole its numbers.
	AmplitudeRole = textfile.NewRole(`(?:.* )?(?:amp|amps|amplitudes?|peak|height|voltage|energy|[uµμm]v)(?: .*)?`)
	rateRole      = textfile.NewRole(`sampl(?:e|ing) ?(?:rate|frequency)(?: hz)?`)
	TrialRole     = textfile.NewRole(`(?:trial|sweep|segment|session|recording|episode|repeat|repetition|run|block|part)` + numbered)
)

// IsHeader reports whether a row names a time and a unit column, in the usual
// words or in those that the user gave.
func IsHeader(names []string, options format.Options) bool {
	has := func(r textfile.Role, given string) bool {
		part, _, _ := strings.Cut(given, "+")
		return r.Find(names) != nil || !isPosition(part) && (indexOf(names, given) != None || indexOf(names, part) != None)
	}
	return len(names) > 1 && !slices.ContainsFunc(names, isPosition) && has(TimeRole, options.TimeColumn) && has(UnitRole, options.UnitColumn)
}

// NamesWithUnits returns a name for every column. A row of units under the
// header, which shows in the time column, is added to them and passed over.
func NamesWithUnits(table *textfile.Table, time int) []string {
	names := make([]string, table.Width())
	copy(names, table.Header)
	if cells := table.Sample(time); table.Header != nil && len(cells) > 0 {
		if _, ok := format.ClockNamed(strings.Trim(textfile.String(cells[0]), "()[]")); ok && table.Next() {
			for i := range names {
				names[i] += " " + strings.Trim(table.Text(i), "()[]")
			}
		}
	}
	return names
}

// indexOf prefers the exact name to one in another case.
func indexOf(names []string, name string) int {
	if name == "" {
		return None
	}
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func isPosition(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
