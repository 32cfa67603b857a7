// Package sonata reads the spike files of SONATA simulations, as BMTK, NetPyNE
// and the Blue Brain tools write them.
package sonata

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

// Format is a SONATA spike file.
var Format = format.Format{Name: "sonata", Claim: claim, Read: read}

func claim(file string) string {
	if !hdf5.HasExtension(file) {
		return ""
	}
	err := hdf5.Read(file, func(root *hdf5.Object) error {
		populations, err := findPopulations(root)
		for _, p := range populations { // Labs have groups named spikes too.
			if names, _ := p.group.Members(); len(names) > 0 && !slices.Contains(names, "node_ids") && !slices.Contains(names, "gids") {
				return hdf5.ErrNotFound
			}
		}
		return err
	})
	// A spike file that cannot be read is claimed, so that the user learns why.
	unreadable := errors.Is(err, hdf5.ErrDamaged) || errors.Is(err, hdf5.ErrUnsupported)
	if err == nil || unreadable && strings.Contains(strings.ToLower(filepath.Base(file)), "spike") {
		return file
	}
	return ""
}

func read(path string, b *format.Builder) error {
	return hdf5.Read(path, func(root *hdf5.Object) error {
		populations, err := findPopulations(root)
		if err != nil {
			return err
		}
		for _, p := range populations {
			if err := p.read(b); err != nil {
				return err
			}
		}
		return nil
	})
}

type population struct {
	group *hdf5.Object
	// prefix goes before node ids, which repeat between populations.
	prefix string
}

func findPopulations(root *hdf5.Object) ([]population, error) {
	spikes, err := root.Get("spikes")
	if err != nil {
		return nil, err
	}
	names, err := spikes.Members()
	if err != nil {
		return nil, err
	}
	var populations []population
	for _, name := range names {
		member, err := spikes.Get(name)
		switch {
		case err != nil:
			return nil, err
		case member.IsGroup():
			populations = append(populations, population{member, name + ":"})
		case name == "timestamps": // Older files have one nameless population.
			populations = append(populations, population{group: spikes})
		}
	}
	if !spikes.IsGroup() || len(populations) == 0 && len(names) > 0 {
		return nil, errors.New("/spikes holds no population")
	}
	return populations, nil
}

func (p population) read(b *format.Builder) error {
	if members, err := p.group.Members(); len(members) == 0 {
		return err
	}
	times, err := p.group.Dataset("timestamps")
	if err != nil {
		return err
	}
	clock, err := clockOf(times, b)
	if err != nil {
		return err
	}
	if err := b.Expect(int64(times.Len())); err != nil {
		return err
	}
	units, err := p.readUnits(times.Len(), b)
	if err != nil {
		return err
	}
	return times.EachFloats(func(block []float64) {
		for i, time := range block {
			b.AddFloat(units[i], time, clock)
		}
		units = units[len(block):]
	})
}

// readUnits returns the unit of each spike.
func (p population) readUnits(spikes int, b *format.Builder) ([]uint32, error) {
	ids, err := p.group.Dataset("node_ids")
	if _, missing := p.group.Get("gids"); errors.Is(err, hdf5.ErrNotFound) && missing == nil {
		ids, err = p.group.Dataset("gids")
	}
	if err != nil {
		return nil, err
	}
	if ids.Len() != spikes {
		return nil, fmt.Errorf("%q has %d values, but timestamps has %d", ids.Path, ids.Len(), spikes)
	}
	units, known := make([]uint32, 0, spikes), map[int64]uint32{}
	err = ids.EachInts(func(block []int64) {
		for _, id := range block {
			unit, found := known[id]
			if !found {
				unit = b.Unit(p.prefix + strconv.FormatInt(id, 10))
				known[id] = unit
			}
			units = append(units, unit)
		}
	})
	return units, err
}

// clockOf follows the units attribute. Without one, SONATA means milliseconds.
func clockOf(times *hdf5.Dataset, b *format.Builder) (format.Clock, error) {
	name, err := times.Text("units")
	if errors.Is(err, hdf5.ErrNotFound) || b.TimeUnit != "" {
		return b.Clock(format.Milliseconds)
	}
	clock, known := format.ClockNamed(name)
	if err == nil && !known {
		err = fmt.Errorf("%q is in units of %q", times.Path, name)
	}
	if err != nil {
		return clock, fmt.Errorf("%w: give the unit with --time-unit", err)
	}
	return b.Clock(clock)
}
