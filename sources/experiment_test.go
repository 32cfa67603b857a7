package sources

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

func placesOf(r *Recording) string {
	var places []string
	for i, unit := range r.Labels {
		if info := r.Info(i); info.Placed {
			places = append(places, fmt.Sprintf("%s(%v,%v)", unit, info.X, info.Y))
		}
	}
	return strings.Join(places, " ")
}

func TestPositions(t *testing.T) {
	// Cluster 7 merges templates 1 and 2, and clusters 8 and 9 split template 0.
	curated := files{
		"params.py": "sample_rate = 1000", "spike_times.npy": int64s(1, 2, 3, 4), "spike_clusters.npy": int64s(7, 8, 7, 9),
		"spike_templates.npy":   int64s(1, 0, 2, 0),
		"channel_positions.npy": npyOf("'<f8'", "3, 2", []float64{0, 0, 16, 80, 32, 160}),
		"templates.npy":         npyOf("'<f4'", "3, 2, 3", []float32{0, 1, 0, -5, 0, 0, 0, -5, 1, 0, 0, 0, 0, 0, 5, 1, 0, 0}),
	}
	byColumn := strings.Replace(npyOf("'<f4'", "4, 2", []float32{1, 2, 3, 4, 10, 20, 30, 40}), "False", "True ", 1)
	alf := files{"spikes.times.npy": vector("<f8", 0.5, 1.5, 2.5), "spikes.clusters.npy": int64s(1, 0, 1)}
	for want, folder := range map[string]files{
		"7(24,120) 8(0,0) 9(0,0)":      curated,
		"7(16,80) 8(32,160) 9(32,160)": curated.with(files{"template_ind.npy": npyOf("'<i8'", "3, 3", []int64{2, 1, 0, 2, 1, 0, 2, 0, 1})}),
		"7(2,20) 8(2,20) 9(4,40)":      curated.with(files{"spike_positions.npy": byColumn}),
		"":                             curated.with(files{"spike_positions.npy": "broken", "templates.npy": ""}),
		"0(0,20) 1(0,30)":              alf.with(files{"spikes.depths.npy": vector("<f8", 30, 20, math.NaN())}),
		"0(43,100) 1(11,200)": alf.with(files{
			"clusters.depths.npy": vector("<f8", 100.0, 200), "clusters.channels.npy": int64s(1, 0),
			"channels.localCoordinates.npy": npyOf("'<f8'", "2, 2", []float64{11, 20, 43, 20}),
		}),
		"A1_11(0,0) A1_32(700,350)": {"p.csv": "Time (s),Electrode\n0.5,A1_11\n0.6,A1_32\n"},
	} {
		r, err := Open(folder.writeTo(t, t.TempDir()), Options{})
		require.NoError(t, err)
		require.Equal(t, want, placesOf(r))
	}
}

func TestUnitInfoOverridesTheRecording(t *testing.T) {
	root := phyFolder.with(files{
		"cluster_group.tsv": "cluster_id\tgroup\n10\tgood\n5\tgood\n0\tmua\n2\tgood\n",
		"units.csv":         "Unit;x (mm);y (mm);Brain region;label\n2;0,5;1,25;CA1;\n0;;;;Noise\n",
		"others.csv":        "unit,area\na,CA1\n",
	}).writeTo(t, t.TempDir())
	r, err := Open(root, Options{UnitInfo: filepath.Join(root, "units.csv")})
	require.NoError(t, err)
	require.Equal(t, []string{"2", "10"}, r.Labels)
	require.Equal(t, UnitInfo{X: 500, Y: 1250, Placed: true, Area: "CA1", Label: "good", Cluster: "2", UID: 2}, r.Info(0))
	require.Equal(t, UnitInfo{Label: "good", Cluster: "10", UID: 1}, r.Info(1))
	require.Equal(t, "/cluster_group.tsv /params.py /spike_clusters.npy /spike_times.npy /units.csv", filepath.ToSlash(strings.ReplaceAll(strings.Join(r.Files, " "), root, "")))

	_, err = Open(root, Options{UnitInfo: filepath.Join(root, "others.csv")})
	require.ErrorContains(t, err, "names no unit of the recording")
}

