package search

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
)

// What the arrays beside the times go by.
var (
	idRole = slices.Concat(
		textfile.NewRole(`(?:.* )?(?:spike|spk)?s? ?(?:unit|un|neuron|cluster|clust|clu|cell|sender|node|gid|nid)s? ?(?:id|index|idx|ind|number|num|no|label|class|name)?s?`),
		columns.UnitRole[1:3], textfile.NewRole(`(?:spike ?|spk ?|sort ?)?(?:id|label|class|assign|assignment|code|i)s?|classes`), siteRole[1:])
	siteRole = slices.Concat(columns.BundleRole, textfile.NewRole(`(?:spike ?)?(?:channel|chan|ch|electrode|elec|el)s? ?(?:id|index|idx|number|num|no)?s?`))
	// originRole is what ids may be counted within.
	originRole = slices.Concat(columns.BundleRole, columns.PlaceRole, siteRole[1:])
	// nameRole is for an array with a value for each unit.
	nameRole = textfile.NewRole(`uid`, `(?:unit|cell|neuron|cluster)? ?(?:name|label)s?`,
		`(?:unit|cell|neuron|cluster|clu)s? ?(?:id|number|num|no)s?|[cg]?ids?`, `unit|cell|neuron|cluster|nodes`)
	propertyRole = slices.Concat(nameRole, textfile.NewRole(`(?:.* )?[xyz]`))
	clusterRole  = textfile.NewRole(`(?:cluster|clu) ?id|cluster`)
	qualityRole  = slices.Concat(columns.QualityRole, textfile.NewRole(`labels?`))
	wellRole     = slices.Concat(columns.WellRole, textfile.NewRole(`batch ?ids`))
	rateRole     = textfile.NewRole(`(?:spike |spk )?(?:samp(?:le|ling)? ?(?:rate|freq|frequency)|sampling|fs|sr|srate|sfreq)(?: hz)?`)
	startRole    = textfile.NewRole(`(?:(?:spike|unit|train|cell|neuron)s? )?(?:offset|start)s?(?: (?:index|indices|idx|inds?))?`)
	clockRole    = textfile.NewRole(`(?:spike )?times? ?(?:units?|scale)`, `units?`)
)

// These match anywhere in a name's words.
var (
	spikeWords = regexp.MustCompile(`spik|spk|\b(?:st|sts|spt|sig|sua|mua|(?:sorted)?units?|neurons?|cells?|clusters?|raster|trains?|snips)\b`)
	timeWords  = regexp.MustCompile(`time|stamp|trains?\b|\b(?:t|ts|st|sts|spt|spikes|spks?)\b`)
	// plainTimes ends a path that leaves no doubt.
	plainTimes = regexp.MustCompile(`\b(?:spike|spk)s? ?time(?:s|stamps)?$`)
	// otherWords name something about spikes, and not their times.
	otherWords = regexp.MustCompile(`(?:^| |spike|spk)amp(?:l|s?\b)|wave|shape|snippet|range\b|width|depth|feat|psth|hist(?:o|\b)|coord|score|quality|phase|interv|duration|burst|count|weight|volt|thresh|` +
		`\b(?:wfs?|rates?|fr|fs|bins?|binned|isis?|acgs?|ccgs?|pos|positions?|locations?|pcs?|pca|mean|std|peaks?|edges|size|xyz?)\b`)
	// elseWords name other things that have times, unless spikes are named too.
	elseWords = regexp.MustCompile(`stim|event|lick|reward|behav|onset|offset|laser|pulse|ttl|trig|sweep|strobe|saccade|track|video|ripple|` +
		`\b(?:lfp|eeg|emg|evt|ad|fp|wb|kbd|keyboard|cues?|sync|start|stop|end|all ?file|frames?|trials? \w+)\b`)
	// otherCounts name what divides times, or a recording, in another way than by unit.
	otherCounts = regexp.MustCompile(`trial|sweep|all ?file|range|interv`)
	// unitStem begins the name of one of a series, such as tt3, sig001a or unit_12.
	unitStem = regexp.MustCompile(`^(?:|[a-z]|unit|neuron|cell|cluster|clu|sig|spk|spkc|spike|spikes|ch|chan|channel|el|elec|electrode|tt|tet|tetrode|shank|probe|nw|temp|adc)$`)
	digits   = regexp.MustCompile(`\d+`)
)

func wordsOf(name string) string {
	return strings.Join(textfile.Words(digits.ReplaceAllString(name, " ")), " ")
}

// stemOf returns the last word before a name's first number, and whether it has one.
func stemOf(name string) (string, bool) {
	at := digits.FindStringIndex(name)
	if at == nil {
		return "", false
	}
	words := slices.Concat([]string{""}, textfile.Words(name[:at[0]]))
	if slices.Contains(words, "well") { // as in Well_A1
		return "well", true
	}
	return words[len(words)-1], true
}

// rankOfName judges a path by its innermost name that says anything. explicit
// is true if that calls it spike times, which then need not be in order.
func rankOfName(path string) (r rank, explicit bool) {
	for i, name := range slices.Backward(strings.Split(path, ".")) {
		words := wordsOf(name)
		isTimes := timeWords.MatchString(words)
		explicit = explicit || isTimes && i == strings.Count(strings.TrimSuffix(path, ".*"), ".")
		switch {
		case otherWords.MatchString(words):
			return onlyByName, false
		case spikeWords.MatchString(words):
			if !explicit && i < strings.Count(strings.TrimSuffix(path, ".*"), ".") {
				return plausible, false // some other field of a unit
			}
			return namedSpikes, explicit
		case elseWords.MatchString(words) && words != "frames":
			return onlyByName, explicit
		}
	}
	return plausible, explicit
}
