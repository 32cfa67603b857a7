package wire

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func TestMarksAsProducersWriteThem(t *testing.T) {
	for text, want := range map[string]message.Batch{
		`{"events": [{"time": 1.5, "label": "flash", "power": 3}, {"Time": 2, "label": 7}]}`: {Events: []message.Mark{{Time: 1.5e9, Label: "flash"}, {Time: 2e9, Label: "7"}}},
		`{"events": [1.5, "now"], "epochs": null}`:                                           {Events: []message.Mark{{Time: 1.5e9, Label: "event"}, {Time: message.Now, Label: "event"}}},
		`{"epochs": {"sample": 300, "label": "drug"}, "sample_rate": 100}`:                   {Epochs: []message.Mark{{Time: 3e9, Label: "drug"}}},
		`{"epochs": [{"time": "now"}], "operator": "me"}`:                                    {Epochs: []message.Mark{{Time: message.Now}}},
		`{"events": 250, "epochs": "two", "end": true}`:                                      {End: true},
	} {
		got, err := DecodeSpikes(JSON, []byte(text))
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
}

func TestBadMarksAreRefusedWithTheCause(t *testing.T) {
	for text, want := range map[string]string{
		`{"events": [{"label": "flash"}]}`:                                     `"events": each needs a "time"`,
		`{"events": [{"time": "soon"}]}`:                                       "a number of seconds",
		`{"events": [{"time": NaN}]}`:                                          "a number of seconds",
		`{"events": [{"time": 1e30}]}`:                                         "is not a time",
		`{"events": [{"time": 1, "sample": 1}]}`:                               `one "time" or one "sample"`,
		`{"epochs": [{"sample": 1}]}`:                                          `"epochs": "sample" needs "sample_rate"`,
		`{"epochs": [{"time": 1, "label": ["a"]}]}`:                            "expected a string",
		`{"epochs": [{"time": 2, "label": "a"}, {"time": 1}]}`:                 "epoch 2 starts before",
		`{"events": 1.5}`:                                                      "take a list",
		`{"events": [{"time": 1, "label": "` + "\xff" + `"}]}`:                 "UTF-8",
		`{"events": {"time": 1, "label": "` + strings.Repeat("x", 257) + `"}}`: "at most 256 bytes",
	} {
		_, err := DecodeSpikes(JSON, []byte(text))
		require.ErrorContains(t, err, want, text)
	}
}

func TestMarksSurviveEncodingAndComeBeforeTheirSpikes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, size := range [][3]int{{0, 1, 4000}, {3, 3, 1 << 20}, {bulk, 3, 1 << 20}, {2000, 500, 4000}, {0, 500, 4000}, {2000, 2000, 1 << 20}} {
		b, limit := randomBatch(random, size[0], 3), size[2]
		for i := range int64(size[1]) {
			b.Events = append(b.Events, message.Mark{Time: random.Int64N(1e12), Label: strings.Repeat("\x1b", 1+random.IntN(256))})
			b.Epochs = append(b.Epochs, message.Mark{Time: i, Label: []string{"", `"é`}[i%2]})
		}
		b.Events[0].Time = message.Now
		var events, epochs []message.Mark
		spikes, ended := 0, false
		require.NoError(t, SplitSpikes(b, limit, func(contentType string, data []byte) error {
			require.LessOrEqual(t, len(data), limit)
			piece, err := DecodeSpikes(contentType, data)
			require.False(t, ended || spikes > 0 && piece.HasMarks())
			require.Equal(t, b.Recording, piece.Recording)
			events, epochs, spikes, ended = append(events, piece.Events...), append(epochs, piece.Epochs...), spikes+piece.Len(), piece.End
			return err
		}))
		require.Equal(t, []any{b.Events, b.Epochs, b.Len(), true}, []any{events, epochs, spikes, ended})
	}
}
