package jsretry

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// Stream finds a stream whose cached state is to be relied on. A cluster node that
// knows no leader answers from its own copy, and one that has just rejoined then
// makes the stream seem to have lost its end. Such an answer gives ErrAgain.
func Stream(ctx context.Context, js jetstream.JetStream, name string) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	return stream, requireLeader(stream.CachedInfo())
}

// Subjects is Stream for a stream's state with the counts of the subjects that match a filter.
func Subjects(ctx context.Context, stream jetstream.Stream, filter string) (*jetstream.StreamInfo, error) {
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(filter))
	if err != nil {
		return nil, err
	}
	return info, requireLeader(info)
}

func requireLeader(info *jetstream.StreamInfo) error {
	if info.Config.Replicas > 1 && info.Cluster != nil && info.Cluster.Leader == "" {
		return fmt.Errorf("the node that answered knows no leader of stream %s; %w", info.Config.Name, ErrAgain)
	}
	return nil
}
