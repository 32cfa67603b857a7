// Package partial is one shard's share of an update.
package partial

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/message"
)

// Update is what a shard found among its own sources. It survives a trip
// through encoding/json unchanged, and its encoding is deterministic.
type Update struct {
	Shard, Shards int
	// Header is the update without its edges. Every shard gives the same one.
	Header message.Update
	// Units are the window's units in label order, the same from every shard.
	Units []Unit
	// Findings are the pairs whose score could matter to the update.
	Findings []Finding
	// Rhythms belong to the shard's sources, under the synaptic method.
	Rhythms []Rhythm
	// Nominees counts the pairs that were due a fit, those left unfitted included.
	Nominees int `json:",omitzero"`
}

// Ranking indexes the findings, best first, with ties in label order.
func (u Update) Ranking() []int32 {
	order := make([]int32, len(u.Findings))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(i, j int32) int {
		a, b := &u.Findings[i], &u.Findings[j]
		if a.Score != b.Score {
			return cmp.Compare(b.Score, a.Score)
		}
		return int(cmp.Or(a.Source-b.Source, a.Target-b.Target))
	})
	return order
}

// Unit is a unit and its number of spikes in the window.
type Unit struct {
	Label  string
	Spikes int64
}

// Finding is one scored pair. Source and Target index Units.
type Finding struct {
	Source, Target int32
	Score, Chi2    float64
	N              int64
	// Excess is the number of extra target spikes, or negative, around DelayMS.
	DelayMS, Excess float64
	// ExcessError is the standard error of Excess.
	ExcessError float64 `json:",omitzero"`

	// The rest is set by the synaptic method.
	Peak Peak `json:",omitzero"`
	// Nomination is the score with which the scan put the pair up for a fit, and
	// Rejected says that the fit found nothing.
	Nomination float64 `json:",omitzero"`
	Rejected   bool    `json:",omitzero"`
	// SlowScore is the scan's score for an effect that fades slowly.
	SlowScore float64 `json:",omitzero"`
	Reason    string  `json:",omitzero"`
	Change    Change  `json:",omitzero"`
}

// Change is the latest step in a pair's strength within the window.
type Change struct{ Before, After, AtS float64 }

// NamedChange is a step at AtS that the update ending at NamedS has named.
// Checkpoints hold it as JSON.
type NamedChange struct {
	message.Link
	AtS    float64 `json:"at_s"`
	NamedS float64 `json:"named_s"`
	Rose   bool    `json:"rose"`
	// Midway lies between the strengths before and after.
	Midway float64 `json:"midway,omitzero"`
}

// Peak is the stretch of lags behind a synaptic score, in milliseconds. Lo to Hi
// was tested against Left to Lo and Hi to Right.
type Peak struct {
	Left, Lo, Hi, Right float32
	// Baseline is the count that the flanks predict for each millisecond, and
	// Contrast the stretch's count less that prediction.
	Baseline, Contrast float32
	// Spread is the standard deviation of the excess about the delay.
	Spread float32
}

// Rhythm is a unit's autocorrelation: how often it fired 0, 1, 2... ms after
// one of its own spikes, that spike included.
type Rhythm struct {
	Unit   int32
	Counts []uint32
}
