package wire

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func update(rig string, seq uint64, edges int) message.Update {
	u := message.Update{Schema: message.Schema, Rig: rig, Recording: "r1", Seq: seq, Part: 1, Parts: 1, Warnings: []string{"w"}}
	for i := range edges {
		link := message.Link{Source: fmt.Sprint("<", i), Target: fmt.Sprint(i * i)}
		u.Edges = append(u.Edges, message.Edge{Source: link.Source, Target: link.Target, Score: 1 / float64(i+1), P: 3.1e-56})
		u.Appeared, u.Vanished = append(u.Appeared, link), append(u.Vanished, link)
		u.Suspects, u.Changed = append(u.Suspects, message.Suspect{Source: link.Source}), append(u.Changed, message.Change{Target: link.Target})
		u.Events, u.Epochs = append(u.Events, message.Moment{TimeS: float64(i)}), append(u.Epochs, message.Moment{Label: link.Source})
	}
	return withLists(u)
}

func split(t testing.TB, u message.Update, limit int) []message.Update {
	encoded, err := SplitUpdate(u, limit)
	require.NoError(t, err)
	parts := make([]message.Update, len(encoded))
	for i, data := range encoded {
		require.LessOrEqual(t, len(data), limit)
		require.NotContains(t, string(data), "null")
		parts[i], err = DecodeUpdate(data)
		require.NoError(t, err)
		require.Equal(t, [2]int{i + 1, len(parts)}, [2]int{parts[i].Part, parts[i].Parts})
	}
	return parts
}

func join(parts ...message.Update) (wholes []message.Update) {
	var joiner Joiner
	for _, part := range parts {
		if whole, ok := joiner.Add(part); ok {
			wholes = append(wholes, whole)
		}
	}
	return wholes
}

func TestPartsJoinToTheUpdate(t *testing.T) {
	for _, edges := range []int{0, 1, 2, 40} {
		u := update("a", 1, edges)
		whole, err := EncodeUpdate(u)
		require.NoError(t, err)
		require.Len(t, split(t, u, len(whole)), 1)
		for limit := 500; limit < 9000; limit += 137 {
			require.Equal(t, []message.Update{u}, join(split(t, u, limit)...))
		}
	}
}

func TestEveryListOfAnUpdateIsSplit(t *testing.T) {
	u := update("a", 1, 40)
	first := reflect.ValueOf(split(t, u, 600)[0])
	for field, whole := range reflect.ValueOf(u).Fields() {
		if whole.Kind() == reflect.Slice && field.Name != "Warnings" {
			require.Less(t, first.FieldByName(field.Name).Len(), whole.Len(), field.Name)
		}
	}
}

func TestJoinerPassesOverIncompleteUpdates(t *testing.T) {
	a1, a2, b1 := update("a", 1, 9), update("a", 2, 9), update("b", 1, 9)
	first, second, other := split(t, a1, 700), split(t, a2, 700), split(t, b1, 700)
	for lost := range first {
		require.Equal(t, []message.Update{a2}, join(slices.Concat(first[:lost], first[lost+1:], second)...))
	}
	require.Empty(t, join(slices.Concat(first[:1], second[1:])...))
	require.Equal(t, []message.Update{b1, a1}, join(slices.Concat(first[:1], other, first[1:])...))
}

func TestUpdatesThatCannotTravel(t *testing.T) {
	u := update("a", 1, 9)
	_, err := SplitUpdate(u, 300)
	require.ErrorContains(t, err, "max_payload")
	u.Edges[8].Score = math.NaN()
	_, err = SplitUpdate(u, 700)
	require.ErrorContains(t, err, "NaN")
	for text, want := range map[string]string{
		`[]`:                                   "not an update",
		`{"schema": 2, "part": 1, "parts": 1}`: "its schema is 2",
		`{"schema": 1, "part": 3, "parts": 2}`: "part 3 of 2",
	} {
		_, err := DecodeUpdate([]byte(text))
		require.ErrorContains(t, err, want)
	}
}

func FuzzUpdate(f *testing.F) {
	whole, err := EncodeUpdate(update("a", 1, 3))
	require.NoError(f, err)
	f.Add(whole, uint16(500))
	f.Fuzz(func(t *testing.T, data []byte, limit uint16) {
		u, err := DecodeUpdate(data)
		if err != nil {
			return
		}
		encoded, err := SplitUpdate(u, int(limit))
		if err != nil {
			return
		}
		parts := make([]message.Update, len(encoded))
		for i, part := range encoded {
			require.LessOrEqual(t, len(part), int(limit))
			parts[i], err = DecodeUpdate(part)
			require.NoError(t, err)
		}
		if u.Part, u.Parts = 1, 1; len(u.Warnings) == 0 {
			u.Warnings = nil
		}
		require.Equal(t, []message.Update{u}, join(parts...))
	})
}
