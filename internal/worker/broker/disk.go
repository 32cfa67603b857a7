package broker

import (
	"fmt"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/spikelink/spikelink/config"
)

const (
	// unlimited turns off the server's own limit. On Windows that is a constant,
	// and a server that is given a true one does not open streams that exceed it.
	unlimited = 1 << 60
	// spare is for what has no size of its own: leases, and copies of checkpoints.
	spare = 1 << 30
)

// fitToDisk leaves half of the disk's room to others, since a rig may record on
// it. New streams shrink to fit the limit, and those that exist keep their size.
func (s *Server) fitToDisk(running *server.Server) error {
	free, err := freeBytes(s.options.StoreDir)
	if err != nil {
		s.log.Warn().Err(err).Msg("the free disk space is unknown, so the streams are not fitted to it")
		return nil
	}
	account := running.GlobalAccount()
	usage := account.JetStreamUsage()
	limit, reserved := (free+int64(usage.Store))/2, int64(usage.ReservedStore)
	if reserved > limit {
		s.log.Warn().Stringer("streams", config.Size(reserved)).Stringer("free", config.Size(free>>20<<20)).
			Msg("the streams may grow to over half of the free disk space: lower --keep-spikes-size and --keep-updates-size, with --reconfigure-streams")
	}
	if reserved > 0 {
		limit = max(limit, reserved+min(spare, reserved))
	}
	err = account.UpdateJetStreamLimits(map[string]server.JetStreamAccountLimits{"": {
		MaxStore: limit, MaxMemory: -1, MaxStreams: -1, MaxConsumers: -1, MaxAckPending: -1, MemoryMaxStreamBytes: -1, StoreMaxStreamBytes: -1,
	}})
	if err != nil {
		return fmt.Errorf("limit the embedded broker to its share of the disk: %w", err)
	}
	return nil
}
