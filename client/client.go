// Package client publishes spikes to a spikelink worker and subscribes to its
// updates. Its calls wait out a broker's outage, for as long as their context
// allows, and lose, repeat and reorder nothing across it.
package client

import (
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Client is a connection to the broker. It is safe for concurrent use.
type Client struct {
	// Notify, if set before the first use, is told why a call keeps waiting, and
	// of any message that a subscription has to pass over.
	Notify func(error)

	js    jetstream.JetStream
	owned bool
}

// Connect connects to the broker at url, such as nats.DefaultURL, and from then
// on reconnects for ever. Options carry credentials and TLS. Add
// nats.RetryOnFailedConnect(true) to wait for a broker that is not up yet.
func Connect(url string, options ...nats.Option) (*Client, error) {
	defaults := []nats.Option{nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.Timeout(5 * time.Second), nats.PingInterval(5 * time.Second)}
	conn, err := nats.Connect(url, append(defaults, options...)...)
	if err != nil {
		return nil, err
	}
	c, err := New(conn)
	if err != nil {
		conn.Close()
		return nil, err
	}
	c.owned = true
	return c, nil
}

// New uses a connection that stays the caller's to close. Give it
// nats.MaxReconnects(-1), or a long outage closes it.
func New(conn *nats.Conn) (*Client, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	return FromJetStream(js), nil
}

// FromJetStream is New for streams that are reached in a special way, as through
// jetstream.NewWithDomain from a leaf node.
func FromJetStream(js jetstream.JetStream) *Client { return &Client{js: js} }

// Close closes the connection if Connect opened it. Nothing needs flushing.
func (c *Client) Close() {
	if c.owned {
		c.js.Conn().Close()
	}
}

func (c *Client) notify(err error) {
	if c.Notify != nil {
		c.Notify(err)
	}
}
