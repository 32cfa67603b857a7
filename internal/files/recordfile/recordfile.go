// Package recordfile is the Arrow file that `spikelink record` writes: a rig's
// messages in order, with everything that decides the updates they give.
//
// It is a plain table with a row for each spike. A message with no spikes has
// one row, whose unit and time are null. No message spans two record batches.
package recordfile

import (
	"github.com/apache/arrow/go/v17/arrow"

	"github.com/spikelink/spikelink/message"
)

// Message is one message of a rig.
type Message struct {
	message.Batch
	Probe string
	// Rejected is why the message could not be decoded. Updates count such messages.
	Rejected string
}

const (
	versionKey, version = "spikelink.record", "1"
	rigKey              = "spikelink.rig"
)

const (
	columnUnit = iota
	columnTime
	columnProbe
	columnRecording
	columnMessage
	columnWatermark
	columnEnd
	columnRejected
)

var columns = []arrow.Field{
	columnUnit:      {Name: "unit", Type: arrow.BinaryTypes.String, Nullable: true},
	columnTime:      {Name: "time", Type: arrow.FixedWidthTypes.Duration_ns, Nullable: true},
	columnProbe:     {Name: "probe", Type: arrow.BinaryTypes.String},
	columnRecording: {Name: "recording", Type: arrow.BinaryTypes.String},
	columnMessage:   {Name: "message", Type: arrow.PrimitiveTypes.Int64},
	// The last three are set on a message's last row.
	columnWatermark: {Name: "watermark", Type: arrow.FixedWidthTypes.Duration_ns, Nullable: true},
	columnEnd:       {Name: "end", Type: arrow.FixedWidthTypes.Boolean},
	columnRejected:  {Name: "rejected", Type: arrow.BinaryTypes.String, Nullable: true},
}

// Progress follows a rig's messages to tell where its recordings begin and end.
// Its zero value is ready to use.
type Progress struct {
	// Name is the present recording's, and Count numbers it from 1.
	Name  string
	Count int
	// running holds the probes that have sent something and no end.
	running map[string]bool
	// former holds the names that each probe may still use, having not yet
	// followed the others into a new recording.
	former map[string]string
}

// Open reports whether the present recording still lacks its end.
func (p *Progress) Open() bool { return len(p.running) > 0 }

// Add takes the next message. It reports false for one that is no part of the
// present recording.
func (p *Progress) Add(m Message) bool {
	if name, lags := p.former[m.Probe]; m.Rejected != "" || lags && m.Recording == name && name != "" {
		return false
	}
	if !p.Open() && m.Len() == 0 && (m.End || m.Recording == "" && m.Watermark == nil) {
		return false
	}
	if !p.Open() || m.Recording != "" && m.Recording != p.Name {
		p.former = map[string]string{}
		for probe := range p.running {
			p.former[probe] = p.Name
		}
		p.Name, p.Count, p.running = m.Recording, p.Count+1, map[string]bool{}
	}
	delete(p.former, m.Probe)
	switch {
	case !m.End:
		p.running[m.Probe] = true
	case m.Probe == "":
		clear(p.running)
	default:
		delete(p.running, m.Probe)
	}
	return true
}
