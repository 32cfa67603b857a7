package processor

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func shortWindow() Settings {
	settings := DefaultSettings()
	settings.Window = 20 * time.Second
	return settings
}

func TestTimeAdvancesWithSpikesAndWatermarks(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("", []spike{{"a", second}, {"a", 5*second + 99*ms}})
	assert.Empty(t, r.updates)
	r.send("", []spike{{"a", 5*second + 100*ms}})
	assert.Equal(t, []float64{5}, r.ends())
	r.push("", message.Batch{Watermark: new(10 * second)})
	assert.Equal(t, []float64{5, 10}, r.ends())
	r.send("", []spike{{"a", 10 * second}})
	r.stop()
	assert.Equal(t, []float64{5, 10, 15}, r.ends())
	assert.True(t, r.last().Final)
	assert.Zero(t, r.last().StartS)
}

func TestLateSpikesAreCounted(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("", steady(0, 12))
	r.send("", steady(0, 2))
	r.send("", []spike{{"a", 10 * second}, {"a", 10*second - 1}})
	r.send("", steady(12, 14))
	r.stop()
	assert.Equal(t, []float64{5, 10, 15}, r.ends())
	assert.Equal(t, message.Dropped{Late: 201}, r.last().Dropped)
	assert.EqualValues(t, 1401, r.last().Spikes)
}

func TestOneWildTimeChangesNothingElse(t *testing.T) {
	spikes := steady(0, 30)
	clean := newRig(t, shortWindow())
	clean.send("", spikes)
	clean.stop()
	for _, wild := range []int64{1e18, 3600 * second, -1e18} {
		for _, at := range []int{0, 1, 250, 1234, len(spikes)} {
			r := newRig(t, shortWindow())
			r.send("", slices.Insert(slices.Clone(spikes), at, spike{"0", wild}))
			r.stop()
			assert.EqualValues(t, 1, r.last().Dropped.Invalid+r.last().Dropped.Late)
			for i := range r.updates {
				r.updates[i].Dropped = message.Dropped{}
			}
			require.Equal(t, clean.updates, r.updates, "time %d at position %d", wild, at)
		}
	}
}

func TestALongGapGivesOneEmptyUpdate(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("", steady(0, 10))
	r.send("", steady(86400, 86407))
	r.stop()
	assert.Equal(t, []float64{5, 10, 15, 20, 25, 30, 86405, 86410}, r.ends())
	assert.Zero(t, r.updates[5].Spikes)
	assert.Equal(t, []any{uint64(8), int64(700), message.Dropped{}}, []any{r.last().Seq, r.last().Spikes, r.last().Dropped})
}

func TestUnixTimesWork(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("", steady(1_800_000_000, 1_800_000_012))
	r.stop()
	assert.Equal(t, []float64{1_800_000_005, 1_800_000_010, 1_800_000_015}, r.ends())
	assert.EqualValues(t, 1200, r.last().Spikes)
}

func TestAClockThatRestartsBeginsANewRecording(t *testing.T) {
	for name, c := range map[string]struct {
		again []spike
		ends  []float64
	}{
		"and runs on":     {steady(0, 12), []float64{5, 10, 15}},
		"and ends soon":   {steady(0, 2), []float64{5}},
		"at another time": {steady(7, 19), []float64{10, 15, 20}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, shortWindow())
			r.push("", message.Batch{Recording: "r"})
			r.send("", append(steady(0, 23), c.again...))
			r.stop()
			require.Equal(t, append([]float64{5, 10, 15, 20, 25}, c.ends...), r.ends())
			assert.Equal(t, []any{"r", true}, []any{r.updates[4].Recording, r.updates[4].Final})
			assert.Equal(t, []any{"r#2", uint64(1)}, []any{r.updates[5].Recording, r.updates[5].Seq})
			assert.Equal(t, []any{int64(len(c.again)), message.Dropped{}}, []any{r.last().Spikes, r.last().Dropped})
		})
	}
}

