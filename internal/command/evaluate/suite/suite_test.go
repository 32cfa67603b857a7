package suite

import (
	"context"
	"encoding/csv"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func paper() Plan {
	settings := processor.DefaultSettings()
	settings.Window = 0
	return Paper(settings)
}

// TestAccuracy is a slice of the full suite, at full length.
func TestAccuracy(t *testing.T) {
	plan := paper()
	measure := func(scenario, method string, seeds int) float64 {
		r := results{plan: plan}
		for _, trial := range plan.trials() {
			if trial.scenario == scenario && trial.method.Name == method && trial.seed <= seeds {
				require.NoError(t, plan.run(&trial))
				r.trials = append(r.trials, trial)
			}
		}
		return r.mean(scenario, method, auprc)
	}
	standard := measure("ST", "ace", Seeds)
	require.InDelta(t, publishedAUPRC["ST"]["ace"], standard, 0.06)
	require.Less(t, measure("DE_H", "ace", 2), 0.35, "ACE collapses on long delays, as published")
	require.Greater(t, measure("ST", "HOTE20", 1), 0.7)
	require.Greater(t, measure("ST", "IC20", 1), publishedAUPRC["ST"]["IC20"])
}

func TestThresholdTransferLeavesOneMemberOut(t *testing.T) {
	member := func(trueScore, falseScore float64) []evaluate.Curve {
		pairs := []message.Pair{{Edge: message.Edge{Source: "a", Target: "b", Score: trueScore}}, {Edge: message.Edge{Source: "b", Target: "a", Score: falseScore}}}
		return []evaluate.Curve{evaluate.NewCurve(pairs, evaluate.Truth{{Source: "a", Target: "b"}: {}}, 2)}
	}
	// Tuned without the weak member, the threshold is 10 and misses its one connection.
	require.InDelta(t, 2.0/3, transferredF1([3][]evaluate.Curve{member(100, 1), member(100, 1), member(4, 1)}), 1e-12)
}

func TestReproduceRewritesOnlyItsPartOfThePage(t *testing.T) {
	plan := paper()
	plan.Seeds, plan.Duration, plan.Bins, plan.Units = 1, 500*time.Millisecond, []int{5, 10}, []int{10, 20}
	root := t.TempDir()
	page := filepath.Join(root, "page.md")
	require.NoError(t, os.WriteFile(page, []byte("before\n"+beginMark+"stale\n"+endMark+"after\n"), 0o600))

	markdown, err := Reproduce(t.Context(), plan, filepath.Join(root, "files"), page, io.Discard, zerolog.Nop())
	require.NoError(t, err)
	require.NotContains(t, markdown, "NaN")
	written, err := os.ReadFile(page)
	require.NoError(t, err)
	require.Equal(t, "before\n"+beginMark+markdown+"\n"+endMark+"after\n", string(written))

	links := regexp.MustCompile(`\]\((.+?)\)`).FindAllStringSubmatch(markdown, -1)
	require.Len(t, links, 12)
	for _, link := range links {
		text, err := os.ReadFile(filepath.Join(root, link[1]))
		require.NoError(t, err)
		require.NotContains(t, string(text), "NaN", link[1])
		if strings.HasSuffix(link[1], ".csv") {
			rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
			require.NoError(t, err)
			require.Greater(t, len(rows), 2)
		}
	}
}

func TestReproduceStopsWithItsContext(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	page := filepath.Join(t.TempDir(), "page.md")
	_, err := Reproduce(ctx, paper(), t.TempDir(), page, io.Discard, zerolog.Nop())
	require.ErrorIs(t, err, context.Canceled)
	require.NoFileExists(t, page)
}