func TestMaxSpikes(t *testing.T) {
	for spikes, folder := range map[int64]files{3: phyFolder, 5000: {"t.csv": train(5000, 1)}} {
		_, err := Open(folder.writeTo(t, t.TempDir()), Options{MaxSpikes: 2})
		require.Equal(t, spikes, asTooLarge(t, err).Spikes)
	}
}

func asTooLarge(t *testing.T, err error) (tooLarge *TooLargeError) {
	require.ErrorAs(t, err, &tooLarge)
	return tooLarge
}

func marksOf(marks []message.Mark) string {
	var all []string
	for _, mark := range marks {
		all = append(all, fmt.Sprintf("%s@%v", mark.Label, nanos.Seconds(mark.Time)))
	}
	return strings.Join(all, " ")
}

// openMarks reads a file beside 100 s of two wells. It returns the marks and warnings, or the error.
func openMarks(t *testing.T, content string, epochs bool) string {
	name := "marks.csv"
	if strings.HasPrefix(content, "\x93") {
		name = "marks.npy"
	}
	root := files{"t.csv": "sample,sample_rate,well,unit\n0,200,A1,1\n20000,200,B1,1\n", name: content}.writeTo(t, t.TempDir())
	options := Options{Events: filepath.Join(root, name)}
	if epochs {
		options = Options{Epochs: options.Events}
	}
	r, err := Open(filepath.Join(root, "t.csv"), options)
	if err != nil {
		return err.Error()
	}
	well := r.Split()[1]
	return marksOf(append(well.Events, well.Epochs...)) + strings.Join(r.Warnings, "")
}

func TestEvents(t *testing.T) {
	for content, want := range map[string]string{
		"time_s,label\n20,b\n1.5,a\n":                  "^a@1.5 b@20$",
		"Stimuli\n\nLabel;Onset (ms)\na;1500,0\nb;2e4": "^a@1.5 b@20$",
		"onset\tduration\ttrial_type\n1.5\t1\ta\n":     "^a@1.5$",
		"a 1.5\nb 20\n":                             "^a@1.5 b@20$",
		"3,1.5\n4,20\n":                             "^3@1.5 4@20$",
		"time_s\n1,5\n20\n":                         "^event@1.5 event@20$",
		"1.5\n20\n":                                 "^event@1.5 event@20$",
		"sample\n300\n":                             "^event@1.5$",
		vector("<f8", 20, 1.5):                      "^event@1.5 event@20$",
		vector("<f8", 20, math.NaN()):               "value 2 is NaN",
		npyOf("'<i8'", "2, 2", []int64{1, 2, 3, 4}): "a vector of times",
		"time_s,label\n1,a\nsoon,b\n":               `^--events: .*marks.csv line 3: "soon" in column "time_s" is not a time`,
		"time_s,label\n":                            "it lists none",
		"time\n1500\n90000\n":                       "2 of the 2 events lie outside the recording.* would fit as ms",
		"time_ms\n15\n90\n":                         "at the very start of the recording.* time unit",
	} {
		require.Regexp(t, want, openMarks(t, content, false), content)
	}
}

func TestEpochs(t *testing.T) {
	for content, want := range map[string]string{
		"start_s,end_s,label\n50,60,b\n0,10,a\n10,20,a\n": "^a@0 a@10 @20 b@50 @60$",
		"condition,start (min),duration (s)\na,0.5,10\n":  "^a@30 @40$",
		"0,10.0000001,a\n10,20,b\n":                       "^a@0 b@10 @20$",
		"start,stop\n0,10\n20,30\n":                       "^1@0 @10 2@20 @30$",
		"start_s,end_s,label\n0,30,a\n20,40,b\n":          "line 2 and line 3 overlap",
		"start_s,end_s,label\n30,20,a\n":                  "line 2: the epoch is reversed",
		"start_s,end_s,label\n0,20,\n":                    "line 2: the epoch has no label",
		"time_s,label\n1,a\n":                             "start_s,end_s,label",
		"start,end,label\n0,50000,a\n50000,100000,b\n":    "outside the recording.* would fit as ms",
	} {
		require.Regexp(t, want, openMarks(t, content, true), content)
	}
}
