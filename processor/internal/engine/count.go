package engine

import "github.com/spikelink/spikelink/processor/internal/kernel"

// Each function here reports false if a narrow counter wrapped.

func (w *worker) recountDelays(s *source, window Window) bool {
	if size := w.Bins * s.counts.Stride; s.counts.Narrow != nil {
		clear(s.counts.Narrow[:size])
	} else {
		clear(s.counts.Wide[:size])
	}
	w.counter.Begin(s.counts, kernel.Add)
	w.delays(s.table, s.times, window, Always, forever)
	return w.counter.Finish()
}

// slideDelays retires the delays measured from the source's leaving spikes, and
// adds those of the new spikes.
func (w *worker) slideDelays(s *source, m *move, old []int64, leaving int) bool {
	if leaving > 0 {
		// Target spikes up to the source's first remaining spike give no delay
		// any more, even those that stay in the window.
		until := int64(forever)
		if leaving < len(old) {
			until = old[leaving] + 1
		}
		w.counter.Begin(s.counts, kernel.Retire)
		w.delays(s.table, old[:leaving], m.before, Always, until)
		w.counter.Finish()
	}
	w.counter.Begin(s.counts, kernel.Add)
	w.delays(s.table, s.times, m.after, m.oldEnd, forever)
	return w.counter.Finish()
}

func (w *worker) delays(table *kernel.Table, source []int64, window Window, from, to int64) {
	for times, units := range window.between(from, to) {
		w.counter.Delays(table, source, times, units)
	}
}

// recountLags counts into lag bins that are empty.
func (w *worker) recountLags(s *source, window Window) bool {
	if w.Method.Lags().Bins == 0 {
		return true
	}
	w.counter.Begin(s.counts.From(w.Bins), kernel.Add)
	w.lags(s.times, window, Always, forever)
	return w.counter.Finish()
}

// slideLags keeps a lag counted just while both of its spikes are in the window.
func (w *worker) slideLags(s *source, m *move, old []int64, leaving int) bool {
	if w.Method.Lags().Bins == 0 {
		return true
	}
	counts, staying := s.counts.From(w.Bins), old[leaving:]
	w.counter.Begin(counts, kernel.Retire)
	w.lags(old[:leaving], m.before, Always, forever)
	w.lags(staying, m.before, Always, m.start)
	w.counter.Finish()
	w.counter.Begin(counts, kernel.Add)
	w.lags(staying, m.after, m.oldEnd, forever)
	w.lags(s.times[len(staying):], m.after, Always, forever)
	return w.counter.Finish()
}

func (w *worker) lags(source []int64, window Window, from, to int64) {
	if len(source) == 0 {
		return
	}
	bins := w.Method.Lags()
	from, to = max(from, source[0]+bins.From), min(to, source[len(source)-1]+bins.To)
	for times, units := range window.between(from, to) {
		w.counter.Lags(bins.Table, bins.From, bins.To, source, times, units)
	}
}
