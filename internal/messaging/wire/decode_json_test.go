package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

// describe writes a batch so that the numbering of its labels does not show.
func describe(b message.Batch) string {
	var words []string
	if b.Recording != "" {
		words = append(words, b.Recording+":")
	}
	for i, unit := range b.Unit {
		words = append(words, fmt.Sprintf("%s@%d", b.Labels[unit], b.Time[i]))
	}
	if b.Watermark != nil {
		words = append(words, fmt.Sprint("watermark@", *b.Watermark))
	}
	if b.End {
		words = append(words, "end")
	}
	return strings.Join(words, " ")
}

var goodJSON = map[string]string{
	`{"unit": 3, "time": 1.2504}`:                                                         "3@1250400000",
	`{"recording": "r1", "unit": [3, "tt2-1"], "time": [1.2504, 1.2511]}`:                 "r1: 3@1250400000 tt2-1@1251100000",
	`{"recording": "r1", "unit": [3, 7], "sample": [37512, 37533], "sample_rate": 30000}`: "r1: 3@1250400000 7@1251100000",
	`{"recording": "r1", "watermark": 2.0}`:                                               "r1: watermark@2000000000",
	`{"recording": "r1", "end": true}`:                                                    "r1: end",

	`{}`:                                     "",
	`{"unit": [], "time": [], "end": false}`: "",
	`{"unit": [3, 3.0, "3", 3e0, "\u0033"], "time": [1, 1, 1, 1, 1]}`:      strings.TrimSpace(strings.Repeat("3@1000000000 ", 5)),
	`{"unit": [-1, 18446744073709551615], "time": [-0.5, 5e-05]}`:          "-1@-500000000 18446744073709551615@50000",
	`{"unit": "é\n\"", "time": 1766316000.123456789}`:                      "é\n\"@1766316000123456789",
	`{"unit": [1, 1], "time": [0.0000000014, 0.0000000015]}`:               "1@1 1@2",
	`{"sample_rate": 24414.0625, "sample": 390625.0, "unit": 1}`:           "1@16000000000",
	`{"unit": 1, "time": 2, "amplitude": [NaN, {"a": [null, "]"]}, -1e3]}`: "1@2000000000",
	`{"recording": null, "unit": null, "time": null, "end": true}`:         "end",
	"\ufeff {\"Unit\":\t[1],\r\n\"TIME\": [2], \"watermark\": null}\n":     "1@2000000000",
	`{"unit": ["a]", "b,"], "time": [0, 0], "watermark": 1, "end": true}`:  "a]@0 b,@0 watermark@1000000000 end",
}

var badJSON = map[string]string{
	``:                                 "expected a JSON object, but the message ends",
	`[{"unit": 1, "time": 1}]`:         "expected a JSON object at byte 0",
	`{"unit": 1, "time": 1} {}`:        "nothing after the object",
	`{"unit": [1, 2], "time": [1, 2`:   "the message ends",
	`{"unit": [1, 2,], "time": [1]}`:   "expected an integer or a string",
	`{"unit": 1, "time": NaN}`:         `"time": expected a number of seconds at byte 20, found "NaN}"`,
	`{"unit": 1, "time": -Infinity}`:   "expected a number of seconds",
	`{"unit": 1, "time": 1e999}`:       "1e999 is not a time",
	`{"unit": 1, "time": 1.7e12}`:      "1.7e12 is not a time",
	`{"unit": 1, "time": "1.5"}`:       "expected a number of seconds",
	`{"unit": 1, "time": 01}`:          "expected , or }",
	`{"unit": 1, "time": null}`:        `"unit" needs "time"`,
	`{"unit": null, "time": 1}`:        `"time" needs "unit"`,
	`{"unit": [1], "time": [null]}`:    "expected a number of seconds",
	`{"unit": [null], "time": [1]}`:    "expected an integer or a string",
	`{"unit": [[1]], "time": [1]}`:     "expected an integer or a string",
	`{"unit": true, "time": 1}`:        "expected an integer or a string",
	`{"unit": 1.5, "time": 1}`:         "1.5 is not an integer or a string",
	`{"unit": "", "time": 1}`:          "label is empty",
	`{"unit": "\x", "time": 1}`:        "not a valid JSON string",
	"{\"unit\": \"\xff\", \"time\":1}": "not UTF-8",
	`{"unit": [1, 2], "time": [1]}`:    `"unit" has 2 values and "time" has 1`,
	`{"unit": 1, "time": [1, 2]}`:      `"unit" has 1 values and "time" has 2`,
	`{"unit": 1, "unit": 2}`:           "given twice",
	`{"unit": 1, "sample": 1}`:         `"sample" needs "sample_rate"`,
	`{"units": [1], "times": [1]}`:     `unknown field "units"`,
	`{"spikes": [], "watermark": 1}`:   `unknown field "spikes"`,
	`{"neuron": 1, "t": 1}`:            `unknown field "neuron"`,
	`{"end": "yes"}`:                   "expected true or false",
	`{"recording": 7}`:                 "expected a string",
	`{"watermark": [1]}`:               "expected a number of seconds",

	`{"unit": 1, "time": 1, "sample": 1, "sample_rate": 1}`:        "send one of them",
	`{"unit": 1, "sample": 1.5, "sample_rate": 1}`:                 "not a whole number",
	`{"unit": 1, "sample": 9223372036854775808, "sample_rate": 1}`: "fits 64 bits",
	`{"unit": 1, "sample": 1, "sample_rate": 0}`:                   "positive number of Hz",
	`{"unit": 1, "sample": 1, "sample_rate": 1e999}`:               "positive number of Hz",
	`{"unit": 1, "sample": 1, "sample_rate": 1e-300}`:              "is not a time",
}

