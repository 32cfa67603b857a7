package connect

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

const (
	rejectedPerRig = 1000
	rejectedBytes  = 64 << 20
	// smallestStream is where shrinking a stream to fit the broker stops.
	smallestStream = 16 << 20
	headroom       = 1 << 30
)

// EnsureStreams creates the streams that are missing, waiting out an outage. It
// changes an existing stream only if settings.Reconfigure is set.
func EnsureStreams(ctx context.Context, js jetstream.JetStream, settings config.Streams, log zerolog.Logger) error {
	for _, want := range streams(settings) {
		log := log.With().Str("stream", want.Name).Logger()
		err := jsretry.First(ctx, js.Conn(), Notify(log), func(ctx context.Context) error {
			return ensure(ctx, js, want, settings.Reconfigure, log)
		})
		if jsretry.SizeRequired(err) {
			err = fmt.Errorf("the account has max_bytes_required, so --keep-spikes-size and --keep-updates-size cannot be 0: %w", err)
		} else if jsretry.OutOfStorage(err) {
			err = fmt.Errorf("raise the broker's max_file_store, or the account's max_file or disk_max_stream_bytes: %w", err)
		}
		if err != nil {
			return fmt.Errorf("set up stream %s: %w", want.Name, err)
		}
	}
	return nil
}

// EnsureSpikeStream lets a producer begin before any worker has. It first gives
// a worker that is starting time to create the stream with its own settings.
func EnsureSpikeStream(ctx context.Context, js jetstream.JetStream, log zerolog.Logger) error {
	const headStart = 3 * time.Second
	var missed time.Time
	return jsretry.First(ctx, js.Conn(), Notify(log), func(ctx context.Context) error {
		_, err := js.Stream(ctx, wire.SpikesStream)
		if !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
		if missed.IsZero() {
			missed = time.Now()
		}
		if time.Since(missed) < headStart {
			return jsretry.NoStream(wire.SpikesStream)
		}
		log.Warn().Msg("no worker has used this broker: creating the spike stream with the default limits, for `spikelink run` to read later")
		all := streams(config.Default().Streams)
		spikes := slices.IndexFunc(all, func(stream jetstream.StreamConfig) bool { return stream.Name == wire.SpikesStream })
		return ensure(ctx, js, all[spikes], false, log)
	})
}

// streams lists the smallest first, so that it still fits on a small broker.
func streams(s config.Streams) []jetstream.StreamConfig {
	all := []jetstream.StreamConfig{
		{Name: wire.RejectedStream, Subjects: []string{wire.AllRejected}, MaxMsgsPerSubject: rejectedPerRig, MaxBytes: rejectedBytes, MaxAge: 7 * 24 * time.Hour},
		{Name: wire.SpikesStream, Subjects: []string{wire.AllSpikes}, MaxMsgsPerSubject: -1, MaxBytes: orUnlimited(int64(s.SpikesSize)), MaxAge: s.SpikesAge},
		// No age limit: a rig's last update is what its next one is fenced on.
		{Name: wire.UpdatesStream, Subjects: []string{wire.AllUpdates}, MaxMsgsPerSubject: orUnlimited(s.UpdatesPerRig), MaxBytes: orUnlimited(int64(s.UpdatesSize))},
	}
	for i := range all {
		all[i].Storage, all[i].Replicas = jetstream.FileStorage, s.Replicas
	}
	return all
}

func orUnlimited(limit int64) int64 {
	if limit == 0 {
		return -1
	}
	return limit
}

func ensure(ctx context.Context, js jetstream.JetStream, want jetstream.StreamConfig, reconfigure bool, log zerolog.Logger) error {
	stream, err := js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = fit(ctx, js, want, log)
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return nil // another worker was first
		}
		return err
	} else if err != nil {
		return err
	}
	have := stream.CachedInfo().Config
	if have.Retention != jetstream.LimitsPolicy {
		return fmt.Errorf("it has %s retention, which drops messages that recovery needs: make it again with limits retention", have.Retention)
	}
	if have.MaxAge == want.MaxAge && have.MaxBytes == want.MaxBytes && have.MaxMsgsPerSubject == want.MaxMsgsPerSubject && have.Replicas == want.Replicas {
		return nil
	}
	if !reconfigure {
		log.Info().Stringer("max_age", have.MaxAge).Int64("max_bytes", have.MaxBytes).Int64("max_per_subject", have.MaxMsgsPerSubject).Int("replicas", have.Replicas).
			Msg("the stream keeps its own limits; --reconfigure-streams applies the configured ones")
		return nil
	}
	have.MaxAge, have.MaxBytes, have.MaxMsgsPerSubject, have.Replicas = want.MaxAge, want.MaxBytes, want.MaxMsgsPerSubject, want.Replicas
	if have.MaxAge > 0 {
		have.Duplicates = min(have.Duplicates, have.MaxAge)
	}
	if _, err := js.UpdateStream(ctx, have); err != nil {
		return err
	}
	log.Info().Msg("reconfigured the stream")
	return nil
}

// fit halves a new stream's size until the broker, which reserves that much
// disk for it, agrees. It asks for more at first and gives that back, so that
// room is left for the next stream and for checkpoints.
func fit(ctx context.Context, js jetstream.JetStream, want jetstream.StreamConfig, log zerolog.Logger) error {
	if want.MaxBytes < 0 {
		_, err := js.CreateStream(ctx, want)
		return err
	}
	for asked := want.MaxBytes; ; want.MaxBytes /= 2 {
		roomy := want
		roomy.MaxBytes += min(want.MaxBytes, headroom)
		_, err := js.CreateStream(ctx, roomy)
		if jsretry.OutOfStorage(err) && want.MaxBytes > smallestStream {
			continue
		} else if err != nil {
			return err
		}
		if want.MaxBytes != asked {
			log.Warn().Int64("max_bytes", want.MaxBytes).Msg("the broker has too little disk for the configured size, so the stream keeps less")
		}
		_, err = js.UpdateStream(ctx, want)
		return err
	}
}

// CreateUnlimited calls create with no size limit. Where the account requires
// one, it gives the largest that fits, up to most.
func CreateUnlimited(most int64, create func(maxBytes int64) error) error {
	err := create(-1)
	if !jsretry.SizeRequired(err) {
		return err
	}
	for err = create(most); jsretry.OutOfStorage(err) && most > 1<<20; err = create(most) {
		most /= 2
	}
	return err
}
