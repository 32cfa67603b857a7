package journal

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const subject = "connectivity.rig"

func newWriter(js jetstream.JetStream) *Writer {
	return &Writer{JS: js, Stream: wire.UpdatesStream, Subject: subject, Guard: Guard{
		Lease:      func() error { return nil },
		HasHistory: func(context.Context, Position) (bool, error) { return true, nil },
	}}
}

// write appends the entries from 1 to last, each in three parts.
func write(ctx context.Context, w *Writer, last int) error {
	for seq := 1; seq <= last; seq++ {
		_, err := w.Append(ctx, Origin{Position: Position{Stream: "s", Seq: uint64(seq)}}, func(*Last) (Draft, error) {
			return Draft{Parts: [][]byte{[]byte("<"), fmt.Append(nil, seq), []byte(">")}}, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func requireEntries(t *testing.T, js jetstream.JetStream, count int) {
	t.Helper()
	stream, err := js.Stream(t.Context(), wire.UpdatesStream)
	require.NoError(t, err)
	require.EqualValues(t, 3*count, stream.CachedInfo().State.Msgs)
	reader := NewReader(js, zerolog.Nop(), wire.UpdatesStream, follow.Bookmark{}, subject)
	defer reader.Close()
	var joiner Joiner
	for seq := 1; seq <= count; {
		message, err := reader.Next(t.Context())
		require.NoError(t, err)
		if entry, ok := joiner.Add(message); ok {
			require.Equal(t, fmt.Sprintf("<%d>", seq), string(entry.Data))
			seq++
		}
	}
}

func TestWritersThatAllBelieveInTheirLeaseStoreEachPartOnce(t *testing.T) {
	server := brokertest.Start(t)
	js := server.CreateStreams()
	var writers errgroup.Group
	for range 3 {
		w := newWriter(server.JetStream())
		writers.Go(func() error { return write(t.Context(), w, 100) })
	}
	require.NoError(t, writers.Wait())
	requireEntries(t, js, 100)
}

func TestAPartWhoseAcknowledgementIsLostIsNotRepeated(t *testing.T) {
	server := brokertest.Start(t)
	js, link := server.CreateStreams(), server.Link()
	conn, err := nats.Connect(link.URL(), nats.Timeout(time.Minute), nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond))
	require.NoError(t, err)
	defer conn.Close()
	linked, err := jetstream.New(conn)
	require.NoError(t, err)
	w := newWriter(linked)
	require.NoError(t, write(t.Context(), w, 1))

	link.DropReplies()
	var writer errgroup.Group
	writer.Go(func() error { return write(t.Context(), w, 2) })
	require.Eventually(t, func() bool {
		stream, err := js.Stream(t.Context(), wire.UpdatesStream)
		return err == nil && stream.CachedInfo().State.Msgs == 4
	}, time.Minute, time.Millisecond)
	link.Cut()
	link.Mend()
	require.NoError(t, writer.Wait())
	requireEntries(t, js, 2)
}

func TestAWriterWaitsForItsLease(t *testing.T) {
	js := brokertest.Start(t).CreateStreams()
	ctx, cancel := context.WithCancel(t.Context())
	w, asked := newWriter(js), 0
	w.Guard.Lease = func() error {
		if asked++; asked == 3 {
			cancel()
		}
		return errors.New("no lease")
	}
	require.ErrorIs(t, write(ctx, w, 1), context.Canceled)
	requireEntries(t, js, 0)
}

func TestAnEntryThatLacksAPartIsPassedOver(t *testing.T) {
	part := func(seq, number int) follow.Message {
		header := fmt.Sprintf(`{"seq": %d, "part": %d, "parts": 2}`, seq, number)
		return follow.Message{Header: nats.Header{entryHeader: {header}}, Data: fmt.Append(nil, seq)}
	}
	var joiner Joiner
	var whole []string
	for _, message := range []follow.Message{part(1, 2), part(2, 1), part(3, 2), part(4, 1), {}, part(4, 2), part(5, 1), part(6, 1), part(6, 2)} {
		if entry, ok := joiner.Add(message); ok {
			whole = append(whole, string(entry.Data))
		}
	}
	require.Equal(t, []string{"66"}, whole)
}
