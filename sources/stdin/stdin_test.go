package stdin

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t testing.TB, o Options, input io.Reader) *bridgetest.Run {
	o.Input = input
	source, err := o.Source()
	require.NoError(t, err)
	return bridgetest.Start(t, source)
}

func read(t testing.TB, o Options, text string) *bridgetest.Run {
	return start(t, o, strings.NewReader(text))
}

func utf16(text string) string {
	return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00"
}

var sameSpikes = map[string]Options{
	"1,3\n1.25,7\n":           {},
	"1.0 3\n1.25  7":          {TimeColumn: "1"},
	"3\t1.0\r\n7\t1.25\r\n":   {},
	"1,000;3\n1,250;7\n":      {},
	"1,0 3\n1,25 7\n":         {},
	"1.0e0 3.0e0\n1.25e0 7.0": {},
	"\xef\xbb\xbfUnit,Amplitude,Time (ms)\n3,-1.5,1000\n\n,,\n# note\n7,-2,1250\n": {},
	"Sorter 1.5\nloaded 384 channels\ntime,unit\n1,3\ntime,unit\n1.25,7\n":         {},
	"about 0.5,3\n1.0,3\n1.25,7\n":                                                 {},
	"drift: 0.5\ndrift: 0.7\n1,3\n1.25,7\n":                                        {},
	"Sorter 1.5\n1,3\n1.25,7\n":                                                    {},
	"# time_ms unit\n1000 3\n1250 7\n":                                             {},
	`"t","cluster"` + "\n" + `"1","3"` + "\n" + `"1.25","7"`:                       {},
	utf16("time,unit\r\n1,3\r\n1.25,7\r\n"):                                        {},
	"30000,3\n37500,7\n":                                                           {SampleRate: 30000},
	"sample,unit\n30000,3\n37500,7\n":                                              {SampleRate: 30000},
	"x,3,1000\ny,7,1250\n":                                                         {TimeUnit: "ms", TimeColumn: "3", UnitColumn: "2"},
	"when,who\n1,3\n1.25,7\n":                                                      {TimeColumn: "when", UnitColumn: "who"},
	`{"unit": 3, "time": 1}` + "\nstep 1\n" + `{"unit": "7", "time": 1.25}`:        {},
	`{"unit": [7, 3], "sample": [37500, 30000], "sample_rate": 30000}` + "\n\n ":   {},
}

func TestFormsOfTheSameSpikes(t *testing.T) {
	for text, options := range sameSpikes {
		require.Equal(t, map[string][]string{"rig/r": {"3@1s", "7@1.25s"}}, read(t, options, text).Spikes(), text)
	}
}

func TestWholeNumbersInOrderAreTheTimes(t *testing.T) {
	run := read(t, Options{TimeUnit: "ms"}, "900,1\n3,2\n900,3\n")
	require.Equal(t, []string{"900@1ms", "3@2ms", "900@3ms"}, run.Spikes()["rig/r"])
}

func TestALineIsPublishedWithoutWaitingForMore(t *testing.T) {
	input, sorter := io.Pipe()
	run := start(t, Options{}, input)
	_, err := io.WriteString(sorter, "0.5,3\n0.6,1")
	require.NoError(t, err)
	run.AwaitSpikes("rig/r", 1)
	require.NoError(t, run.Stop())
	require.Equal(t, []string{"3@500ms"}, run.Spikes()["rig/r"], "half a line is no spike")
	require.NoError(t, sorter.Close())
}

func TestMessagesSteerTheRecording(t *testing.T) {
	run := read(t, Options{}, `{"recording": "a", "unit": 1, "time": 1}
{"watermark": 9}
9.5,2
{"end": true}
0.5,3
{"recording": "b", "unit": 4, "time": 1}`)
	require.Equal(t, map[string][]string{"rig/a": {"1@1s", "2@9.5s"}, "rig/a-2": {"3@500ms"}, "rig/b": {"4@1s"}}, run.Spikes())
	run.AwaitWatermark("rig/a", 9*time.Second)
}

