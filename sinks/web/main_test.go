package web_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	sink "github.com/spikelink/spikelink/sinks/jetstream"
	"github.com/spikelink/spikelink/sinks/web"
)

const patience = 90 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func eventually(t *testing.T, check func(*assert.CollectT)) {
	t.Helper()
	require.EventuallyWithT(t, check, patience, 50*time.Millisecond)
}

// serve runs a server on a free loopback port, until stop is called or the test ends.
func serve(t *testing.T, broker *brokertest.Server, adjust ...func(*web.Options)) (server *web.Server, stop func()) {
	t.Helper()
	options := web.Options{Address: "127.0.0.1:0", Settings: processor.DefaultSettings(), Version: "test", Log: zerolog.Nop()}
	for _, change := range adjust {
		change(&options)
	}
	server, err := web.Listen(options)
	require.NoError(t, err)
	server.SetBroker(broker.URL())
	conn, done := broker.Connect(), make(chan struct{})
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(done)
		assert.NoError(t, server.Serve(ctx, conn))
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	return server, stop
}

func withToken(token string) func(*web.Options) {
	return func(o *web.Options) { o.Access = config.Web{Token: token} }
}

var httpClient = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

type answer struct {
	status int
	header http.Header
	body   string
}

func get(t require.TestingT, url string, adjust ...func(*http.Request)) answer {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	require.NoError(t, err)
	for _, change := range adjust {
		change(request)
	}
	response, err := httpClient.Do(request)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return answer{response.StatusCode, response.Header, string(body)}
}

func getJSON[T any](t require.TestingT, url string) T {
	got := get(t, url)
	require.Equal(t, http.StatusOK, got.status, got.body)
	require.Equal(t, "application/json", got.header.Get("Content-Type"))
	var value T
	require.NoError(t, json.Unmarshal([]byte(got.body), &value))
	return value
}

type event struct{ name, id, data string }

// follow returns a function that reads up to the next event of a name.
func follow(t *testing.T, url string) func(name string) event {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	require.NoError(t, err)
	response, err := httpClient.Do(request)
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	require.Equal(t, "text/event-stream", response.Header.Get("Content-Type"))
	lines := bufio.NewReader(response.Body)
	return func(name string) event {
		for fields := map[string]string{}; ; {
			line, err := lines.ReadString('\n')
			require.NoError(t, err)
			field, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
			if fields[field] = value; field == "" && fields["event"] == name {
				return event{name, fields["id"], fields["data"]}
			}
		}
	}
}

// publisher stores a rig's updates as a worker does.
type publisher struct {
	t       *testing.T
	rig     string
	updates *sink.Updates
	origin  uint64
}

func newPublisher(t *testing.T, js jetstream.JetStream, rig string) *publisher {
	guard := journal.Guard{Lease: func() error { return nil }, HasHistory: func(context.Context, journal.Position) (bool, error) { return true, nil }}
	return &publisher{t: t, rig: rig, updates: sink.NewUpdates(js, rig, guard, zerolog.Nop())}
}

// publish stores update number seq, in which the edge from "a" to each number
// below edges has the score seq.
func (p *publisher) publish(recording string, seq, edges int, adjust ...func(*message.Update)) message.Update {
	p.t.Helper()
	update := message.Update{
		Schema: message.Schema, Rig: p.rig, Recording: recording, Seq: uint64(seq), Part: 1, Parts: 1, EndS: float64(seq), Method: "synaptic",
		Threshold: 0.5, Units: edges + 1, Edges: []message.Edge{}, Appeared: []message.Link{}, Vanished: []message.Link{},
	}
	for target := range edges {
		update.Edges = append(update.Edges, message.Edge{Source: "a", Target: fmt.Sprint(target), Score: float64(seq), Sign: 1})
	}
	for _, change := range adjust {
		change(&update)
	}
	p.origin++
	_, err := p.updates.Publish(p.t.Context(), journal.Origin{Position: journal.Position{Seq: p.origin}}, update)
	require.NoError(p.t, err)
	return update
}

// drive returns a minute of spikes in which source drives target after 4 ms.
func drive(source, target string) message.Batch {
	batch := message.Batch{Recording: "r1"}
	for i, t := int64(0), int64(0); t < int64(time.Minute); i++ {
		t += (20 + i*i%37) * int64(time.Millisecond)
		batch.Add(source, t)
		batch.Add(target, t+4*int64(time.Millisecond))
	}
	return batch
}
