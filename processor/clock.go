package processor

import (
	"math"
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/engine"
)

const (
	// jumpSpikes is how many spikes must agree that the clock has jumped ahead.
	jumpSpikes = 3
	// restartSpikes is the fewest spikes that show a clock to have started again.
	restartSpikes = 10
)

// maxStep is how far one spike may move a clock on its own word.
func (p *Processor) maxStep() int64 { return int64(max(10*time.Second, 2*p.settings.Every)) }

// restartGap is how far behind its clock a spike must be to suggest a restart.
func (p *Processor) restartGap() int64 { return int64(max(time.Second, 2*p.settings.Lateness)) }

// route sorts a message's spikes into ordinary ones and those far from the
// probe's clock. It returns the probe, which is a new one after a restart.
func (p *Processor) route(source *probe, in Input, names []string) *probe {
	numbers := register(p.engine, names)
	// Spikes are judged by the clock as it was before the message, so their
	// order within a message is free.
	behind, trusted := int64(never), p.expectedTime(source)
	if source.Clock != never {
		behind = source.Clock - p.restartGap()
	}
	doubted, ordinary := source.Ahead, false
	source.Ahead = snapshot.Block{}
	for i, t := range in.Time {
		unit := numbers[in.Unit[i]]
		switch {
		case source.Former != nil && p.onFormerClock(source, t):
			p.Dropped.Late++
		case t < behind:
			hold(&source.Behind, t, unit)
			if p.restarted(source, false) {
				p.dropWild(doubted)
				source = p.restart(source, in)
				in.Batch = in.Slice(i+1, in.Len())
				return p.route(source, in, names)
			}
		case distance(t, trusted) > p.maxStep() && (t > trusted || source.Clock == never):
			hold(&source.Ahead, t, unit)
		default:
			p.release(source)
			p.accept(t, unit)
			p.move(source, t)
			trusted, ordinary = source.Clock, true
		}
	}
	for i, t := range doubted.Time {
		if ordinary && distance(t, source.Clock) > p.maxStep() {
			p.Dropped.Invalid++
		} else {
			hold(&source.Ahead, t, doubted.Unit[i])
		}
	}
	p.jump(source, jumpSpikes, p.maxStep())
	return source
}

// register returns the number of each unit that has a name.
func register(state *engine.Engine, names []string) []uint32 {
	numbers := make([]uint32, len(names))
	for i, name := range names {
		if name != "" {
			numbers[i] = state.Number(name)
		}
	}
	return numbers
}

func hold(block *snapshot.Block, t int64, unit uint32) {
	block.Time, block.Unit = append(block.Time, t), append(block.Unit, unit)
}

func distance(a, b int64) int64 { return max(a-b, b-a) }

// expectedTime is the time that a probe's next spike is expected to be near.
func (p *Processor) expectedTime(source *probe) int64 {
	if source.Clock != never {
		return source.Clock
	}
	return p.Newest
}

// onFormerClock reports whether a spike is still on the clock of the previous recording.
func (p *Processor) onFormerClock(source *probe, t int64) bool {
	if clock := source.Former.Clock; clock != never && t >= clock-p.restartGap() && t > p.Newest+p.restartGap() {
		return true
	}
	source.Former = nil
	return false
}

// jump accepts, in time order, the spikes held ahead that are within reach of
// the clock or have enough spikes after them.
func (p *Processor) jump(source *probe, least int, reach int64) {
	held := pending{Block: source.Ahead}
	held.sort()
	i := 0
	for ; i < held.len(); i++ {
		t := held.Time[i]
		if distance(t, p.expectedTime(source)) > reach && held.len()-i < least && t > source.Promised {
			break
		}
		p.accept(t, held.Unit[i])
		p.move(source, t)
	}
	source.Ahead = snapshot.Block{Time: slices.Clone(held.Time[i:]), Unit: slices.Clone(held.Unit[i:])}
}

// horizon is the longest jump that leaves something in the window.
func (p *Processor) horizon() int64 {
	if p.settings.Window == 0 {
		return math.MaxInt64
	}
	return max(int64(p.settings.Window), p.maxStep())
}

// dropWild drops spikes held ahead that nothing has borne out.
func (p *Processor) dropWild(wild snapshot.Block) { p.Dropped.Invalid += int64(len(wild.Time)) }

// release gives up the idea of a restart: the spikes held behind were only late.
func (p *Processor) release(source *probe) {
	if len(source.Behind.Time) == 0 {
		return
	}
	for i, t := range source.Behind.Time {
		p.accept(t, source.Behind.Unit[i])
	}
	source.Behind = snapshot.Block{}
}

// restarted reports whether the spikes held behind are a clock that began again.
// They must run on for long enough, unless they start at zero and are the last.
func (p *Processor) restarted(source *probe, last bool) bool {
	times := source.Behind.Time
	if len(times) < restartSpikes {
		return false
	}
	first, span := times[0], p.maxStep()
	if distance(first, 0) < int64(time.Second) {
		if last {
			return true
		}
		span = min(int64(p.settings.Every), source.Clock/2)
	}
	// Each half must cover its share, so that a stray time cannot make the span.
	middle, newest := times[len(times)/2], times[len(times)-1]
	return min(middle-first, newest-middle) >= span/2 || len(times) > maxWaiting/64
}

// restart begins a new recording with the spikes held behind.
func (p *Processor) restart(source *probe, in Input) *probe {
	carried := map[string]snapshot.Block{}
	for _, other := range p.Probes {
		carried[other.Name], other.Behind = other.Behind, snapshot.Block{}
	}
	old, probes, restarts := p.engine, p.Probes, p.Restarts
	if p.Started {
		restarts++
	}
	p.begin(p.Name, restarts, in)
	for _, other := range probes {
		held := carried[other.Name]
		if len(held.Time) == 0 {
			continue
		}
		next := p.probe(other.Name)
		next.Former = nil
		for i, t := range held.Time {
			hold(&next.Ahead, t, p.engine.Number(old.Label(held.Unit[i])))
		}
		p.jump(next, jumpSpikes, p.maxStep())
	}
	return p.probe(source.Name)
}

// takeWatermark trusts a watermark however far it jumps.
func (p *Processor) takeWatermark(source *probe, watermark int64) {
	if source.Former != nil && p.onFormerClock(source, watermark) || watermark <= source.Promised {
		return
	}
	if watermark >= source.Clock {
		p.release(source)
	}
	source.Promised = watermark
	if len(source.Ahead.Time) > 0 {
		p.jump(source, jumpSpikes, p.maxStep())
	}
	p.move(source, watermark)
}

// resolveHeld decides on the spikes in doubt, as no more will come.
func (p *Processor) resolveHeld(source *probe) {
	p.release(source)
	if p.Started {
		p.jump(source, jumpSpikes, p.horizon())
	} else {
		p.jump(source, 1, p.horizon())
	}
	p.dropWild(source.Ahead)
	source.Ahead = snapshot.Block{}
}
