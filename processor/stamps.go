package processor

import (
	"cmp"

	"github.com/spikelink/spikelink/message"
)

// earlyMarks are events and epochs that came before their recording's first message.
type earlyMarks struct {
	// Recording is empty if they are for whichever comes next.
	Recording string         `json:"recording"`
	Events    []message.Mark `json:"events"`
	Epochs    []message.Mark `json:"epochs"`
}

// onlyMarks reports whether a message holds marks and nothing else. Such a message
// may come from any program, so it never begins, ends or delays a recording.
func onlyMarks(in Input) bool {
	return in.HasMarks() && in.Len() == 0 && in.Watermark == nil && !in.End
}

// isEarly reports whether a message's marks must wait for their recording.
func (p *Processor) isEarly(in Input) bool {
	return onlyMarks(in) && (!p.Open || in.Recording != "" && in.Recording != p.Name)
}

// keepEarly keeps the marks of one recording, the last that was named. A mark
// for Now has no time yet, and is counted as invalid.
func (p *Processor) keepEarly(in Input) {
	if p.Early.Recording != in.Recording {
		p.Early = earlyMarks{Recording: in.Recording}
	}
	p.Early.Events = append(p.Early.Events, p.stamp(in.Events, never)...)
	p.Early.Epochs = append(p.Early.Epochs, p.stamp(in.Epochs, never)...)
}

// takeMarks gives marks to the open recording.
func (p *Processor) takeMarks(events, epochs []message.Mark) {
	if len(events)+len(epochs) == 0 {
		return
	}
	now := int64(never)
	for _, source := range p.Probes {
		now = max(now, source.Clock)
	}
	events, epochs = p.stamp(events, now), p.stamp(epochs, now)
	for i := range events {
		events[i].Label = cmp.Or(events[i].Label, message.DefaultEvent)
	}
	p.addMarks(events, epochs)
}

// stamp returns a copy of marks with now in place of message.Now.
func (p *Processor) stamp(marks []message.Mark, now int64) (stamped []message.Mark) {
	for _, mark := range marks {
		if mark.Time == message.Now {
			mark.Time = now
		}
		if mark.Time == never {
			p.Dropped.Invalid++
		} else {
			stamped = append(stamped, mark)
		}
	}
	return stamped
}

// addMarks takes marks that have times and labels, before their intervals close.
func (p *Processor) addMarks(events, epochs []message.Mark) {
	if p.splitter != nil {
		p.splitter.addMarks(events, epochs)
	} else {
		p.keepMarks(events, epochs)
		p.marks = p.bounded()
	}
}
