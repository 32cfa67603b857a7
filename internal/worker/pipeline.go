package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/processor"
	sink "github.com/spikelink/spikelink/sinks/jetstream"
	"github.com/spikelink/spikelink/sinks/web"
	source "github.com/spikelink/spikelink/sources/jetstream"
)

// pipeline takes one processor from a checkpoint through a rig's messages.
type pipeline struct {
	*task
	// ctx ends with the task's working context, or with a helper's failure.
	ctx     context.Context
	fail    context.CancelCauseFunc
	helpers sync.WaitGroup

	processor *processor.Processor
	progress
	// origin is that of the next update.
	origin journal.Origin
	// unstored is set once the state is ahead of what has been stored, and must
	// therefore never be checkpointed.
	unstored bool
	orphan   *orphan

	updates *sink.Updates
	// epoch and shares are set if the rig has several shards.
	epoch  cluster.Epoch
	shares *cluster.Shares

	rejections *sink.Rejections
	refusalLog zerolog.Logger
	saver      *saver
	alarm      alarm
	status     web.Status
}

func runPipeline(t *task) error {
	p := &pipeline{task: t, rejections: sink.NewRejections(t.js, t.rig), refusalLog: floodProof(t.log)}
	p.ctx, p.fail = context.WithCancelCause(t.working)
	defer p.helpers.Wait()
	defer p.fail(nil)
	t.quietSince.Store(0)
	if err := p.open(); err != nil {
		return err
	}
	p.saver = newSaver(p)
	defer p.saver.wait()
	err := p.consume()
	if !p.unstored && !errors.Is(err, cluster.ErrNewEpoch) && t.member.Owns(t.shard) {
		p.saver.finish()
	}
	return err
}

// help runs a function beside the pipeline, which its failure ends.
func (p *pipeline) help(run func() error) {
	p.helpers.Go(func() {
		var err error
		defer func() { p.fail(err) }()
		defer p.catchPanic(&err)
		err = run()
	})
}

func (p *pipeline) consume() error {
	batches := p.read()
	for {
		p.report()
		var err error
		select {
		case batch := <-batches:
			err = p.applyAll(batch)
		case <-p.alarm.rings(p.nextTick()):
			p.tick()
		case <-p.saver.due():
			p.saver.begin()
		case result := <-p.saver.done:
			p.saver.note(result)
		case <-p.stopping.Done():
			err = errStopping
		case <-p.ctx.Done():
			err = context.Cause(p.ctx)
		}
		if err != nil {
			return err
		}
	}
}

// read fetches the next batch while the last is being applied.
func (p *pipeline) read() <-chan []source.Message {
	batches := make(chan []source.Message)
	reader := p.spikes.Read(p.rig, p.At)
	p.help(func() error {
		defer reader.Close()
		for {
			batch, err := reader.Next(p.ctx)
			if err != nil {
				return err
			}
			select {
			case batches <- batch:
			case <-p.ctx.Done():
				return nil
			}
		}
	})
	return batches
}

func (p *pipeline) applyAll(batch []source.Message) error {
	p.quietSince.Store(0)
	for _, message := range batch {
		if p.stopping.Err() != nil {
			return errStopping
		}
		updates := p.Updates
		if err := p.apply(message); err != nil {
			return err
		}
		if p.Updates != updates {
			p.report()
		}
		// One batch can hold hours of a small rig.
		p.saver.poll()
	}
	return nil
}

func (p *pipeline) apply(message source.Message) error {
	if message.Loss != source.NoLoss && message.Seq > p.At.Seq {
		if err := p.handleGap(message); err != nil {
			return err
		}
	}
	if message.Seq <= p.At.Seq {
		return nil
	}
	p.origin = journal.Origin{Position: message.At}
	p.alarm.observe(message)
	defer p.computing.Store(false)
	if wire.IsTick(message.Header) {
		p.computing.Store(true)
		p.processor.Tick(message.Stored)
	} else if err := p.push(message); err != nil {
		return err
	}
	if p.unstored {
		return context.Cause(p.ctx)
	}
	p.At = message.At
	p.status.LagMessages, p.status.Lag = message.Pending, 0
	if message.Pending > 0 {
		p.status.Lag = time.Since(message.Stored)
	}
	return nil
}

// push fails only if the task was stopped while it waited for memory.
func (p *pipeline) push(message source.Message) error {
	in, err := decode(message)
	if err != nil {
		p.processor.Reject(message.Stored)
		p.refuse(message, err)
		return nil
	}
	p.origin.End = in.End && in.Probe == ""
	p.noticeLostEnd(in)
	for {
		p.processor.SetMemoryLimit(max(p.claim.Bytes(), 1))
		var short interface{ Need() int64 }
		p.computing.Store(true)
		err := p.processor.Push(in)
		p.computing.Store(false)
		switch {
		case err == nil:
			p.status.Spikes += int64(in.Len())
			return nil
		case !errors.As(err, &short):
			p.refuse(message, err)
			return nil
		default:
			if err := p.reserve(shortage{short.Need(), err}); err != nil {
				return err
			}
		}
	}
}

func decode(message source.Message) (in processor.Input, err error) {
	in.Stored = message.Stored
	if _, in.Probe, err = wire.ParseSpikesSubject(message.Subject); err == nil {
		in.Batch, err = wire.DecodeSpikes(wire.ContentType(message.Header), message.Data)
	}
	return in, err
}

// refuse leaves the report to shard 0, as every shard refuses the same messages.
func (p *pipeline) refuse(message source.Message, reason error) {
	if p.shard > 0 {
		return
	}
	logRefusal(p.refusalLog, message.Message, reason)
	if err := p.rejections.Refuse(p.ctx, message.Message, reason); err != nil {
		p.log.Debug().Err(err).Msg("a rejection was not published")
	}
}

// report tells the page and the supervisor how far the pipeline has come.
func (p *pipeline) report() {
	p.status.Progress = p.processor.Status()
	p.page.SetStatus(p.rig, p.shard, p.status)
	if need := p.status.Progress.Memory; need < p.claim.Bytes()/8*7 {
		p.claim.Resize(need)
	}
	p.made.Store(p.Updates)
	p.reached.Store(p.At.Seq)
	p.applied.Store(p.taskID, p.At.Seq)
	if _, pending := p.processor.Deadline(); !pending && p.status.LagMessages == 0 {
		p.quietSince.CompareAndSwap(0, time.Now().UnixNano())
	}
}
