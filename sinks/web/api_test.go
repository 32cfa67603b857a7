package web_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web"
)

type listing struct {
	Oldest uint64   `json:"oldest"`
	IDs    []uint64 `json:"ids"`
}

type overview struct {
	Connected, Indexed bool
	Rigs               []struct {
		Rig    string
		Latest uint64
		Status *struct {
			Spikes      int64
			LagMessages uint64 `json:"lag_messages"`
			Evidence    bool
		}
	}
}

func smallMessages(o *server.Options) { o.MaxPayload = 4096 }

func TestStoredUpdatesAreServedWhole(t *testing.T) {
	broker := brokertest.Start(t, smallMessages)
	js := broker.CreateStreams()
	rig, other := newPublisher(t, js, "rig#1"), newPublisher(t, js, "other")
	var want []message.Update
	for seq, edges := range []int{0, 100, 3} {
		want = append(want, rig.publish("r1", seq+1, edges))
		other.publish("r9", seq+1, 50)
	}
	page, _ := serve(t, broker)
	updates := page.URL() + "api/v1/rigs/" + url.PathEscape("rig#1") + "/updates"

	ids := getJSON[listing](t, updates).IDs
	require.Len(t, ids, 3)
	for i, id := range ids {
		require.Equal(t, want[i], getJSON[message.Update](t, fmt.Sprint(updates, "/", id)))
	}
	require.Equal(t, listing{ids[0], ids[2:]}, getJSON[listing](t, fmt.Sprint(updates, "?after=", ids[1])))
	require.Equal(t, 404, get(t, fmt.Sprint(updates, "/", ids[1]-1)).status, "a part is no update")
	require.Equal(t, 404, get(t, fmt.Sprint(updates, "/", ids[0]+1)).status, "nor is another rig's message")

	rigs := getJSON[overview](t, page.URL()+"api/v1/rigs").Rigs
	require.Len(t, rigs, 2)
	require.Equal(t, ids[2], rigs[1].Latest)
	require.Nil(t, rigs[1].Status)

	next := rig.publish("r1", 4, 70)
	eventually(t, func(t *assert.CollectT) { assert.Equal(t, next, getJSON[message.Update](t, updates+"/latest")) })
}

func TestMistakenRequestsAreExplained(t *testing.T) {
	broker := brokertest.Start(t)
	js := broker.CreateStreams()
	_, err := js.Publish(t.Context(), wire.UpdatesSubject("foreign"), []byte("not\nJSON"))
	require.NoError(t, err)
	page, _ := serve(t, broker)
	for path, want := range map[string]struct {
		status int
		text   string
	}{
		"nothing":                     {404, "no such path"},
		"events?updates=perhaps":      {400, "true or false"},
		"rigs/rig1/updates":           {404, "no such update"},
		"rigs/*/updates/latest":       {404, "no such update"},
		"rigs/foreign/updates/latest": {404, "not an update"},
		"rigs/rig1/updates/-1":        {400, "not an update's id"},
		"rigs/rig1/updates?after=x":   {400, "must be an update's id"},
		"rigs/rig1/changes?update=0":  {400, "not an update's id"},
		"rigs/rig1/scores?source=1":   {400, `"target" is required`},
		"rigs/rig1/unit":              {400, `"label" is required`},
		"rigs/rig1/units":             {404, "no worker holds"},
	} {
		got := get(t, page.URL()+"api/v1/"+path)
		require.Equal(t, want.status, got.status, path)
		var refusal struct{ Error string }
		require.NoError(t, json.Unmarshal([]byte(got.body), &refusal), path)
		require.Contains(t, refusal.Error, want.text, path)
	}
}

func TestScoresAndChangesKeepToTheirRecording(t *testing.T) {
	broker := brokertest.Start(t)
	rig := newPublisher(t, broker.CreateStreams(), "rig1")
	link := message.Link{Source: "a", Target: "1"}
	// The name is used twice, so only the numbering tells the recordings apart.
	rig.publish("same", 1, 1)
	rig.publish("same", 2, 2, func(u *message.Update) { u.Appeared = []message.Link{link} })
	rig.publish("same", 3, 1, func(u *message.Update) { u.Vanished, u.Final = []message.Link{link}, true })
	for seq := 1; seq <= 301; seq++ {
		rig.publish("same", seq, 2)
	}
	page, _ := serve(t, broker)
	base := page.URL() + "api/v1/rigs/rig1/"

	require.JSONEq(t, `{"scores": [
		{"end_s": 1, "threshold": 0.5, "score": null},
		{"end_s": 2, "threshold": 0.5, "score": 2},
		{"end_s": 3, "threshold": 0.5, "score": null}]}`, get(t, base+"scores?source=a&target=1&update=2").body)
	require.JSONEq(t, `{"changes": [
		{"source": "a", "target": "1", "id": 3, "end_s": 3, "appeared": false},
		{"source": "a", "target": "1", "id": 2, "end_s": 2, "appeared": true}]}`, get(t, base+"changes?update=3").body)
	require.JSONEq(t, `{"changes": []}`, get(t, base+"changes?update=5").body)

	sampled := getJSON[struct{ Scores []struct{ Score int } }](t, base+"scores?source=a&target=1").Scores
	require.Len(t, sampled, 76)
	for i, point := range sampled {
		require.Equal(t, min(4*(i+1), 301), point.Score)
	}
}

