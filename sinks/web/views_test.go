package web_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"image/png"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/analyze"
	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web"
	"github.com/spikelink/spikelink/sources"
)

func openFile(b *tab, write func(io.Writer) error) {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), "report.html")
	require.NoError(b.t, atomicfile.Write(path, write))
	b.do(chromedp.Navigate("file:///" + strings.TrimPrefix(filepath.ToSlash(path), "/")))
}

func openReport(b *tab, recording *sources.Recording, job analyze.Job) {
	b.t.Helper()
	parts, err := job.Parts(recording)
	require.NoError(b.t, err)
	report, err := job.Report(recording, parts)
	require.NoError(b.t, err)
	openFile(b, report.Write)
}

func tableFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// svg downloads a picture, has a second program draw it, and returns its texts.
func (b *tab) svg(item string) []string {
	b.t.Helper()
	b.waitForPaint()
	content := b.download(item, ".svg")
	var texts []string
	for decoder := xml.NewDecoder(bytes.NewReader(content)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(b.t, err)
		if start, ok := token.(xml.StartElement); ok {
			require.Contains(b.t, []string{"svg", "title", "g", "clipPath", "path", "text"}, start.Name.Local)
		} else if text, ok := token.(xml.CharData); ok {
			texts = append(texts, string(text))
		}
	}
	require.NotContains(b.t, string(content), "NaN")
	require.NotContains(b.t, string(content), "#141a23", "the dark theme's background is in a picture for print")
	if _, err := exec.LookPath("rsvg-convert"); err != nil {
		shareddata.Missing(b.t, "rsvg-convert")
	}
	convert := exec.CommandContext(b.t.Context(), "rsvg-convert")
	convert.Stdin = bytes.NewReader(content)
	drawn, err := convert.Output()
	require.NoError(b.t, err)
	picture, err := png.Decode(bytes.NewReader(drawn))
	require.NoError(b.t, err)
	colours := map[any]bool{}
	for y := 60; y < picture.Bounds().Dy(); y += 3 {
		for x := 0; x < picture.Bounds().Dx(); x += 3 {
			colours[picture.At(x, y)] = true
		}
	}
	require.Greater(b.t, len(colours), 20, "the picture is blank")
	return texts
}

// clickPicture clicks at shares of the stage's width and height.
func (b *tab) clickPicture(x, y float64) {
	b.t.Helper()
	b.waitForPaint()
	b.clickAt(evaluate[[2]float64](b, fmt.Sprintf(`(box => [box.x + box.width * %v, box.y + box.height * %v])(document.getElementById("picture").getBoundingClientRect())`, x, y)))
}

// circuit is a table of four minutes in which a excites b, and d repeats half of c's spikes.
func circuit(a, b, c, d string) (rows string) {
	var text []byte
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 2400 {
		from, other := 240*random.Float64(), 240*random.Float64()
		to, twin := 240*random.Float64(), 240*random.Float64()
		if i%4 == 0 {
			to = from + 0.0015 + 0.0007*random.ExpFloat64()
		}
		if i%2 == 0 {
			twin = other + 0.0001
		}
		text = fmt.Appendf(text, "%.6f,%s\n%.6f,%s\n%.6f,%s\n%.6f,%s\n", from, a, to, b, other, c, twin, d)
	}
	return string(text)
}

// Starting a browser takes longer than any of these.
func TestBrowserShowsEachView(t *testing.T) {
	b := openTab(t)
	for name, check := range map[string]func(*testing.T, *tab){
		"probe": checkProbe, "plate": checkPlate, "live plate": checkLivePlate, "comparison": checkComparison,
	} {
		t.Run(name, func(t *testing.T) {
			b.t = t
			check(t, b)
			b.do(chromedp.Navigate("about:blank"))
			require.Empty(t, b.console())
		})
	}
}

