package neuroscope

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// reserved are the clusters that Klusters keeps for artefacts and for spikes too small to sort.
var reserved = map[string]string{"0": "noise", "1": "mua"}

func readGroup(resPath, cluPath, prefix string, clock format.Clock, b *format.Builder) error {
	b.Used(resPath, cluPath)
	res, err := textfile.Open(resPath)
	if err != nil {
		return err
	}
	defer res.Close()
	clu, err := textfile.Open(cluPath)
	if err != nil {
		return err
	}
	defer clu.Close()

	clu.NextData() // the number of clusters
	var units label.Spellings
	for n := 0; ; n++ {
		moreTimes, moreLabels := res.NextData(), clu.NextData()
		if !moreTimes || !moreLabels {
			times, labels := n+remaining(res, moreTimes), n+remaining(clu, moreLabels)
			if err := cmp.Or(res.Err(), clu.Err()); err != nil || times == labels {
				return err
			}
			return fmt.Errorf("%s has %s after its count line, but %s has %s",
				cluPath, format.Count(labels, "label"), filepath.Base(resPath), format.Count(times, "time"))
		}
		unit, err := units.Unit(clu.Bytes(), func() (uint32, error) { return newCluster(clu, prefix, b) })
		if err != nil {
			return err
		}
		if err := b.AddText(unit, res.Bytes(), clock); err != nil {
			return res.Errorf("%w", err)
		}
	}
}

func newCluster(clu *textfile.Lines, prefix string, b *format.Builder) (uint32, error) {
	number, err := strconv.Atoi(textfile.Label(clu.Bytes()))
	if err != nil {
		return 0, clu.Errorf("%s is not a cluster number", textfile.Quote(clu.Bytes()))
	}
	id := strconv.Itoa(number)
	unit := b.Unit(prefix + id)
	b.Info(unit).Shank, b.Info(unit).Cluster = strings.TrimSuffix(prefix, ":"), id
	if quality, ok := reserved[id]; ok {
		b.SetQuality(unit, quality)
		b.SetNoise(unit)
	}
	return unit, nil
}

// remaining counts the lines from the present one, if there is one.
func remaining(lines *textfile.Lines, more bool) (n int) {
	for ; more; more = lines.NextData() {
		n++
	}
	return n
}

func readUnsorted(path string, unit uint32, clock format.Clock, b *format.Builder) error {
	b.Used(path)
	res, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer res.Close()
	for res.NextData() {
		if err := b.AddText(unit, res.Bytes(), clock); err != nil {
			return res.Errorf("%w", err)
		}
	}
	return res.Err()
}