func TestANewNameEndsTheRecording(t *testing.T) {
	r := newRig(t, shortWindow())
	for _, name := range []string{"one", "two"} {
		batch := batchOf(steady(0, 7))
		batch.Recording = name
		r.push("", batch)
	}
	r.stop()
	r.stop()
	var got [][]any
	for _, u := range r.updates {
		got = append(got, []any{u.Recording, int(u.Seq), u.Final})
	}
	assert.Equal(t, [][]any{{"one", 1, false}, {"one", 2, true}, {"two", 1, false}, {"two", 2, true}}, got)
}

func TestAnIdleRigGetsItsUpdateAndLosesNothing(t *testing.T) {
	spikes := steady(0, 18)
	calm := newRig(t, shortWindow())
	calm.send("", spikes)
	calm.stop()

	for _, ticking := range []bool{true, false} {
		r := newRig(t, shortWindow())
		r.send("", spikes[:700])
		r.wait(29 * time.Second)
		require.Len(t, r.updates, 1)
		if r.now = r.now.Add(time.Hour); ticking {
			r.wait(0)
			_, due := r.Deadline()
			assert.False(t, due)
			require.Len(t, r.updates, 2)
		}
		r.send("", spikes[700:])
		r.stop()
		assert.Equal(t, []float64{5, 10, 10, 15, 20}, r.ends())
		assert.Equal(t, []any{true, int64(700)}, []any{r.updates[1].Idle, r.updates[1].Spikes})
		want := calm.last()
		want.Seq++
		assert.Equal(t, want, r.last())
	}
}

func TestAnIdleUpdateIsNotRepeated(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("", steady(0, 7))
	r.wait(time.Minute)
	r.send("", steady(11, 16))
	assert.Equal(t, []float64{5, 10, 15}, r.ends())
}

func TestProbesThatLagAreMergedInOrder(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("a", steady(0, 1))
	r.send("b", steady(0, 1))
	r.wait(2 * time.Second)
	r.send("a", steady(1, 18))
	r.push("a", message.Batch{End: true})
	assert.Empty(t, r.updates)
	r.send("b", steady(1, 18))
	assert.Equal(t, []float64{5, 10, 15}, r.ends())
	r.push("b", message.Batch{End: true})
	assert.Equal(t, []any{true, int64(3600), message.Dropped{}}, []any{r.last().Final, r.last().Spikes, r.last().Dropped})
	assert.Equal(t, "a/0", r.View().Units()[0].Label)
}

func TestAProbeThatStartsAMomentLaterIsWaitedFor(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("a", steady(0, 18))
	r.wait(500 * time.Millisecond)
	r.send("b", steady(0, 18))
	r.wait(time.Second)
	assert.Equal(t, []any{int64(3000), message.Dropped{}}, []any{r.last().Spikes, r.last().Dropped})
}

func TestADeadProbeIsGivenUp(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("b", steady(0, 1))
	for s := range 31 {
		require.Empty(t, r.updates)
		r.send("a", steady(float64(s), float64(s+1)))
		r.wait(time.Second)
	}
	assert.Equal(t, []float64{5, 10, 15, 20, 25, 30}, r.ends())
}

func TestAnOutageKillsNoProbe(t *testing.T) {
	r := newRig(t, shortWindow())
	r.send("a", steady(0, 2))
	r.send("b", steady(0, 2))
	r.wait(5 * time.Minute)
	r.send("a", steady(2, 18))
	r.send("b", steady(2, 18))
	r.stop()
	assert.Equal(t, []any{int64(3600), message.Dropped{}}, []any{r.last().Spikes, r.last().Dropped})
}

