package replay

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

// longestPause is the largest step of a file's clock that a paced replay waits
// through. A larger one is a long silence, a restart or a wild timestamp.
const longestPause = time.Minute

// RecordFile prepares a replay, message for message, of a file that record wrote. It
// reads the file through once, so a damaged one publishes nothing.
func RecordFile(path string, o Options) (*Replay, error) {
	r, hasProbes := &Replay{}, false
	complete, err := recordfile.Read(path, func(m recordfile.Message) error {
		r.spikes, hasProbes = r.spikes+int64(m.Len()), hasProbes || m.Probe != ""
		return nil
	})
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case r.spikes == 0:
		return nil, fmt.Errorf("%s: it holds no spikes", path)
	case hasProbes && o.Probe != "":
		return nil, fmt.Errorf("%s: it has probes of its own: leave out --probe", path)
	}
	r.play = func(ctx context.Context, s *session) error {
		if !complete {
			s.log.Warn().Msg(recordfile.Unfinished)
		}
		s.log.Info().Str("rig", o.Rig).Stringer("speed", o.Speed).Msg("replaying")
		return s.newFeed(o.Rig).playRecordFile(ctx, path, o)
	}
	return r, nil
}

func (f *feed) playRecordFile(ctx context.Context, path string, o Options) error {
	var progress recordfile.Progress
	clock, names := messagePacer{speed: o.Speed}, map[string]string{}
	_, err := recordfile.Read(path, func(m recordfile.Message) error {
		if m.Rejected != "" {
			return f.sendRejected(ctx, m.Rejected)
		}
		count := progress.Count
		progress.Add(m)
		if err := clock.wait(ctx, m, progress.Count != count); err != nil {
			return err
		}
		if o.Recording != "" && progress.Count > 0 {
			m.Recording = rename(names, m.Recording, progress.Name, o.Recording)
		}
		if o.Probe != "" {
			m.Probe = o.Probe
		}
		return f.send(ctx, m.Probe, m.Batch)
	})
	if err == nil && !progress.Open() {
		return nil
	}
	return f.end(ctx, o.Probe, "", err)
}

// rename calls a file's recordings base, base-2, base-3 and so on.
func rename(names map[string]string, name, present, base string) string {
	if name == "" {
		name = present
	}
	if names[name] == "" {
		if names[name] = base; len(names) > 1 {
			names[name] = fmt.Sprintf("%s-%d", base, len(names))
		}
	}
	return names[name]
}

// sendRejected stands in for a message that was refused, and is refused in turn.
func (f *feed) sendRejected(ctx context.Context, reason string) error {
	body, err := json.Marshal(map[string]string{"rejected_when_recorded": reason})
	if err != nil {
		return err
	}
	return f.sender.Send(ctx, wire.SpikesSubject(f.rig, ""), wire.JSON, body)
}

// messagePacer holds each message back until the newest time in it is due.
type messagePacer struct {
	speed  Speed
	newest int64
	due    time.Time // when newest was; zero at the start of a recording
}

func (c *messagePacer) wait(ctx context.Context, m recordfile.Message, newRecording bool) error {
	if newRecording {
		c.due = time.Time{}
	}
	times := m.Time
	if m.Watermark != nil {
		times = append(slices.Clip(times), *m.Watermark)
	}
	if c.speed == Max || len(times) == 0 {
		return nil
	}
	t := slices.Max(times)
	switch step := time.Duration(t - c.newest); {
	case c.due.IsZero() || step.Abs() > longestPause:
		c.newest, c.due = t, time.Now()
	case step > 0:
		c.newest, c.due = t, c.due.Add(time.Duration(float64(step)/float64(c.speed)))
	}
	return sleep(ctx, time.Until(c.due))
}
