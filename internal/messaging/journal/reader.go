package journal

import (
	"context"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

// NewReader returns a reader of the messages after a bookmark, which waits out
// what Retry does.
func NewReader(js jetstream.JetStream, log zerolog.Logger, stream string, after follow.Bookmark, filters ...string) *follow.Reader {
	return &follow.Reader{
		JetStream: js, Stream: stream, Filters: filters, At: after,
		Notify: func(err error) { log.Warn().Err(err).Msg("waiting to read stream " + stream) },
		Retry: func(ctx context.Context, attempt func(context.Context) error) error {
			return Retry(ctx, js.Conn(), log, "read stream "+stream, attempt)
		},
	}
}

// Entry is what one Append wrote, joined again.
type Entry struct {
	Header
	Data []byte
	// Seq is the stream sequence of its last part.
	Seq uint64
}

// Joiner puts entries together again. Its zero value is ready to use.
type Joiner struct{ parts wire.Parts[[]byte] }

// Add takes the next message, and returns an entry with its last part.
func (j *Joiner) Add(m follow.Message) (Entry, bool) {
	header, ok := ParseHeader(m.Header)
	if !ok {
		header = Header{}
	}
	parts := j.parts.Add(m.Subject, [2]any{header.Origin, header.Digest}, header.Part, header.Parts, m.Data)
	return Entry{header, slices.Concat(parts...), m.Seq}, parts != nil
}
