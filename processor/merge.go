package processor

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
)

// Merger joins the shards' shares into updates. It judges indirect edges, and
// remembers which edges have been announced.
type Merger struct {
	settings  scoring
	announced map[message.Link]bool
	named     []partial.NamedChange
}

// NewMerger returns a merger that carries on from Announced, or starts from nil.
func NewMerger(settings Settings, announced []message.Link) *Merger {
	m := &Merger{settings: newScoring(settings), announced: map[message.Link]bool{}}
	for _, link := range announced {
		m.announced[link] = true
	}
	return m
}

// Announced returns the edges that have appeared and not yet vanished.
func (m *Merger) Announced() []message.Link { return sortedLinks(m.announced) }

// Merge takes one share from each shard, for each update in turn.
func (m *Merger) Merge(shares []partial.Update) (message.Update, error) {
	if len(shares) == 0 {
		return message.Update{}, errors.New("there is nothing to merge")
	}
	whole := partial.Update{Header: shares[0].Header, Units: shares[0].Units}
	seen := map[int]bool{}
	for _, share := range shares {
		if share.Shards != len(shares) || seen[share.Shard] {
			return message.Update{}, fmt.Errorf("shard %d of %d does not fit among these %d shares", share.Shard, share.Shards, len(shares))
		}
		if a, b := share.Header, whole.Header; a.Recording != b.Recording || a.Seq != b.Seq || a.EndS != b.EndS || !slices.Equal(share.Units, whole.Units) {
			return message.Update{}, fmt.Errorf("shards %d and %d saw different input for update %d", shares[0].Shard, share.Shard, b.Seq)
		}
		seen[share.Shard] = true
		whole.Header.InputLost = whole.Header.InputLost || share.Header.InputLost
		whole.Findings = append(whole.Findings, share.Findings...)
		whole.Nominees += share.Nominees
		whole.Rhythms = append(whole.Rhythms, share.Rhythms...)
	}
	return m.update(whole), nil
}

// update makes the update from the findings of all shards.
func (m *Merger) update(whole partial.Update) message.Update {
	return m.report(m.settings.judge(whole))
}

func (m *Merger) report(v verdicts) message.Update {
	update := v.Header
	update.Edges, update.Appeared = []message.Edge{}, []message.Link{}
	if update.Seq == 1 {
		clear(m.announced)
		m.named = nil
	}
	m.named = slices.DeleteFunc(m.named, func(c partial.NamedChange) bool { return c.NamedS < update.StartS })
	kept := make(map[message.Link]bool, len(m.announced))
	release := m.settings.method.Release(update.Threshold)
	for _, i := range v.order {
		if !v.reaches(i, release) {
			continue
		}
		link, connected := v.link(i), v.reaches(i, update.Threshold)
		listed := connected && len(update.Edges) < m.settings.MaxEdges
		if listed {
			update.Edges = append(update.Edges, v.edge(i))
		} else if connected {
			update.Omitted++
		}
		if m.announced[link] {
			m.nameChange(&update, link, v.Findings[i].Change)
			delete(m.announced, link)
			kept[link] = true
		} else if listed {
			update.Appeared = append(update.Appeared, link)
			kept[link] = true
		}
	}
	update.Vanished, m.announced = sortedLinks(m.announced), kept
	if len(update.Edges)+update.Omitted > v.Plausible {
		update.Warnings = append(slices.Clip(update.Warnings), v.Warning)
	}
	update.Suspects = v.suspects(m.settings.MaxEdges)
	return update
}

func sortedLinks(set map[message.Link]bool) []message.Link {
	links := slices.AppendSeq(make([]message.Link, 0, len(set)), maps.Keys(set))
	slices.SortFunc(links, func(a, b message.Link) int {
		if a.Source != b.Source {
			return label.Compare(a.Source, b.Source)
		}
		return label.Compare(a.Target, b.Target)
	})
	return links
}
