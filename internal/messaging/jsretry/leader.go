package jsretry

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Replicas answer their leader every second, and elect another after 4 s without it.
const heardLately = 3 * time.Second

// Stream finds a stream whose cached state is to be relied on. A cluster node that
// knows no leader, or has not learned that it was deposed, answers from its own copy.
// The stream may then seem to have lost its end, so such an answer gives ErrAgain.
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
	if info.Config.Replicas > 1 && info.Cluster != nil && !leads(info.Cluster, info.Config.Replicas) {
		return fmt.Errorf("the node that answered for stream %s does not lead a majority of its replicas; %w", info.Config.Name, ErrAgain)
	}
	return nil
}

// leads judges the node that gave this view of a cluster, in which it lists the others.
func leads(cluster *jetstream.ClusterInfo, replicas int) bool {
	inTouch := 1
	for _, peer := range cluster.Replicas {
		if peer.Name == cluster.Leader {
			return false
		}
		// A peer that was never heard from has a zero Active.
		if 0 < peer.Active && peer.Active < heardLately {
			inTouch++
		}
	}
	return cluster.Leader != "" && inTouch > replicas/2
}