func checkProbe(t *testing.T, b *tab) {
	options := sources.Options{
		UnitInfo: tableFile(t, "unit,x_um,y_um,area,shank\n<b>a</b>,0,0,<i>,1\n=b&c,30,40,<i>,1\nprobe/shank2/unit7,250,900,VISp layer 2/3,2\nprobe/shank3/unit7,260,920,VISp layer 2/3,2\n"),
		Events:   tableFile(t, "time_s\n10\n130\n"), Epochs: tableFile(t, "start_s,end_s,label\n0,120,rest\n120,240,<u>drug\n"),
	}
	recording, err := sources.Open(tableFile(t, "time_s,unit\n"+circuit("<b>a</b>", "=b&c", "probe/shank2/unit7", "probe/shank3/unit7")), options)
	require.NoError(t, err)
	openReport(b, recording, analyze.Job{Settings: processor.DefaultSettings(), Options: options, Version: "v9"})

	b.waitForText("#pictures [aria-pressed=true]", "Map")
	b.waitForText("#facts", "50 µm")
	b.waitForText("#facts", "p, to quote")
	b.waitForInk("picture", "fine", "strengths", "marks")
	b.click("#theme")
	require.Subset(t, b.svg("picture-svg"), []string{"x (µm), not to the scale of y", "y (µm)", "Shank 2", "<b>a</b>", "=b&c", "excitatory"})
	require.Subset(t, b.svg("charts-svg"), []string{"Correlogram", "causal part", "baseline", "Lag after a source spike (ms)", "Strength (%)"})
	for view, texts := range map[string][]string{
		"graph": {"=b&c", "inhibitory"}, "matrix": {"Source unit", "=b&c", "probe/s…2/unit7", "probe/s…3/unit7"}, "gallery": {"<b>a</b> → =b&c", "Target spikes per ms of lag"},
		"distance": {"Connection probability", "n = 2", "n = 8"}, "areas": {"<i>", "VISp layer 2/3", "50%", "1/2", "0/4"},
	} {
		b.click("#pictures [value=" + view + "]")
		require.Subset(t, b.svg("picture-svg"), texts, view)
	}

	b.click("#suspects")
	b.waitForText("#caption", "1 to 1 of 1 suspect pairs")
	b.clickPicture(0.2, 0.15)
	b.waitForText("#verdict", "likely duplicate")
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), "=b&c"))
	b.waitForText("#suspect-count", "0")
	b.click("#pictures [value=graph]")
	require.Contains(t, b.svg("picture-svg"), "1 connection among 4 units (shown: matching “=b&c”)")

	b.do(chromedp.SendKeys(chromedp.CSS("#epoch"), "<"))
	b.waitForText("#scope", "2:00 to 4:0")
	b.click("#show-methods")
	b.waitForText("#methods-text", `spikelink v9`)
	b.waitForText("#methods-text", `The epochs labelled "<u>drug" were pooled`)
	require.Zero(t, evaluate[int](b, `document.querySelectorAll("u, td b, h2 b").length`))
}

func checkPlate(t *testing.T, b *tab) {
	recording, err := sources.Open(tableFile(t, "Time (s),Electrode\n1,A1_11\n2,B3_12\n"+circuit("A2_11", "A2_12", "B3_11", "A1_12")), sources.Options{})
	require.NoError(t, err)
	openReport(b, recording, analyze.Job{Settings: processor.DefaultSettings()})
	b.waitForText("#caption", "3 wells")
	b.do(chromedp.SendKeys(chromedp.CSS("#measure"), "Active"))
	require.Subset(t, b.svg("picture-svg"), []string{"A", "B", "3", "Active units"})
	b.clickPicture(0.51, 0.35)
	b.waitForText("#headline", "1 connection among 2 units")
	require.Equal(t, "A2", evaluate[string](b, `document.getElementById("well").value`))
}

func checkLivePlate(t *testing.T, b *tab) {
	broker := brokertest.Start(t)
	js := broker.CreateStreams()
	first := newPublisher(t, js, "p1-A1")
	first.publish("r", 1, 1, func(u *message.Update) {
		u.Events, u.Epochs = []message.Moment{{TimeS: 0.5}}, []message.Moment{{Label: "rest"}}
	})
	first.publish("r", 2, 1, func(u *message.Update) {
		u.Epochs = []message.Moment{{Label: "rest"}, {TimeS: 1.5, Label: "drug"}}
		u.Changed = []message.Change{{Source: "a", Target: "0", Before: 0.1, After: 0.02, AtS: 1}}
	})
	newPublisher(t, js, "p1-A2").publish("r", 1, 30)
	newPublisher(t, js, "p2-B1").publish("r", 1, 2)
	page, _ := serve(t, broker)
	require.JSONEq(t, `{"start_s": 0, "end_s": 2, "events": [0.5],
		"epochs": [{"start_s": 0, "end_s": 1.5, "label": "rest"}, {"start_s": 1.5, "end_s": 2, "label": "drug"}]}`, get(t, page.URL()+"api/v1/rigs/p1-A1/marks").body)

	b.do(chromedp.Navigate(page.URL() + "?rig=p1-A1"))
	b.waitForText("#changes", "+10.0% to +2.0%")
	b.waitForInk("marks")
	require.False(t, evaluate[bool](b, `!!document.querySelector("#pictures [value=map]").offsetParent`), "no position is known")
	b.click("#pictures [value=plate]")
	b.waitForText("#caption", "2 wells")
	b.clickPicture(0.51, 0.35)
	b.waitForText("#headline", "30 connections")
	b.click("#pictures [value=gallery]")
	b.waitForPaint()
	b.waitForText("#caption", "1 to ")
	b.click(`#pages [value="1"]`)
	b.waitFor(`!document.getElementById("caption").textContent.startsWith("1 to ")`)
}

