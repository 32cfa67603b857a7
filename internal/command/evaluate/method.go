package evaluate

import (
	"fmt"

	"github.com/spikelink/spikelink/internal/command/evaluate/baseline"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// Method is a way to score every pair of a recording.
type Method struct {
	Name  string
	Score func(spikes message.Batch) (Scores, error)
}

// Scores are a method's result.
type Scores struct {
	Pairs []message.Pair
	// Threshold is zero for a method that only ranks, and marks no pair Connected.
	Threshold float64
	Warnings  []string
}

// Engine returns the processor itself, with one of its methods.
func Engine(method processor.Method, settings processor.Settings) Method {
	settings.Method = method
	return Method{string(method), func(spikes message.Batch) (Scores, error) {
		result, err := processor.Analyze(spikes, settings, true)
		return Scores{result.Pairs, result.Update.Threshold, result.Update.Warnings}, err
	}}
}

// Baselines returns the paper's comparators: IC20, IC50, HOTE20 and HOTE50.
func Baselines() []Method {
	return []Method{inverseCovariance(20), inverseCovariance(50), transferEntropy(20), transferEntropy(50)}
}

func inverseCovariance(bins int) Method {
	return Method{fmt.Sprint("IC", bins), func(spikes message.Batch) (Scores, error) {
		pairs, err := baseline.InverseCovariance(spikes, bins)
		return Scores{Pairs: pairs}, err
	}}
}

func transferEntropy(bins int) Method {
	return Method{fmt.Sprint("HOTE", bins), func(spikes message.Batch) (Scores, error) {
		return Scores{Pairs: baseline.TransferEntropy(spikes, bins, baseline.Orders{Target: 3, Source: 2})}, nil
	}}
}