func TestJSON(t *testing.T) {
	for text, want := range goodJSON {
		b, err := DecodeSpikes("", []byte(text))
		require.NoError(t, err, text)
		require.Equal(t, want, describe(b), text)
	}
}

func TestBadJSON(t *testing.T) {
	for text, want := range badJSON {
		b, err := DecodeSpikes(JSON, []byte(text))
		require.ErrorContains(t, err, want, text)
		require.Zero(t, b)
	}
}

func TestJSONLimits(t *testing.T) {
	var distinct strings.Builder
	for unit := range MaxUnits {
		fmt.Fprint(&distinct, unit, ",")
	}
	long := strings.Repeat("x", 257)
	for want, text := range map[string]string{
		"the limit is 16777216":            strings.Repeat(" ", MaxMessageBytes) + "{}",
		"more than 4000000 spikes":         `{"unit": [` + strings.Repeat("1,", MaxSpikes) + "1]}",
		"more than 200000 different units": `{"unit": [` + distinct.String() + "-1]}",
		"257 bytes: the limit is 256":      `{"unit": "` + long + `", "time": 1}`,
		"at most 256 bytes":                `{"recording": "` + long + `"}`,
		"nested more than 64 deep":         `{"x": ` + strings.Repeat("[", 1<<20),
		"is not a time":                    `{"watermark": ` + strings.Repeat("9", 1<<20) + "}",
	} {
		_, err := DecodeSpikes(JSON, []byte(text))
		require.ErrorContains(t, err, want)
		require.Less(t, len(err.Error()), 200)
	}
}

// requireSound checks what holds for the outcome of decoding any bytes.
func requireSound(t *testing.T, contentType string, data []byte) (message.Batch, bool) {
	data = bytes.Clone(data)
	b, err := DecodeSpikes(contentType, data)
	if err != nil {
		require.Less(t, len(err.Error()), 2000)
		return b, false
	}
	require.NoError(t, CheckBatch(b))
	want := describe(b)
	clear(data)
	require.Equal(t, want, describe(b), "the batch shares the message's memory")
	contentType, data, err = EncodeSpikes(b)
	require.NoError(t, err)
	again, err := DecodeSpikes(contentType, data)
	require.NoError(t, err)
	require.Equal(t, want, describe(again))
	return b, true
}

func FuzzJSON(f *testing.F) {
	for _, texts := range []map[string]string{goodJSON, badJSON} {
		for text := range texts {
			f.Add([]byte(text))
		}
	}
	standard := strings.NewReplacer("NaN", "0", "Infinity", "0", "\ufeff", " ")
	f.Fuzz(func(t *testing.T, data []byte) {
		b, ok := requireSound(t, JSON, data)
		if !ok || isArrow("", data) {
			return
		}
		require.True(t, json.Valid([]byte(standard.Replace(string(data)))), "it took what is not JSON")
		var theirs struct{ Time []float64 }
		if json.Unmarshal(data, &theirs) == nil {
			for i, seconds := range theirs.Time {
				require.InDelta(t, seconds*1e9, float64(b.Time[i]), 0.51+max(seconds, -seconds)*1e-6)
			}
		}
	})
}
