package runner

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

const (
	never = math.MinInt64
	// witnesses is how many spikes in a row must agree that the clock began again.
	witnesses = 10
)

const (
	problemOverflow = "spikes were dropped because the buffer is full: bring the broker back, or raise --buffer"
	problemMarks    = "events were dropped because the buffer is full, or no spike has come to begin a recording"
	problemInvalid  = "spikes with an impossible unit or time were left out"
)

type spike struct {
	unit string
	time int64
}

type mark struct {
	message.Mark
	epoch bool
}

// feed implements bridge.Feed.
type feed struct {
	sink        *sink
	rig, stream string
	// count is the number of recordings begun under the name base.
	base  string
	count int
	// recording is empty between recordings.
	recording string

	// clock is a time that a watermark or three spikes in a row have reached,
	// so that one wild time cannot move it.
	clock, promised int64
	previous        [2]int64
	// behind holds spikes far before clock, until it is clear whether they are
	// strays or the start of a recording.
	behind []spike
	// marks wait until it is clear which recording they belong to.
	marks []mark
}

func (f *feed) Sample(unit string, sample int64, rate float64) {
	if t, ok := nanos.FromSample(sample, rate); ok {
		f.Spike(unit, t)
	} else {
		f.sink.Report(problemInvalid, 1, fmt.Errorf("sample %d at %v Hz", sample, rate))
	}
}

func (f *feed) Spike(unit string, t int64) {
	if err := label.Check(unit); err != nil {
		f.sink.Report(problemInvalid, 1, err)
		return
	}
	if !fell(f.clock, t) {
		f.release()
		f.accept(spike{unit, t})
	} else if f.behind = append(f.behind, spike{unit, t}); len(f.behind) == witnesses {
		f.fallBack(t)
	}
}

func (f *feed) Event(label string, t int64) { f.mark(mark{message.Mark{Time: t, Label: label}, false}) }
func (f *feed) Epoch(label string, t int64) { f.mark(mark{message.Mark{Time: t, Label: label}, true}) }

func (f *feed) mark(m mark) {
	if f.marks = append(f.marks, m); len(f.marks) > limits.MaxMarks {
		f.marks = f.marks[1:]
		f.sink.Report(problemMarks, 1, nil)
	}
	// A probe may have no spikes of its own, like the digital inputs of a Gemini system.
	if f.recording == "" && f.sink.options.Probe != "" {
		f.begin()
	}
	if m.Time == message.Now || !fell(f.clock, m.Time) {
		f.releaseMarks()
	}
}

func (f *feed) releaseMarks() {
	if f.recording == "" {
		return
	}
	for _, m := range f.marks {
		if !f.sink.queue.mark(f.rig, f.recording, m) {
			f.sink.Report(problemMarks, 1, nil)
		}
	}
	f.marks = nil
}

func (f *feed) Watermark(t int64) {
	if fell(f.promised, t) {
		f.fallBack(t)
	}
	if t <= f.promised {
		return
	}
	f.release()
	f.releaseMarks()
	f.promised, f.clock = t, max(f.clock, t)
	if f.recording != "" {
		f.sink.queue.watermark(f.rig, f.recording, t)
	}
}

func (f *feed) Name(name string) {
	if name != f.base {
		f.End("")
		f.base, f.count = name, 0
	}
}

func (f *feed) End(reason string) {
	f.release()
	f.releaseMarks()
	f.explain(reason)
	f.finish()
}

// fell tells a clock that began again from spikes that are merely out of order.
func fell(from, to int64) bool {
	return from != never && from-to > min(max(from/2, int64(time.Second)), int64(10*time.Second))
}

// fallBack begins a new recording with the spikes held behind.
func (f *feed) fallBack(to int64) {
	f.explain(fmt.Sprintf("the clock fell from %.3f s to %.3f s", nanos.Seconds(f.clock), nanos.Seconds(to)))
	f.finish()
	f.release()
}

func (f *feed) explain(reason string) {
	if f.recording != "" && reason != "" {
		f.sink.log.Info().Str("rig", f.rig).Str("recording", f.recording).Msg("recording ended: " + reason)
	}
}

func (f *feed) finish() {
	if f.recording != "" {
		f.sink.queue.end(f.rig, f.recording)
	} else {
		f.marks = nil
	}
	f.recording, f.clock, f.promised, f.previous = "", never, never, [2]int64{never, never}
}

func (f *feed) release() {
	for _, s := range f.behind {
		f.accept(s)
	}
	f.behind = f.behind[:0]
}

func (f *feed) accept(s spike) {
	if f.recording == "" {
		f.begin()
	}
	f.releaseMarks()
	f.clock = max(f.clock, min(s.time, f.previous[0], f.previous[1]))
	f.previous = [2]int64{s.time, f.previous[0]}
	if !f.sink.queue.spike(f.rig, f.recording, s.unit, s.time) {
		f.sink.Report(problemOverflow, 1, nil)
	}
}

func (f *feed) begin() {
	f.recording = f.base
	if f.count++; f.count > 1 {
		suffix := "-" + strconv.Itoa(f.count)
		f.recording = strings.ToValidUTF8(f.base[:min(len(f.base), label.MaxBytes-len(suffix))], "") + suffix
	}
	event := f.sink.log.Info().Str("rig", f.rig).Str("recording", f.recording)
	if f.stream != "" {
		event = event.Str("stream", f.stream)
	}
	event.Msg("recording began")
}
