package table

import (
	"bufio"
	"encoding/json"
	"io"

	"github.com/spikelink/spikelink/message"
)

// header returns the update as a JSON object, without its edges.
func (t Table) header() ([]byte, error) {
	return json.Marshal(struct {
		message.Update
		// This field hides the update's own.
		Edges       []struct{}  `json:"edges,omitempty"`
		Wells       []Well      `json:"wells,omitempty"`
		EpochLabels []string    `json:"epoch_labels,omitempty"`
		Provenance  *Provenance `json:"provenance,omitempty"`
	}{Update: t.Update, Wells: t.Wells, EpochLabels: t.Epochs, Provenance: t.Provenance})
}

// writeJSON writes an update whose edges are the pairs, one on each line.
func (t Table) writeJSON(w io.Writer) error {
	header, err := t.header()
	if err != nil {
		return err
	}
	// The buffer keeps the first error until it is flushed.
	out := bufio.NewWriter(w)
	_, _ = out.Write(append(header[:len(header)-1], `,"edges":[`...))
	separator := "\n"
	for i := range t.Pairs {
		pair, err := json.Marshal(&t.Pairs[i])
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator)
		_, _ = out.Write(pair)
		separator = ",\n"
	}
	_, _ = out.WriteString("\n]}\n")
	return out.Flush()
}