func TestHistoryFollowsRetentionAndANewStream(t *testing.T) {
	broker := brokertest.Start(t)
	js := broker.JetStream()
	page, _ := serve(t, broker)
	updates := page.URL() + "api/v1/rigs/rig1/updates"
	for _, recording := range []string{"old", "new"} {
		_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: wire.UpdatesStream, Subjects: []string{wire.AllUpdates}, MaxMsgsPerSubject: 2})
		require.NoError(t, err)
		rig := newPublisher(t, js, "rig1")
		for seq := 1; seq <= 3; seq++ {
			want := rig.publish(recording, seq, 1)
			eventually(t, func(t *assert.CollectT) {
				assert.Equal(t, want, getJSON[message.Update](t, fmt.Sprint(updates, "/", seq)))
			})
		}
		eventually(t, func(t *assert.CollectT) { assert.Equal(t, listing{2, []uint64{2, 3}}, getJSON[listing](t, updates)) })
		require.NoError(t, js.DeleteStream(t.Context(), wire.UpdatesStream))
	}
}

func TestEventsCarryEachUpdateThroughARestart(t *testing.T) {
	broker := brokertest.Start(t, smallMessages)
	js := broker.CreateStreams()
	rig, other := newPublisher(t, js, "rig1"), newPublisher(t, js, "other")
	rig.publish("r1", 1, 1)
	latest := rig.publish("r1", 2, 1)
	page, _ := serve(t, broker)
	next := follow(t, page.URL()+"api/v1/events?rig=rig1")
	expect := func(want message.Update) {
		t.Helper()
		e := next("update")
		got, err := wire.DecodeUpdate([]byte(e.data))
		require.NoError(t, err)
		require.Equal(t, want, got)
		require.Equal(t, want, getJSON[message.Update](t, page.URL()+"api/v1/rigs/rig1/updates/"+e.id))
	}
	expect(latest)

	other.publish("r1", 1, 1)
	third, fourth := rig.publish("r1", 3, 100), rig.publish("r1", 4, 1)
	expect(third)
	expect(fourth)

	broker.Stop()
	for o := (overview{Connected: true}); o.Connected; {
		require.NoError(t, json.Unmarshal([]byte(next("rigs").data), &o))
	}
	broker.Start()
	expect(rig.publish("r1", 5, 1))
}

func TestAnyWorkerGivesAnyRigsEvidence(t *testing.T) {
	const source, target = "<b>a</b>", "probe/b & c"
	result, err := processor.Analyze(drive(source, target), processor.DefaultSettings(), false)
	require.NoError(t, err)
	broker := brokertest.Start(t)
	broker.CreateStreams()
	asked, _ := serve(t, broker)
	behind, _ := serve(t, broker)
	holder, stopHolder := serve(t, broker, func(o *web.Options) { o.Address = "off" })
	holder.SetStatus("rig1", 0, web.Status{Spikes: 100})
	holder.SetView("rig1", 0, "r1", 65, result.View)
	behind.SetStatus("rig1", 1, web.Status{Spikes: 80, LagMessages: 2})

	type evidence struct {
		Recording string
		EndS      float64 `json:"end_s"`
		Units     []processor.UnitCount
		processor.UnitEvidence
		processor.PairEvidence
	}
	unit, _ := result.View.Unit(target)
	pair, _ := result.View.Pair(source, target)
	base := asked.URL() + "api/v1/rigs/rig1/"
	eventually(t, func(t *assert.CollectT) {
		rigs := getJSON[overview](t, asked.URL()+"api/v1/rigs").Rigs
		require.Len(t, rigs, 1)
		require.EqualValues(t, 100, rigs[0].Status.Spikes)
		require.EqualValues(t, 2, rigs[0].Status.LagMessages)
		require.True(t, rigs[0].Status.Evidence)

		require.Equal(t, evidence{Recording: "r1", EndS: 65, Units: result.View.Units()}, getJSON[evidence](t, base+"units"))
		require.Equal(t, evidence{Recording: "r1", EndS: 65, UnitEvidence: unit}, getJSON[evidence](t, base+"unit?label="+url.QueryEscape(target)))
		require.Equal(t, evidence{Recording: "r1", EndS: 65, PairEvidence: pair},
			getJSON[evidence](t, base+"pair?"+url.Values{"source": {source}, "target": {target}}.Encode()))
		missing := get(t, base+"unit?label=nobody")
		require.Equal(t, 404, missing.status)
		require.Contains(t, missing.body, "no spike in the latest window")
	})

	stopHolder()
	eventually(t, func(t *assert.CollectT) { assert.Contains(t, get(t, base+"units").body, "no worker holds") })
}
