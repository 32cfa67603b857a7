package processor

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/engine"
	"github.com/spikelink/spikelink/processor/internal/method"
)

// occasion is why an update is made.
type occasion int

const (
	regular occasion = iota
	idle
	final
)

// advance closes every interval that the watermark has passed.
func (p *Processor) advance() {
	mark := p.watermark()
	if mark == never || !p.Started {
		return
	}
	limit := p.settings.floor(mark)
	if limit <= p.Closed {
		return
	}
	for end, ok := p.nextEnd(); ok && end <= limit; end, ok = p.nextEnd() {
		p.close(end, regular)
	}
	if p.Closed != never {
		p.Closed = limit
	}
}

// flush closes every interval up to the one that holds the last spike.
func (p *Processor) flush(why occasion) {
	last := p.settings.after(p.Newest)
	if why == idle && p.pending.len() == 0 {
		return
	}
	// Watermarks may have closed that interval already, and time never runs back.
	last = max(last, p.Published)
	earlier := why
	if why == final {
		earlier = regular
	}
	for end, ok := p.nextEnd(); ok && end < last; end, ok = p.nextEnd() {
		p.close(end, earlier)
	}
	p.close(last, why)
}

// nextEnd returns the end of the next update. It passes over intervals that
// could only repeat the update before them, as in a long gap.
func (p *Processor) nextEnd() (int64, bool) {
	if p.settings.Window > 0 && p.engine.Spikes() > 0 {
		return p.Closed + int64(p.settings.Every), true
	}
	earliest, ok := p.pending.earliest()
	return p.settings.after(earliest), ok
}

// close moves the window to end, and publishes unless an idle update has said the same.
func (p *Processor) close(end int64, why occasion) {
	start := p.settings.start(end)
	outcome := p.engine.Slide(engine.Step{Start: start, End: end, Fresh: p.pending.take(end), Floor: p.settings.floorScore})
	p.Closed = max(p.Closed, end)
	p.Dropped.Duplicate += outcome.Duplicates
	if why == final || end > p.Published || end == p.Published && p.Stale {
		p.Seq, p.Published, p.Stale = p.Seq+1, end, false
		present := p.within(start, end)
		p.view = newView(p.engine, p.settings.Settings, present.Events)
		share := p.settings.share(p.engine, outcome, p.First, end, method.Window{Events: present.Events, Live: true})
		share.Shard, share.Shards = p.config.Shard, p.config.Shards
		header := &share.Header
		header.Rig, header.Recording, header.Seq = p.rig, p.title(), p.Seq
		header.Final, header.Idle = why == final, why == idle
		header.Dropped, header.InputLost = p.Dropped, p.InputLost
		header.Events, header.Epochs = moments(p.within(end-int64(p.settings.Every), end).Events), moments(present.Epochs)
		p.emit(share)
	}
	p.marks = p.within(start, math.MaxInt64)
	waiting := [][]uint32{p.pending.Unit}
	for _, source := range p.Probes {
		waiting = append(waiting, source.Ahead.Unit, source.Behind.Unit)
	}
	p.engine.Forget(waiting...)
}

// share has the method confirm what the engine found in the window that ends at end.
func (s scoring) share(state *engine.Engine, outcome engine.Outcome, first, end int64, window method.Window) partial.Update {
	share := partial.Update{Header: s.header(first, end, outcome.Units), Units: outcome.Units, Findings: outcome.Findings, Rhythms: outcome.Rhythms}
	window.Start, window.End, window.Trains, window.Floor = s.start(end), end, state.Trains, s.floorScore(method.Pairs(outcome.Units))
	window.Blocks, _ = state.Contents()
	s.method.Confirm(window, &share)
	return share
}

// header describes the window that ends at end, in a recording whose first spike is at first.
func (s scoring) header(first, end int64, units []partial.Unit) message.Update {
	start := max(s.start(end), min(s.floor(first), 0))
	// A clock that began long before the recording, as Unix time does.
	if s.Window == 0 && first > int64(24*60*60*1e9) {
		start = s.floor(first)
	}
	header := message.Update{
		Schema: message.Schema, Part: 1, Parts: 1, StartS: nanos.Seconds(start), EndS: nanos.Seconds(end),
		Method: string(s.Method), Bins: s.Bins, Threshold: s.threshold(method.Pairs(units)), Units: len(units),
	}
	for _, unit := range units {
		header.Spikes += unit.Spikes
	}
	return header
}

// floor rounds a time down to a multiple of Every.
func (s Settings) floor(t int64) int64 {
	every := int64(s.Every)
	return t - (t%every+every)%every
}

// after returns the end of the interval that holds t.
func (s Settings) after(t int64) int64 { return s.floor(t) + int64(s.Every) }

// start returns where the window that ends at end begins.
func (s Settings) start(end int64) int64 {
	if s.Window == 0 {
		return math.MinInt64
	}
	return end - int64(s.Window)
}
