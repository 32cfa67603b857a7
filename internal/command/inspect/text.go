package inspect

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/processor"
)

// WriteText describes one checkpoint in full, or several in a line each.
func (r Report) WriteText(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if len(r.Checkpoints) == 1 {
		r.Checkpoints[0].writeDetails(out)
		return out.Flush()
	}
	fmt.Fprintln(out, "CHECKPOINT\tSTATUS\tRIG\tRECORDING\tUPDATE\tINPUT\tSIZE\tWRITTEN")
	for _, c := range r.Checkpoints {
		fmt.Fprintf(out, "%s\t%s\t", label.Printable(c.Path), c.verdict())
		if c.Header == nil {
			fmt.Fprintln(out, "-\t-\t-\t-\t-\t-")
			continue
		}
		var bytes int64
		for _, file := range c.Files {
			bytes += file.Bytes
		}
		fmt.Fprintf(out, "%s\t%s\t%d\t%d\t%s\t%s\n", c.owner(), label.Printable(c.Recording), c.Seq, c.Input.Sequence, size(bytes), c.Written.Format(time.RFC3339))
	}
	for _, c := range r.Checkpoints {
		if c.Problem != "" {
			fmt.Fprintf(out, "\n%s\n", label.Printable(c.Problem))
		}
	}
	return out.Flush()
}

func (c Checkpoint) writeDetails(out io.Writer) {
	fmt.Fprintf(out, "checkpoint\t%s\nstatus\t%s\n", label.Printable(c.Path), c.verdict())
	if c.Header == nil {
		return
	}
	fmt.Fprintf(out, "format\t%d\n", c.Format)
	fmt.Fprintf(out, "written\t%s\n", c.Written.Format(time.RFC3339))
	fmt.Fprintf(out, "rig\t%s\n", c.owner())
	fmt.Fprintf(out, "recording\t%s\n", label.Printable(c.Recording))
	if c.Seq > 0 {
		fmt.Fprintf(out, "last update\t%d, ending at %.15g s\n", c.Seq, time.Duration(c.End).Seconds())
	}
	fmt.Fprintf(out, "last input\tmessage %d of stream %s, created %s\n", c.Input.Sequence, label.Printable(c.Input.Stream), c.Input.Created.Format(time.RFC3339))
	fmt.Fprintf(out, "settings\t%s\n", label.Printable(asFlags(c.Settings)))
	for _, file := range c.Files {
		fmt.Fprintf(out, "%s\t%d rows, %s\n", file.Name, file.Rows, size(file.Bytes))
	}
}

func (c Checkpoint) verdict() string {
	if c.SetAside {
		return c.Status + ", set aside"
	}
	return c.Status
}

func (c Checkpoint) owner() string {
	if c.Shards > 1 {
		return fmt.Sprintf("%s (shard %d of %d)", label.Printable(c.Rig), c.Shard, c.Shards)
	}
	return label.Printable(c.Rig)
}

// asFlags gives the flags with which a worker would accept the checkpoint.
func asFlags(settings processor.Settings) string {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	(&config.Config{Analysis: settings}).AnalysisGroup().Bind(flags)
	var words []string
	flags.VisitAll(func(f *pflag.Flag) { words = append(words, "--"+f.Name, f.Value.String()) })
	return strings.Join(words, " ")
}

func size(bytes int64) string {
	value, units := float64(bytes)/1024, []string{"KiB", "MiB", "GiB"}
	for value >= 1024 && len(units) > 1 {
		value, units = value/1024, units[1:]
	}
	return fmt.Sprintf("%.1f %s", value, units[0])
}
