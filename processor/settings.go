package processor

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Method picks what ranks and selects edges.
type Method string

const (
	// Synaptic looks for a sharp, causal peak or trough. Its score is -log10 of
	// a p-value.
	Synaptic Method = "synaptic"
	// ACE is the published test of dependence. Its score is χ².
	ACE Method = "ace"
)

// Settings decide the results: equal settings and equal input give equal
// updates. Start from DefaultSettings.
type Settings struct {
	Method Method `json:"method"`
	// Bins is the number of bins in ACE's delay histogram.
	Bins int `json:"bins"`
	// Window is how far back an update looks. Zero is the whole recording.
	Window time.Duration `json:"window"`
	// Every is the time between updates, on the recording's clock.
	Every time.Duration `json:"every"`
	// Lateness is how far out of order spikes may arrive.
	Lateness time.Duration `json:"lateness"`
	// Idle is the silence after which a rig gets its pending update, and after
	// which a rig stops waiting for one of its probes. Zero waits for ever.
	Idle time.Duration `json:"idle"`
	// MaxLag is the longest delay that the synaptic method tests at 1 ms.
	MaxLag time.Duration `json:"max_lag"`
	// RebinTolerance is how far the quantile of a bin edge may drift before its
	// source is recounted. At zero every update is exact.
	RebinTolerance float64 `json:"rebin_tolerance"`
	// Alpha is the accepted chance of any false edge in an update.
	Alpha float64 `json:"alpha"`
	// Threshold is the lowest score of a connection. Zero derives it from Alpha.
	Threshold float64 `json:"threshold"`
	// MaxEdges is the most edges that an update lists.
	MaxEdges int `json:"max_edges"`
	// MaxUnits is the most units that a window may hold.
	MaxUnits int `json:"max_units"`
}

// DefaultSettings returns the settings that the commands start from.
func DefaultSettings() Settings {
	return Settings{
		Method:         Synaptic,
		Bins:           100,
		Window:         10 * time.Minute,
		Every:          5 * time.Second,
		Lateness:       100 * time.Millisecond,
		Idle:           30 * time.Second,
		MaxLag:         25 * time.Millisecond,
		RebinTolerance: 0.02,
		Alpha:          0.01,
		MaxEdges:       20000,
		MaxUnits:       20000,
	}
}

// Validate names each impossible setting, by its flag, and what is allowed.
func (s Settings) Validate() error {
	const year = 365 * 24 * time.Hour
	var problems []error
	require := func(ok bool, name string, value any, allowed string) {
		if !ok {
			problems = append(problems, fmt.Errorf("%s is %v: it must be %s", name, value, allowed))
		}
	}
	require(methods[s.Method] != nil, "method", fmt.Sprintf("%q", s.Method), "synaptic or ace")
	require(2 <= s.Bins && s.Bins <= 2000, "bins", s.Bins, "from 2 to 2000")
	require(0 <= s.Window && s.Window <= year, "window", s.Window, "up to a year, or 0 for the whole recording")
	require(time.Millisecond <= s.Every && s.Every <= year, "every", s.Every, "from 1ms to a year")
	require(0 <= s.Lateness && s.Lateness <= year, "lateness", s.Lateness, "from 0 to a year")
	require(0 <= s.Idle && s.Idle <= year, "idle", s.Idle, "up to a year, or 0 to wait for ever")
	require(time.Millisecond <= s.MaxLag && s.MaxLag <= time.Second, "max-lag", s.MaxLag, "from 1ms to 1s")
	require(0 <= s.RebinTolerance && s.RebinTolerance <= 1, "rebin-tolerance", s.RebinTolerance, "from 0 to 1")
	require(0 < s.Alpha && s.Alpha < 1, "alpha", s.Alpha, "above 0 and below 1")
	require(0 <= s.Threshold && s.Threshold <= math.MaxFloat64, "threshold", s.Threshold, "positive, or 0 to derive it from alpha")
	require(s.MaxEdges >= 1, "max-edges", s.MaxEdges, "at least 1")
	require(2 <= s.MaxUnits && s.MaxUnits <= 200_000, "max-units", s.MaxUnits, "from 2 to 200000")
	return errors.Join(problems...)
}
