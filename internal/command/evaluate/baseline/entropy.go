package baseline

import (
	"math"
	"runtime"
	"sync"

	"github.com/spikelink/spikelink/message"
)

// Orders are the word lengths of higher-order transfer entropy, in bins.
type Orders struct {
	// Target is how much of the target's past is known already, and Source how
	// much of the source's train is offered. Each is from 1 to 7.
	Target, Source int
}

// TransferEntropy scores each ordered pair by the most information, in bits
// for each bin, that a word of the source adds about the target's next bin, over
// delays of 1 to so many bins (Ito et al. 2011).
func TransferEntropy(spikes message.Batch, delays int, orders Orders) []message.Pair {
	b := bin(spikes)
	// With this much silence every word meets every delay, so a train's own
	// counts are the same at all of them.
	length := b.length + int64(delays+max(orders.Target, orders.Source))
	sources := make([]words, len(b.trains))
	for i, train := range b.trains {
		sources[i] = wordsOf(train, orders.Source, length)
	}
	peaks := make([][]float64, len(b.trains))
	var group sync.WaitGroup
	workers := runtime.GOMAXPROCS(0)
	for worker := range workers {
		group.Go(func() {
			for i := worker; i < len(b.trains); i += workers {
				peaks[i] = peaksInto(wordsOf(b.trains[i], orders.Target+1, length), sources, delays)
			}
		})
	}
	group.Wait()
	return b.pairs(func(source, target int) float64 { return peaks[target][source] / float64(length) })
}

// words lists the bins at which a train's latest few bins are not all silent.
type words struct {
	at []int64
	// Bit k of pattern[i] is the bin at[i]-k.
	pattern []uint8
	// counts has an entry for each pattern, the silent one included.
	counts []int64
}

func wordsOf(train []int64, bits int, length int64) words {
	w := words{counts: make([]int64, 1<<bits)}
	pattern := 0
	for at := train[0]; ; at++ {
		if pattern = pattern << 1 & (1<<bits - 1); pattern == 0 {
			if len(train) == 0 {
				break
			}
			at = train[0]
		}
		if len(train) > 0 && train[0] == at {
			pattern, train = pattern|1, train[1:]
		}
		w.at, w.pattern = append(w.at, at), append(w.pattern, uint8(pattern))
		w.counts[pattern]++
	}
	w.counts[0] = length - int64(len(w.at))
	return w
}

// peaksInto returns each source's peak information about the target, in bits
// over the whole recording.
func peaksInto(target words, sources []words, delays int) []float64 {
	peaks := make([]float64, len(sources))
	rows, columns := len(sources[0].counts), len(target.counts)
	tables := make([]int64, delays*rows*columns)
	unaided := uncertainty(target.counts)
	for i, source := range sources {
		clear(tables)
		countCoincidences(tables, source, target, delays)
		for d := range delays {
			table := tables[d*rows*columns:][:rows*columns]
			fillSilent(table, source.counts, target.counts)
			peaks[i] = max(peaks[i], unaided-uncertainty(table))
		}
	}
	return peaks
}

// countCoincidences counts into tables[delay-1][source pattern][target pattern].
// It visits only the bins where neither word is silent.
func countCoincidences(tables []int64, source, target words, delays int) {
	columns := len(target.counts)
	size := len(source.counts) * columns
	first := 0
	for i, at := range source.at {
		for first < len(target.at) && target.at[first] <= at {
			first++
		}
		row := int(source.pattern[i]) * columns
		for j := first; j < len(target.at) && target.at[j]-at <= int64(delays); j++ {
			tables[int(target.at[j]-at-1)*size+row+int(target.pattern[j])]++
		}
	}
}

// fillSilent completes a table's first column and row from its margins.
func fillSilent(table, rowSums, columnSums []int64) {
	columns := len(columnSums)
	copy(table, columnSums)
	for r := 1; r < len(rowSums); r++ {
		row := table[r*columns:][:columns]
		row[0] = rowSums[r]
		for c := 1; c < columns; c++ {
			row[0] -= row[c]
			table[c] -= row[c]
		}
		table[0] -= row[0]
	}
}

// uncertainty is the entropy of the target's newest bin, summed over all bins,
// given the context. Entries 2k and 2k+1 count its silences and spikes in context k.
func uncertainty(counts []int64) float64 {
	var nats float64
	for k := 0; k < len(counts); k += 2 {
		if silent, fired := float64(counts[k]), float64(counts[k+1]); silent > 0 && fired > 0 {
			p := fired / (silent + fired)
			nats -= fired*math.Log(p) + silent*math.Log1p(-p)
		}
	}
	return nats / math.Ln2
}
