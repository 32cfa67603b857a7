package search

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// conventions know the layouts of common programs, which say what the times
// count, and which of several arrays of spikes to read.
var conventions = []func(m member, path string) (candidate, bool){cellExplorer, asdf, fieldTrip, waveClus, openNEV, spike2, kwik, spikesWithCounts}

func byConvention(m member, path string) (candidate, bool) {
	for _, convention := range conventions {
		if c, ok := convention(m, path); ok && (len(c.members) > 0 || c.refusal != nil) {
			c.rank, c.name = conventional, c.path
			return c, true
		}
	}
	return candidate{}, false
}

// familyAt returns a Group's member, or the elements of that if it is a List, less the last few.
func familyAt(group member, path, name string, less int) *family {
	f, m := &family{path: join(path, name)}, member{Array: group.Get(name), parent: &group}
	if name == "" {
		f.path, m = path, group
	}
	members, _ := m.Members()
	if m.Is(arrays.Numbers) && m.Len() > 0 {
		f.members = []member{m}
	}
	for i := 0; i < len(members)-less && m.Is(arrays.List); i++ {
		if e := m.element(i, ""); e.Len() > 0 && !e.IsVector() {
			return &family{}
		} else if e.Len() > 0 {
			f.members = append(f.members, e)
		}
	}
	return f
}

// cellExplorer also reads buzcode. Units are named by UID, as cluID repeats between shanks.
func cellExplorer(m member, path string) (candidate, bool) {
	if m.Get("UID") == nil && m.Get("cluID") == nil && m.Get("spindices") == nil {
		return candidate{}, false
	}
	c := candidate{family: familyAt(m, path, "times", 0), layout: "CellExplorer's or buzcode's spikes", clock: format.Seconds}
	if m.Get("times") != nil || m.Get("general") == nil && m.Get("spikes") == nil {
		return c, m.Get("times").Is(arrays.List)
	}
	// In cell_metrics, what is known of the units lies one level above their times.
	c.family = familyAt(member{Array: m.Get("spikes")}, join(path, "spikes"), "times", 0)
	for i := range c.members {
		c.members[i].parent = &m
	}
	if len(c.members) == 0 {
		c.refusal = errors.New("this cell_metrics holds no spike times: name the session's spikes.cellinfo.mat")
	}
	return c, m.Get("general") != nil || len(c.members) > 0
}

// asdf counts bins. Its last two cells are their width in ms, and the numbers of units and bins.
func asdf(m member, path string) (candidate, bool) {
	c, width := candidate{layout: "ASDF, with a cell for each unit"}, m.Get("binsize").Scalar()
	if cells, _ := m.Members(); m.Is(arrays.List) && len(cells) > 2 {
		n := len(cells) - 2
		if !cells[n].Is(arrays.Numbers) || cells[n].Len() != 1 || cells[n+1].Len() != 2 || append(cells[n+1].Floats(), 0)[0] != float64(n) {
			return c, false
		}
		c.family, width = familyAt(m, path, "", 2), cells[n].Scalar()
	} else { // its second version
		c.family = familyAt(m, path, "raster", 0)
	}
	if c.clock = format.Samples(1000 / width); width == 1 {
		c.clock = format.Milliseconds
	}
	return c, width > 0 && (m.Is(arrays.List) || m.Get("raster").Is(arrays.List))
}