func TestProbesRestartTogether(t *testing.T) {
	for _, names := range [][2]string{{"", ""}, {"one", "two"}} {
		r := newRig(t, shortWindow())
		send := func(probe, name string, spikes []spike) {
			batch := batchOf(spikes)
			batch.Recording = name
			r.push(probe, batch)
			r.wait(100 * time.Millisecond)
		}
		send("a", names[0], steady(0, 34))
		send("b", names[0], steady(0, 33))
		r.wait(time.Second)
		send("a", names[1], steady(0, 12))
		send("b", names[0], steady(33, 34))
		send("b", names[1], steady(0, 12))
		r.stop()
		assert.Equal(t, []float64{5, 10, 15, 20, 25, 30, 35, 5, 10, 15}, r.ends())
		assert.Equal(t, []any{int64(2400), message.Dropped{Late: 100}}, []any{r.last().Spikes, r.last().Dropped})
	}
}

func TestAProbeThatOutlivesAnotherMayFallSilent(t *testing.T) {
	for name, endsAfter := range map[string]int{"it sends after the end": 0, "its clock is past the end": 1} {
		r := newRig(t, shortWindow())
		r.send("a", steady(0, 4))
		r.send("b", steady(0, 2))
		r.wait(2 * time.Second)
		steps := []func(){func() { r.push("a", message.Batch{End: true}) }, func() { r.send("b", steady(2, float64(3+2*endsAfter))) }}
		steps[endsAfter]()
		steps[1-endsAfter]()
		r.wait(time.Hour)
		require.True(t, r.last().Idle, name)
		r.send("b", steady(float64(3+2*endsAfter), 12))
		r.push("b", message.Batch{End: true})
		finals := slices.DeleteFunc(r.updates, func(u message.Update) bool { return !u.Final })
		require.Len(t, finals, 1, name)
		assert.Equal(t, []any{int64(1600), message.Dropped{}}, []any{finals[0].Spikes, finals[0].Dropped}, name)
	}
}

func TestMarksAloneNeitherBeginNorEndNorDelayARecording(t *testing.T) {
	mark := func(recording string) message.Batch {
		return message.Batch{Recording: recording, Events: []message.Mark{{Time: message.Now}}, Epochs: []message.Mark{{Time: second, Label: "drug"}}}
	}
	r := newRig(t, shortWindow())
	r.push("", mark("r"))
	_, open := r.Deadline()
	assert.False(t, open)
	r.push("a", message.Batch{Recording: "r"})
	r.wait(2 * time.Second)
	r.push("", mark(""))
	r.push("stimulator", mark("other"))
	r.send("a", steady(0, 12))
	assert.Equal(t, []float64{5, 10}, r.ends())
	r.wait(29 * time.Second)
	r.push("", mark("r"))
	r.wait(time.Second)
	assert.Equal(t, []any{"r", true, 15.0}, []any{r.last().Recording, r.last().Idle, r.last().EndS})
}

func TestMarksFindTheirRecordingAndTime(t *testing.T) {
	splitter, err := NewSplitter(DefaultSettings())
	require.NoError(t, err)
	events := map[string][]message.Mark{}
	push := func(recording string, spikes []spike, marks ...message.Mark) {
		batch := batchOf(spikes)
		batch.Recording, batch.Events = recording, marks
		pieces, err := splitter.Push(Input{Batch: batch})
		require.NoError(t, err)
		for _, piece := range pieces {
			events[piece.Recording] = append(events[piece.Recording], piece.Events...)
		}
	}
	push("", nil, message.Mark{Time: 1, Label: "early"}, message.Mark{Time: message.Now, Label: "no clock yet"})
	push("one", []spike{{"a", 5}}, message.Mark{Time: 2})
	push("", nil, message.Mark{Time: message.Now, Label: "by hand"})
	push("two", nil, message.Mark{Time: 3, Label: "next"})
	push("one", []spike{{"a", 6}})
	push("two", []spike{{"a", 1}})
	assert.Equal(t, map[string][]message.Mark{
		"one": {{Time: 1, Label: "early"}, {Time: 2, Label: "event"}, {Time: 5, Label: "by hand"}},
		"two": {{Time: 3, Label: "next"}},
	}, events)
}
