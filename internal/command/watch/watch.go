// Package watch follows updates and hands them to the terminal and to a file.
package watch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/terminal"
)

// Options are the flags of the watch command.
type Options struct {
	Rig                           wire.RigPattern
	JSON, All, Latest, UntilFinal bool
	// Output is a file that is kept up to date with one rig's edges.
	Output string
}

// Validate reports what can be known before connecting.
func (o Options) Validate() error {
	problems := []error{o.Rig.Check()}
	if o.Output != "" {
		problems = append(problems, table.CheckPath(o.Output))
	}
	return errors.Join(problems...)
}

// from starts a person's table with something to look at. A script gets nothing
// stale unless it asks: an old final update would end its wait at once.
func (o Options) from() client.From {
	switch {
	case o.All:
		return client.FromFirst
	case o.Latest || !o.JSON && !o.UntilFinal:
		return client.FromLatest
	}
	return client.FromNow
}

// Run shows updates until ctx ends or, with UntilFinal, until every rig that it
// has heard from has ended its recording.
func Run(ctx context.Context, c *client.Client, o Options, out io.Writer, log zerolog.Logger) error {
	rig := client.AllRigs
	if o.Rig.IsName() {
		rig = string(o.Rig)
	}
	updates, err := c.Subscribe(ctx, rig, o.from())
	if err != nil {
		return err
	}
	defer updates.Close()
	if o.from() == client.FromNow {
		log.Info().Msg("waiting for the next update; --latest or --all shows stored ones")
	} else {
		log.Info().Msg("waiting for updates")
	}
	show, file := display(o, out), output{path: o.Output, log: log}
	for open := map[string]bool{}; ; {
		update, err := updates.Next(ctx)
		if err != nil && file.failed != nil {
			return file.failed
		} else if err != nil {
			return err
		} else if !o.Rig.Matches(update.Rig) {
			continue
		}
		file.write(update)
		if err := show(update); err != nil {
			return err
		}
		if open[update.Rig] = true; update.Final {
			delete(open, update.Rig)
		}
		if o.UntilFinal && len(open) == 0 {
			return file.failed
		}
	}
}

func display(o Options, out io.Writer) func(message.Update) error {
	if !o.JSON {
		screen, earlier := terminal.New(out), changeLog{}
		return func(update message.Update) error { return screen.Show(update, earlier.notes(update)...) }
	}
	return func(update message.Update) error {
		line, err := wire.EncodeUpdate(update)
		if err == nil {
			_, err = fmt.Fprintln(out, inert(string(line)))
		}
		return err
	}
}

// changeLog keeps the latest changes of each rig's recording, newest first. An
// update names a change only once, and a live table soon draws over it.
type changeLog map[string][]message.Change

// notes describes an update's epoch and the changes before it, and adds its own.
func (l changeLog) notes(u message.Update) (notes []string) {
	const kept = 3
	if u.Seq == 1 {
		delete(l, u.Rig)
	}
	if n := len(u.Epochs); n > 0 && u.Epochs[n-1].Label != "" {
		notes = append(notes, fmt.Sprintf("epoch: %s, from %.0f s", u.Epochs[n-1].Label, u.Epochs[n-1].TimeS))
	}
	for _, c := range l[u.Rig] {
		notes = append(notes, fmt.Sprintf("changed earlier: %s to %s from %.3f to %.3f at %.0f s", c.Source, c.Target, c.Before, c.After, c.AtS))
	}
	all := slices.Concat(u.Changed, l[u.Rig])
	l[u.Rig] = all[:min(len(all), kept)]
	return notes
}

// inert escapes the control characters that JSON allows in a string and that a
// terminal acts on.
func inert(line string) string {
	for at := strings.IndexFunc(line, unicode.IsControl); at >= 0; at = strings.IndexFunc(line, unicode.IsControl) {
		control, _ := utf8.DecodeRuneInString(line[at:])
		line = strings.ReplaceAll(line, string(control), fmt.Sprintf(`\u%04x`, control))
	}
	return line
}

// output holds the edges of the first rig that it is given.
type output struct {
	path, rig string
	log       zerolog.Logger
	warned    bool
	// failed is why the file lacks the latest update. A spreadsheet that has it
	// open is no reason to stop watching.
	failed error
}

func (o *output) write(update message.Update) {
	switch {
	case o.path == "":
	case o.rig == "" || o.rig == update.Rig:
		o.rig = update.Rig
		if o.failed = table.Of(update).WriteFile(o.path); o.failed != nil {
			o.log.Warn().Err(o.failed).Msg("the output file lacks this update")
		}
	case !o.warned:
		o.warned = true
		o.log.Warn().Str("rig", o.rig).Msg("several rigs are publishing, and the output file holds only this one: choose with --rig")
	}
}
