// Package recordfile is the Arrow file that `spikelink record` writes: a rig's
// messages in order, with everything that decides the updates they give.
//
// It is a plain table with a row for each event, epoch and spike of a message, in
// that order. A message with none has one row. Unit and time are null except in a
// spike's row. No message spans two record batches.
package recordfile

import (
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/spikelink/spikelink/message"
)

// Message is one message of a rig.
type Message struct {
	message.Batch
	Probe string
	// Stored is when the broker stored the message. It is zero in format 1.
	Stored time.Time
	// Rejected is why the message could not be decoded. Updates count such messages.
	Rejected string
}

const (
	versionKey, version = "spikelink.record", "2"
	rigKey              = "spikelink.rig"
	settingsKey         = "spikelink.settings"
)

// columnsOf holds the columns of each released format.
var columnsOf = map[string][]arrow.Field{"1": columns[:columnStored], version: columns}

const (
	columnUnit = iota
	columnTime
	columnProbe
	columnRecording
	columnMessage
	columnWatermark
	columnEnd
	columnRejected
	columnStored
	columnEvent
	columnEpoch
	columnMarkTime
)

var columns = []arrow.Field{
	columnUnit:      {Name: "unit", Type: arrow.BinaryTypes.String, Nullable: true},
	columnTime:      {Name: "time", Type: arrow.FixedWidthTypes.Duration_ns, Nullable: true},
	columnProbe:     {Name: "probe", Type: arrow.BinaryTypes.String},
	columnRecording: {Name: "recording", Type: arrow.BinaryTypes.String},
	columnMessage:   {Name: "message", Type: arrow.PrimitiveTypes.Int64},
	// The next four are set on a message's last row.
	columnWatermark: {Name: "watermark", Type: arrow.FixedWidthTypes.Duration_ns, Nullable: true},
	columnEnd:       {Name: "end", Type: arrow.FixedWidthTypes.Boolean},
	columnRejected:  {Name: "rejected", Type: arrow.BinaryTypes.String, Nullable: true},
	columnStored:    {Name: "stored", Type: arrow.FixedWidthTypes.Timestamp_ns, Nullable: true},
	// A mark's row has its label in one of the next two, and a null time for message.Now.
	columnEvent:    {Name: "event", Type: arrow.BinaryTypes.String, Nullable: true},
	columnEpoch:    {Name: "epoch", Type: arrow.BinaryTypes.String, Nullable: true},
	columnMarkTime: {Name: "mark_time", Type: arrow.FixedWidthTypes.Duration_ns, Nullable: true},
}