// fieldTrip prefers the rig's timestamps, if their rate is known, to the seconds within each trial.
func fieldTrip(m member, path string) (candidate, bool) {
	if m.Get("label") == nil {
		return candidate{}, false
	}
	header := m.Get("hdr")
	c := candidate{family: familyAt(m, path, "timestamp", 0), layout: "FieldTrip's spike structure", rate: cmp.Or(
		m.Get("cfg", "timestampspersecond").Scalar(), header.Get("FileHeader", "Frequency").Scalar(), header.Get("ADFrequency").Scalar(),
		header.Get("TimeStampPerSample").Scalar()*header.Get("Fs").Scalar())}
	if m.Get("trialtime") != nil && m.Get("time") != nil && (c.rate == 0 || len(c.members) == 0) {
		c.family, c.clock = familyAt(m, path, "time", 0), format.Seconds
	}
	// Some of its readers give a label to each electrode, and each spike's class in unit.
	for _, times := range c.members {
		classes, _ := times.beside("unit").Head(1 << 16)
		if slices.Sort(classes); len(classes) > 0 && classes[0] < classes[len(classes)-1] {
			c.ids, c.describe = []string{"unit"}, labelByClass
		}
	}
	return c, m.Get("label").Is(arrays.List)
}

// waveClus gives class 0 to the spikes that it did not sort.
func waveClus(m member, path string) (candidate, bool) {
	classes := m.Get("cluster_class")
	return candidate{
		family: familyAt(m, path, "cluster_class", 0), layout: "wave_clus's classes and times", clock: format.Milliseconds, matrix: &matrixLayout{1, 1, []int{0}},
		describe: labelByClass,
	}, classes.Is(arrays.Numbers) && len(classes.Shape) == 2 && classes.Shape[1] == 2
}

// labelByClass labels a unit whose name ends in the class that a rig gave it.
func labelByClass(unit uint32, b *format.Builder) {
	class := b.Label(unit)[strings.LastIndex(b.Label(unit), ":")+1:]
	b.Info(unit).Cluster = class
	if b.SetSorted(unit, class != "0"); class == "255" {
		b.SetQuality(unit, "invalid")
	}
}

// openNEV is Blackrock's loader, which saves a .mat file beside the .nev file.
func openNEV(m member, path string) (candidate, bool) {
	spikes := member{Array: m.Get("Data", "Spikes")}
	return candidate{
		family: familyAt(spikes, join(path, "Data.Spikes"), "TimeStamp", 0), layout: "openNEV's spikes", ids: []string{"Electrode", "Unit"},
		clock: format.Samples(m.Get("MetaTags", "TimeRes").Scalar()), describe: labelByClass,
	}, spikes.Get("Electrode") != nil && spikes.Get("Unit") != nil
}

// spike2 exports a struct for each channel. Those of sorted spikes have waveforms, and a code for each.
func spike2(m member, path string) (candidate, bool) {
	f := &family{path: join(path, "*.times")}
	channels, _ := m.Members()
	for _, channel := range channels {
		if m.Is(arrays.Group) && channel.Is(arrays.Group) && channel.Get("resolution") != nil && channel.Get("codes") != nil &&
			channel.Get("values") != nil && channel.Get("times").IsVector() && channel.Get("times").Len() > 0 {
			f.members = append(f.members, member{Array: channel.Get("times"), keys: []key{{name: channel.Name}}, parent: &member{Array: channel}})
		}
	}
	return candidate{family: f, layout: "Spike2's WaveMark channels", ids: []string{"codes"}, clock: format.Seconds, describe: labelByClass}, true
}

// kwik keeps the ids apart from the times, so each shank would pass for a unit.
func kwik(m member, path string) (candidate, bool) {
	return candidate{
		family:  &family{path: join(path, "channel_groups")},
		refusal: errors.New("it is a Kwik file of Klusta, which is not read: load it with SpikeInterface's read_klusta, and save the sorting"),
	}, m.Get("channel_groups") != nil && m.Attr("kwik_version") != ""
}

// spikesWithCounts is the layout of Eglen's retinal wave repository and its R packages.
func spikesWithCounts(m member, path string) (candidate, bool) {
	c := candidate{family: familyAt(m, path, "spikes", 0), layout: "the times of one unit after another, divided by sCount", clock: format.Seconds, counts: "sCount"}
	return c, m.Get("sCount") != nil && m.Get("spikes").IsVector()
}