func TestEventsAndEpochsArePassedOn(t *testing.T) {
	run := read(t, Options{}, `{"epochs": [{"time": 0, "label": "rest"}]}
{"events": [{"time": 0.5, "label": "tone"}], "unit": 1, "time": 1}`)
	require.Equal(t, map[string][]string{"rig/r": {"rest@0s", "tone@500ms"}}, run.Marks())
}

func TestAFollowedFileMayChangeItsLayoutWhenItIsEmptied(t *testing.T) {
	path := filepath.Join(t.TempDir(), "spikes.csv")
	require.NoError(t, os.WriteFile(path, []byte("time,well,unit\n1.5,A1,3\n1.5,B2,3\n1.6,A"), 0o600))
	run := start(t, Options{follow: path}, nil)
	run.AwaitSpikes("rig-B2/r", 1)
	require.NoError(t, os.WriteFile(path, []byte("well;unit;time_ms\r\nB2;4;1700\r\n"), 0o600))
	require.NoError(t, run.Stop())
	require.Equal(t, map[string][]string{"rig/r": {"A1:3@1.5s"}, "rig-B2/r": {"B2:3@1.5s"}, "rig-B2/r-2": {"B2:4@1.7s"}}, run.Spikes())
}

func TestWellsAreKeptApart(t *testing.T) {
	run := read(t, Options{}, "time,well,unit\n0.5,A1,1\n0.6,B2,1\n")
	require.Equal(t, map[string][]string{"rig/r": {"A1:1@500ms"}, "rig-B2/r": {"B2:1@600ms"}}, run.Spikes())
}

func TestBadLinesAreCountedAndPassedOver(t *testing.T) {
	run := read(t, Options{}, "time,unit\n0.5,1\nNaN,1\n0.6\n0,7,1\n{\n1e99,1\n\"1,234\",1\nwarning: drift\n0.8,2\n")
	require.Equal(t, []string{"1@500ms", "2@800ms"}, run.Spikes()["rig/r"])
	require.Contains(t, run.Log(), `"total":1,"latest":"line 3: `)
	require.Contains(t, run.Log(), `"total":7,"latest":"line 9: `)
}

func TestALayoutLearntFromChatterIsGivenUp(t *testing.T) {
	run := read(t, Options{}, "step 0.1\nstep 0.2\n0.5,1\n0.6,2\n")
	require.Subset(t, run.Spikes()["rig/r"], []string{"1@500ms", "2@600ms"})
}

func TestWholeSecondsAreSuspect(t *testing.T) {
	run := read(t, Options{}, "time,unit\n"+strings.Repeat("30000,1\n", suspectWhole))
	require.NoError(t, run.Wait())
	require.Contains(t, run.Log(), "may not be seconds")
}

func TestWhatIsAmbiguousNamesItsFlag(t *testing.T) {
	for text, want := range map[string]string{
		"30000,3\n37500,7\n":                                      "--time-unit or --sample-rate",
		strings.Repeat("30000,3\n", 2*maxHeld):                    "--time-unit or --sample-rate",
		"sample,unit\n30000,3\n":                                  "--sample-rate",
		"0.5,3,1.5\n":                                             "--time-column",
		"time,unit,neuron\n0.5,3,1\n":                             "--unit-column",
		"[\n {\n  \"time\": 0.5\n },\n {\n  \"time\": 0.7\n }\n]": "holds no spike: line 1",
		"hello\n":           "holds no spike: line 1",
		"\x93NUMPY\x01\x00": "a NumPy array",
	} {
		require.ErrorContains(t, read(t, Options{}, text).Wait(), want, text)
	}
}

func FuzzLines(f *testing.F) {
	for text, options := range sameSpikes {
		f.Add(text, options.SampleRate != 0, options.TimeColumn, options.UnitColumn)
	}
	f.Fuzz(func(t *testing.T, text string, samples bool, timeColumn, unitColumn string) {
		o := Options{TimeColumn: timeColumn, UnitColumn: unitColumn}
		if samples {
			o.SampleRate = 30000
		}
		_ = read(t, o, text).Wait() // the run checks every batch
	})
}
