package jetstream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

const (
	// Nobody waits long for a notice: the log has the same news.
	noticeTimeout = 2 * time.Second
	maxQuoted     = 1024
)

// Rejection is a message on rejected.<rig>.
type Rejection struct {
	Rig    string `json:"rig"`
	Reason string `json:"reason"`
	// The rest describes the message that was refused. It is absent from a notice
	// about the whole rig.
	Subject string    `json:"subject,omitempty"`
	Seq     uint64    `json:"seq,omitempty"`
	Stored  time.Time `json:"stored,omitzero"`
	Bytes   int       `json:"bytes,omitempty"`
	// Excerpt is the start of the message, as text.
	Excerpt string `json:"excerpt,omitempty"`
}

// Rejections publishes on rejected.<rig>. It is not safe for concurrent use.
type Rejections struct {
	js  jetstream.JetStream
	rig string
	// last is the subject's last message at the first refusal, or nil before it.
	last *Rejection
}

// NewRejections returns the publisher for a rig.
func NewRejections(js jetstream.JetStream, rig string) *Rejections {
	return &Rejections{js: js, rig: rig}
}

// Refuse reports a message, unless an earlier run has. It tries once.
func (p *Rejections) Refuse(ctx context.Context, refused follow.Message, reason error) error {
	if !p.js.Conn().IsConnected() {
		return nats.ErrDisconnected
	}
	if err := jsretry.Within(ctx, noticeTimeout, p.readBack); err != nil {
		return err
	}
	if refused.Seq <= p.last.Seq && !refused.Stored.After(p.last.Stored) {
		return nil
	}
	return p.publish(ctx, Rejection{
		Reason: reason.Error(), Subject: quote(refused.Subject), Seq: refused.Seq, Stored: refused.Stored.UTC(),
		Bytes: len(refused.Data), Excerpt: quote(string(refused.Data[:min(len(refused.Data), maxQuoted)])),
	}, jetstream.WithMsgID(fmt.Sprint(refused.Seq, "@", refused.Stored.UnixNano())))
}

// Notify says why the whole rig is not being served. It tries once.
func (p *Rejections) Notify(ctx context.Context, reason string) error {
	return p.publish(ctx, Rejection{Reason: reason})
}

func quote(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxQuoted)], "\uFFFD")
}

func (p *Rejections) readBack(ctx context.Context) error {
	if p.last != nil {
		return nil
	}
	stream, err := p.js.Stream(ctx, wire.RejectedStream)
	if err != nil {
		return err
	}
	var last Rejection
	stored, err := stream.GetLastMsgForSubject(ctx, wire.RejectedSubject(p.rig))
	if err == nil {
		_ = json.Unmarshal(stored.Data, &last) // Anything else there is no rejection.
	} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
		return err
	}
	p.last = &last
	return nil
}

func (p *Rejections) publish(ctx context.Context, rejection Rejection, options ...jetstream.PublishOpt) error {
	rejection.Rig, rejection.Reason = p.rig, quote(rejection.Reason)
	data, err := json.Marshal(rejection)
	if err != nil {
		return err
	}
	return jsretry.Within(ctx, noticeTimeout, func(ctx context.Context) error {
		_, err := p.js.Publish(ctx, wire.RejectedSubject(p.rig), data, append(options, jetstream.WithRetryAttempts(0))...)
		return err
	})
}
