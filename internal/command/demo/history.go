package demo

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/spikelink/spikelink/internal/command/simulate"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/simulator"
)

// history follows the true wiring, which the rig changes ahead of the updates.
type history struct {
	mutex sync.Mutex
	// ahead holds the changes that no update has reached yet, in order.
	ahead []simulate.Change

	// The rest is as of the latest update, and belongs to the caller of judge.
	wired map[message.Link]bool
	// removed holds when each link was last switched off, while that is in the window.
	removed map[message.Link]float64
	latest  *simulate.Change
}

func newHistory(wiring []simulator.Connection) *history {
	h := &history{wired: map[message.Link]bool{}, removed: map[message.Link]float64{}}
	for _, c := range wiring {
		h.wired[linkOf(c)] = true
	}
	return h
}

func linkOf(c simulator.Connection) message.Link {
	return message.Link{Source: c.Source, Target: c.Target}
}

func (h *history) record(change simulate.Change) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.ahead = append(h.ahead, change)
}

func (h *history) advance(update message.Update) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for len(h.ahead) > 0 && h.ahead[0].At.Seconds() < update.EndS {
		change := h.ahead[0]
		delete(h.wired, linkOf(change.Off))
		h.wired[linkOf(change.On)], h.removed[linkOf(change.Off)] = true, change.At.Seconds()
		h.latest, h.ahead = &change, slices.Delete(h.ahead, 0, 1)
	}
	maps.DeleteFunc(h.removed, func(_ message.Link, at float64) bool { return at <= update.StartS })
}

// judge compares each update, in turn, with the wiring. An edge is true if its
// connection was on at some time in the window, since the window holds its spikes.
func (h *history) judge(update message.Update) []string {
	h.advance(update)
	var present, fading int
	for _, edge := range update.Edges {
		link := message.Link{Source: edge.Source, Target: edge.Target}
		if h.wired[link] {
			present++
		} else if _, recent := h.removed[link]; recent {
			fading++
		}
	}
	notes := []string{fmt.Sprintf("Simulated wiring: precision %s, recall %s",
		share(present+fading, len(update.Edges)), share(present, len(h.wired)))}
	if c := h.latest; c != nil {
		notes = append(notes, fmt.Sprintf("Rewired at %v: %s -> %s off, %s -> %s on (removed but still in the window: %d)",
			c.At, c.Off.Source, c.Off.Target, c.On.Source, c.On.Target, fading))
	}
	return notes
}

func share(part, whole int) string {
	if whole == 0 {
		return "- (0 of 0)"
	}
	return fmt.Sprintf("%.2f (%d of %d)", float64(part)/float64(whole), part, whole)
}
