package web_test

import (
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web"
)

func TestEveryPathIsGuarded(t *testing.T) {
	broker := brokertest.Start(t)
	broker.CreateStreams()
	server, _ := serve(t, broker, withToken("secret"))
	server.SetReady(nil)
	bearer := func(r *http.Request) { r.Header.Set("Authorization", "Bearer secret") }
	for path, withoutToken := range map[string]int{
		"": 401, "assets/live.js": 401, "api/v1/rigs": 401, "api/v1/events": 401, "metrics": 401, "healthz": 200, "readyz": 200,
	} {
		address := server.URL() + path
		require.Equal(t, withoutToken, get(t, address).status, path)
		require.Equal(t, 403, get(t, address, bearer, func(r *http.Request) { r.Host = "rebound.example" }).status, path)
		require.Equal(t, 405, get(t, address, bearer, func(r *http.Request) { r.Method = http.MethodPost }).status, path)

		got := get(t, address, bearer, func(r *http.Request) { r.Method = http.MethodHead })
		require.Equal(t, 200, got.status, path)
		policy := got.header.Get("Content-Security-Policy")
		require.Contains(t, policy, "default-src 'none'; script-src 'self'; style-src 'self'")
		require.Contains(t, policy, "frame-ancestors 'none'")
		require.NotContains(t, policy, "unsafe")
		require.Equal(t, "nosniff", got.header.Get("X-Content-Type-Options"))
		require.Empty(t, got.header.Get("Access-Control-Allow-Origin"))
	}
	for _, path := range []string{"assets/", "assets/..%2Fpage.html", "page.html"} {
		require.Equal(t, 404, get(t, server.URL()+path, bearer).status, path)
	}
}

func TestReadinessFollowsTheWorkerAndTheBroker(t *testing.T) {
	broker := brokertest.Start(t)
	server, _ := serve(t, broker)
	ready := func(status int, body string) {
		t.Helper()
		eventually(t, func(t *assert.CollectT) {
			got := get(t, server.URL()+"readyz")
			assert.Equal(t, status, got.status)
			assert.Equal(t, body+"\n", got.body)
		})
		require.Equal(t, 200, get(t, server.URL()+"healthz").status)
	}
	ready(503, "starting")
	server.SetReady(nil)
	ready(200, "ok")
	broker.Stop()
	ready(503, "not connected to NATS")
	broker.Start()
	ready(200, "ok")
	server.SetReady(errors.New("draining"))
	ready(503, "draining")
}

func TestAPortInUseIsExplained(t *testing.T) {
	first, _ := serve(t, brokertest.Start(t))
	address, err := url.Parse(first.URL())
	require.NoError(t, err)
	_, err = web.Listen(web.Options{Address: address.Host})
	require.ErrorContains(t, err, "choose another address with --http")
}

func TestMetrics(t *testing.T) {
	server, _ := serve(t, brokertest.Start(t))
	scrape := func(lines ...string) string {
		t.Helper()
		body := strings.Join(regexp.MustCompile(`\nspikelink_.*`).FindAllString(get(t, server.URL()+"metrics").body, -1), "") + "\n"
		for _, line := range lines {
			require.Contains(t, body, "\nspikelink_"+line)
		}
		return body
	}
	status := web.Status{
		Progress: processor.Status{Recording: "r1", Units: 7, Dropped: message.Dropped{Late: 3, Duplicate: 2, Invalid: 1}},
		Spikes:   100, LagMessages: 5, Lag: 2000 * time.Hour, Checkpointed: time.Now().Add(-1000 * time.Hour), CheckpointFailures: 2,
	}
	server.SetStatus("rig1", 0, status)
	server.SetStatus("rig1", 1, status)
	server.Published("rig1", 250*time.Millisecond)
	scrape(
		`spikes_total{rig="rig1"} 100`+"\n", // both shards read the same spikes
		`dropped_total{reason="late",rig="rig1"} 3`+"\n",
		`dropped_total{reason="duplicate",rig="rig1"} 2`+"\n",
		`dropped_total{reason="invalid",rig="rig1"} 1`+"\n",
		`consumer_lag_messages{rig="rig1"} 5`+"\n",
		`consumer_lag_seconds{rig="rig1"} 7.200`,
		`checkpoint_age_seconds{rig="rig1"} 3.600`,
		`checkpoint_failures_total{rig="rig1"} 4`+"\n",
		`updates_total{rig="rig1"} 1`+"\n",
		`update_latency_seconds_sum{rig="rig1"} 0.25`+"\n",
		`units{rig="rig1"} 7`+"\n",
		`rig_problem{rig="rig1"} 0`+"\n",
	)

	// Counters carry on through a new recording and a change of shard.
	server.Forget("rig1", 0)
	status.Spikes, status.Progress.Recording, status.Progress.Dropped, status.Problem = 150, "r2", message.Dropped{Late: 4}, "disk full"
	server.SetStatus("rig1", 1, status)
	scrape(`spikes_total{rig="rig1"} 150`+"\n", `dropped_total{reason="late",rig="rig1"} 7`+"\n", `rig_problem{rig="rig1"} 1`+"\n")

	server.Forget("rig1", 1)
	require.NotContains(t, scrape(`spikes_total{rig="rig1"} 150`), "spikelink_consumer_lag")

	// A shard that is held up, and then taken up again, counts nothing twice.
	server.SetStatus("rig1", 1, web.Status{Problem: "too many rigs"})
	server.SetStatus("rig1", 1, web.Status{Progress: status.Progress, Spikes: 200})
	scrape(`spikes_total{rig="rig1"} 350`+"\n", `dropped_total{reason="late",rig="rig1"} 7`+"\n")
}
