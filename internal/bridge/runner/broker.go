package runner

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/message"
)

// ToBroker is Run with NATS, where each batch is stored exactly once, across outages.
func ToBroker(ctx context.Context, o Options, source bridge.Source, settings config.NATS, log zerolog.Logger) error {
	var conn *nats.Conn
	defer func() { conn.Close() }()
	return Run(ctx, o, source, func(ctx context.Context) (_ Publish, err error) {
		if conn, err = connect.Dial(ctx, settings, log); err != nil {
			return nil, err
		}
		js, err := connect.JetStream(ctx, conn, settings.Domain, log)
		if err != nil {
			return nil, err
		}
		return Publisher(client.FromJetStream(js), o.Probe, log), nil
	}, log)
}

// Publisher returns the Publish of a client, and makes that client log its outages.
func Publisher(c *client.Client, probe string, log zerolog.Logger) Publish {
	c.Notify = connect.Notify(log)
	publishers := map[string]*client.Publisher{}
	return func(ctx context.Context, rig string, batch message.Batch) (err error) {
		if publishers[rig] == nil {
			if publishers[rig], err = c.Publisher(rig, probe); err != nil {
				return err
			}
		}
		return publishers[rig].Publish(ctx, batch)
	}
}
