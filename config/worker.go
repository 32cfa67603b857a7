package config

import (
	"errors"
	"net"
	"strconv"
	"time"

	"github.com/spf13/pflag"
)

// Worker says how the worker runs. None of it changes which edges are found.
type Worker struct {
	DataDir         string
	CheckpointEvery time.Duration
	// HTTP is the page's address, or "off".
	HTTP   string
	Shards int
	Lease  time.Duration
	// MaxMemory left zero is a share of what the machine or container has.
	MaxMemory Size
	MaxRigs   int
	// Rebuild sets aside checkpoints that would otherwise stop the worker.
	Rebuild bool
	// UnitInfo names a table of where units lie.
	UnitInfo string
}

func defaultWorker() Worker {
	return Worker{DataDir: "spikelink-data", CheckpointEvery: 30 * time.Second, HTTP: "127.0.0.1:8080", Shards: 1, Lease: 5 * time.Second, MaxRigs: 500}
}

// Bind implements Group.
func (w *Worker) Bind(flags *pflag.FlagSet) {
	flags.StringVar(&w.DataDir, "data-dir", w.DataDir, "`directory` for checkpoints and the embedded broker's streams")
	flags.DurationVar(&w.CheckpointEvery, "checkpoint-every", w.CheckpointEvery, "time between a rig's checkpoints")
	flags.StringVar(&w.HTTP, "http", w.HTTP, "`address` of the web page, API and metrics, or off")
	flags.IntVar(&w.Shards, "shards", w.Shards, "parts into which each rig's state is split among the workers")
	flags.DurationVar(&w.Lease, "lease", w.Lease, "silence after which other workers take over a worker's shards")
	flags.Var(&w.MaxMemory, "max-memory", "memory that a worker, or a command that reads a recording, may use (default: half of the machine's for a worker; otherwise, and in a container, 80%)")
	flags.IntVar(&w.MaxRigs, "max-rigs", w.MaxRigs, "most rigs that are served at one time")
	flags.StringVar(&w.UnitInfo, "unit-info", w.UnitInfo, "table `file` that places a worker's units: unit, and any of x_um, y_um, area, shank, probe, label")
	flags.BoolVar(&w.Rebuild, "rebuild", w.Rebuild, "set aside checkpoints from other settings or a newer version, and recompute from the stored spikes")
}

// Validate implements Group.
func (w *Worker) Validate() error {
	var problems []error
	require := func(ok bool, name string, value any, allowed string) {
		if !ok {
			problems = append(problems, impossible(name, value, allowed))
		}
	}
	_, port, _ := net.SplitHostPort(w.HTTP)
	_, badPort := strconv.ParseUint(port, 10, 16)
	require(w.DataDir != "", "data-dir", "empty", "a directory")
	require(w.CheckpointEvery >= time.Millisecond, "checkpoint-every", w.CheckpointEvery, "at least 1ms")
	require(w.HTTP == "off" || badPort == nil, "http", strconv.Quote(w.HTTP), "a host and port, such as 127.0.0.1:8080, or off")
	require(1 <= w.Shards && w.Shards <= 1024, "shards", w.Shards, "from 1 to 1024")
	require(time.Second <= w.Lease && w.Lease <= time.Hour, "lease", w.Lease, "from 1s to 1h")
	require(w.MaxMemory == 0 || w.MaxMemory >= 1<<20, "max-memory", w.MaxMemory, "at least 1MiB, such as 4GiB, or 0 for the default")
	require(1 <= w.MaxRigs && w.MaxRigs <= 1000, "max-rigs", w.MaxRigs, "from 1 to 1000")
	return errors.Join(problems...)
}

// RunGroups returns every group that a worker reads, apart from Log.
func (c *Config) RunGroups() []Group {
	return []Group{c.AnalysisGroup(), &c.NATS, &c.Broker, &c.Streams, &c.Worker, &c.Web}
}
