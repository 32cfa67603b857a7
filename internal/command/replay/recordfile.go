package replay

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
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
	settings := processor.DefaultSettings()
	if err == nil {
		err = recordfile.ReadSettings(path, &settings)
	}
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
		splitter, err := processor.NewSplitter(settings)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		p := &filePlayer{feed: s.newFeed(o.Rig), options: o, splitter: splitter, pacer: messagePacer{speed: o.Speed}, names: map[string]string{}}
		_, err = recordfile.Read(path, func(m recordfile.Message) error { return p.play(ctx, m) })
		if err == nil && !splitter.Open() {
			return nil
		}
		return p.end(ctx, o.Probe, "", err)
	}
	return r, nil
}

// filePlayer sends a file's messages. They reach the worker at another pace than
// they first did, so where their pace decided whether a recording ended, it sends
// the end outright or holds a probe's end back.
type filePlayer struct {
	*feed
	options  Options
	splitter *processor.Splitter
	pacer    messagePacer
	names    map[string]string
	// unended are the probes whose ends are held back.
	unended []string
}

func (p *filePlayer) play(ctx context.Context, m recordfile.Message) error {
	wasOpen := p.splitter.Open()
	if p.notePieces(p.splitter.Tick(m.Stored)); wasOpen && !p.splitter.Open() {
		if err := p.send(ctx, "", message.Batch{End: true}); err != nil {
			return err
		}
	}
	if m.Rejected != "" {
		return p.sendRejected(ctx, m.Rejected)
	}
	pieces, _ := p.splitter.Push(processor.Input{Batch: m.Batch, Probe: m.Probe, Stored: m.Stored}) // The worker refuses it too.
	ended := p.notePieces(pieces)
	if err := p.pacer.wait(ctx, m); err != nil {
		return err
	}
	if p.options.Recording != "" && (p.splitter.Open() || m.Len() > 0 || m.Recording != "") {
		m.Recording = rename(p.names, m.Recording, p.splitter.Name(), p.options.Recording)
	}
	// Format 1 does not say when messages came.
	timed := m.Probe != "" && !m.Stored.IsZero()
	if m.Len() > 0 {
		p.unended = slices.DeleteFunc(p.unended, func(probe string) bool { return probe == m.Probe })
	}
	if timed && m.End && p.splitter.Undecided() {
		m.End, p.unended = false, append(p.unended, m.Probe)
	}
	if err := p.send(ctx, cmp.Or(p.options.Probe, m.Probe), m.Batch); err != nil || p.splitter.Undecided() {
		return err
	}
	if timed && ended && !p.splitter.Open() {
		p.unended = []string{""}
	}
	for ; len(p.unended) > 0; p.unended = p.unended[1:] {
		if err := p.send(ctx, p.unended[0], message.Batch{End: true}); err != nil {
			return err
		}
	}
	return nil
}

// notePieces reports whether a recording has ended.
func (p *filePlayer) notePieces(pieces []processor.Piece) bool {
	ended := slices.ContainsFunc(pieces, func(piece processor.Piece) bool { return piece.End })
	if ended || !p.splitter.Open() {
		p.unended, p.pacer.due = nil, time.Time{}
	}
	return ended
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

func (c *messagePacer) wait(ctx context.Context, m recordfile.Message) error {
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
