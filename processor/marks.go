package processor

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

// maxMarks bounds the events of a live window, and its epochs. Past it the oldest are
// dropped, so a digital line that chatters cannot fill the checkpoints.
const maxMarks = 100_000

// marks is the events and the starts of epochs that the window needs, each in
// order. The lists are only appended to or replaced, so copies may share them.
type marks struct {
	Events []message.Mark `json:"events,omitempty"`
	Epochs []message.Mark `json:"epochs,omitempty"`
}

func (m *marks) keepMarks(events, epochs []message.Mark) {
	m.Events, m.Epochs = insertMarks(m.Events, events), insertMarks(m.Epochs, epochs)
}

func insertMarks(list, more []message.Mark) []message.Mark {
	if len(more) == 0 {
		return list
	}
	byTime := func(a, b message.Mark) int { return cmp.Compare(a.Time, b.Time) }
	joint := max(len(list)-1, 0)
	if list = append(list, more...); !slices.IsSortedFunc(list[joint:], byTime) {
		list = slices.SortedStableFunc(slices.Values(list), byTime)
	}
	return list
}

// bounded returns the last maxMarks of each list.
func (m marks) bounded() marks {
	return marks{m.Events[max(len(m.Events)-maxMarks, 0):], m.Epochs[max(len(m.Epochs)-maxMarks, 0):]}
}

// within returns the events from start up to end, and the epochs that overlap that time.
func (m marks) within(start, end int64) marks {
	before := func(list []message.Mark, t int64) int {
		i, _ := slices.BinarySearchFunc(list, t, func(m message.Mark, t int64) int { return cmp.Compare(m.Time, t) })
		return i
	}
	return marks{m.Events[before(m.Events, start):before(m.Events, end)], m.Epochs[max(before(m.Epochs, start+1)-1, 0):before(m.Epochs, end)]}
}

// moments returns the last marks that an update has room for.
func moments(list []message.Mark) (listed []message.Moment) {
	const most = 1000
	for _, mark := range list[max(len(list)-most, 0):] {
		listed = append(listed, message.Moment{TimeS: nanos.Seconds(mark.Time), Label: mark.Label})
	}
	return listed
}