func TestAWorkerPlacesUnitsFromATable(t *testing.T) {
	settings := loopback(t)
	settings.Worker.UnitInfo = tableFile(t, "unit,x_um,y_um,area\nleft,0,0,CA1\nright,30,40,CA3\n")
	service, _ := startWorker(t, settings)
	final := record(t, service, "rig1", drive("left", "right"))
	require.Equal(t, new(50.0), final.Edges[0].DistanceUM)
	units := getJSON[struct{ Units []map[string]any }](t, service.PageURL+"api/v1/rigs/rig1/units").Units
	require.Subset(t, units[1], map[string]any{"label": "right", "x_um": 30.0, "y_um": 40.0, "area": "CA3"})
}

func checkComparison(t *testing.T, b *tab) {
	result, err := processor.Analyze(drive(markupSource, "b"), processor.DefaultSettings(), false)
	require.NoError(t, err)
	change := processor.Comparison{
		Source: markupSource, Target: "b", Before: "rest", After: "<i>drug", Difference: -0.05, Low: -0.07, High: -0.03, P: 1e-6, Changed: true,
		Strengths: [2]processor.Strength{{Strength: 0.1, Low: 0.09, High: 0.11}, {Strength: 0.05, Low: 0.04, High: 0.06}},
	}
	steady := change
	steady.Target, steady.Changed = "unscored", false
	openFile(b, web.ComparisonReport{
		Title: "day 1", Rows: []processor.Comparison{steady, change}, Views: map[string]*processor.View{"rest": result.View, "<i>drug": result.View},
		Settings: [][2]string{{"alpha", "0.01"}}, Inputs: []table.Input{{Name: "<b>.csv", SHA256: "c0ffee"}}, Methods: "By Holm.", Warnings: []string{"<u>late"},
	}.Write)
	b.waitForText("#status", "alpha0.01")
	b.waitForText("#warnings", "<u>late")
	b.waitForText("#headline", "1 of 2 synapses changed")
	require.Subset(t, b.svg(`"strengths.svg"`), []string{"Strength in rest (%)", "Strength in <i>drug (%)"})
	require.Subset(t, b.svg(`"correlograms.svg"`), []string{"rest: +10.0%", "<i>drug: +5.0%", "Target's rate (Hz)"})
	b.click("#show-methods")
	b.waitForText("#methods-text", "By Holm.")
	b.waitForText("#inputs", "<b>.csvc0ffee")
}

func TestBrowserOpensTheReportsOfRealRecordings(t *testing.T) {
	if os.Getenv("CI") == "" {
		t.Skip("this takes a minute: set CI=1 to run it")
	}
	for view, path := range map[string]string{
		"Map": "formats/phy/kilosort4-zfm02370", "Plate": "formats/axion/meaRtools-DIV1", "Matrix": "real/retina_stafford.csv.gz",
	} {
		t.Run(view, func(t *testing.T) {
			recording, err := sources.Open(shareddata.Path(t, path), sources.Options{})
			require.NoError(t, err)
			job := analyze.Job{Settings: processor.DefaultSettings()}
			job.Settings.Window, job.Settings.Every = 0, time.Hour
			b := openTab(t)
			openReport(b, recording, job)
			b.waitForText("#pictures [aria-pressed=true]", view)
			b.svg("picture-svg")
			require.Zero(t, evaluate[int](b, `performance.getEntriesByType("resource").length`))
			require.Empty(t, b.console())
		})
	}
}
