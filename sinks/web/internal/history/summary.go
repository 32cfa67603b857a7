package history

import (
	"cmp"
	"hash/maphash"
	"slices"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sinks/table"
)

var seed = maphash.MakeSeed()

// summary is what the views over time need of an update, in a tenth of its size.
type summary struct {
	recording       string
	seq             uint64
	endS, threshold float64
	// appeared and vanished hold at most mostChanges each.
	appeared, vanished []message.Link
	changed            []message.Change
	// well is the update as a plate's map shows it.
	well table.Well
	// scores is in the order of its hashes.
	scores []hashedScore
}

type hashedScore struct {
	link  uint64
	score float64
}

func summarise(u message.Update) *summary {
	first := func(links []message.Link) []message.Link { return slices.Clone(links[:min(len(links), mostChanges)]) }
	s := &summary{
		recording: u.Recording, seq: u.Seq, endS: u.EndS, threshold: u.Threshold,
		appeared: first(u.Appeared), vanished: first(u.Vanished), scores: make([]hashedScore, len(u.Edges)),
		changed: slices.Clone(u.Changed[:min(len(u.Changed), mostChanges)]), well: table.Of(u).Well("", u.EndS-u.StartS),
	}
	for i, edge := range u.Edges {
		s.scores[i] = hashedScore{maphash.Comparable(seed, message.Link{Source: edge.Source, Target: edge.Target}), edge.Score}
	}
	slices.SortFunc(s.scores, func(a, b hashedScore) int { return cmp.Compare(a.link, b.link) })
	return s
}

// size is about how many bytes s takes.
func (s *summary) size() int {
	return 256 + 16*len(s.scores) + 64*(len(s.appeared)+len(s.vanished)+len(s.changed))
}

// score is nil for a pair that is not an edge.
func (s *summary) score(link message.Link) *float64 {
	i, found := slices.BinarySearchFunc(s.scores, maphash.Comparable(seed, link), func(h hashedScore, link uint64) int { return cmp.Compare(h.link, link) })
	if !found {
		return nil
	}
	return new(s.scores[i].score)
}

// leadsTo reports whether other comes a number of updates later, or earlier if
// that is negative, in the same recording. A name alone may be used twice.
func (s *summary) leadsTo(other *summary, updates int) bool {
	return s.recording == other.recording && int64(other.seq-s.seq) == int64(updates)
}
