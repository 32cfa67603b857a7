package bridge

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/message"
)

// Broker is the NATS end of a bridge.
type Broker struct {
	Settings config.NATS
	Probe    string
	Log      zerolog.Logger

	conn *nats.Conn
}

// Connect is a Connect whose Publish stores each batch exactly once, across outages.
func (b *Broker) Connect(ctx context.Context) (Publish, error) {
	var err error
	if b.conn, err = connect.Dial(ctx, b.Settings, b.Log); err != nil {
		return nil, err
	}
	c, err := client.New(b.conn)
	if err != nil {
		return nil, err
	}
	c.Notify = connect.Notify(b.Log)
	publishers := map[string]*client.Publisher{}
	return func(ctx context.Context, rig string, batch message.Batch) (err error) {
		if publishers[rig] == nil {
			if publishers[rig], err = c.Publisher(rig, b.Probe); err != nil {
				return err
			}
		}
		return publishers[rig].Publish(ctx, batch)
	}, nil
}

// Close closes the connection, if one was made.
func (b *Broker) Close() {
	if b.conn != nil {
		b.conn.Close()
	}
}
