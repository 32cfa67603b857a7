package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/evaluate"
)

func evaluationOf(t *testing.T, file func(string) string, args ...string) evaluate.Report {
	t.Helper()
	stdout, _, err := execute(t, append([]string{"evaluate", file("spikes.csv"), "--truth", file("truth.csv"), "--json"}, args...)...)
	require.NoError(t, err)
	var report evaluate.Report
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	return report
}

func smallSimulation(t *testing.T) func(string) string {
	return simulatedFiles(t, "--units", "30", "--connected", "0.02", "--weight", "0.2..0.5")
}

func TestEvaluateSetsMethodsSideBySide(t *testing.T) {
	file := smallSimulation(t)
	report := evaluationOf(t, file, "--delays", file("delays.csv"), "--baselines")
	require.Equal(t, 30, report.Units)
	require.Equal(t, 17, report.Connections)
	require.Len(t, report.Methods, 6)
	for _, m := range report.Methods[:2] {
		require.Greater(t, m.AUPRC, 0.9, m.Method)
		require.Equal(t, 17, m.TruePositives+m.FalseNegatives)
		require.Zero(t, m.Sign.Wrong)
		require.Less(t, m.Delay.MedianMS, 1.0)
	}
	require.Nil(t, report.Methods[2].Selection, "a baseline has no threshold")

	stdout, _, err := execute(t, "evaluate", file("spikes.csv"), "--truth", file("truth.csv"))
	require.NoError(t, err)
	require.Regexp(t, `Method +synaptic +ace\n`+fmt.Sprintf("AUPRC +%.3f +%.3f\n", report.Methods[0].AUPRC, report.Methods[1].AUPRC), stdout)
	require.NotContains(t, stdout, "delay")
}

func TestEvaluateThresholdIsForOneMethod(t *testing.T) {
	report := evaluationOf(t, smallSimulation(t), "--threshold", "12.5")
	require.Equal(t, 12.5, report.Methods[0].Threshold)
	require.Greater(t, report.Methods[1].Threshold, 100.0)
}

func TestCalibratedThresholdCarriesOver(t *testing.T) {
	file := simulatedFiles(t, "--scenario", "NU_L", "--connected", "0.02")
	stdout, _, err := execute(t, "evaluate", file("spikes.csv"), "--truth", file("truth.csv"), "--calibrate")
	require.NoError(t, err)
	advice := regexp.MustCompile(`gives F1 (\S+) .*\n +spikelink run --method (\S+) --threshold (\S+)\n`).FindAllStringSubmatch(stdout, -1)
	require.Len(t, advice, 2)
	for i, byDefault := range evaluationOf(t, file).Methods {
		tuned := evaluationOf(t, file, "--method", advice[i][2], "--threshold", advice[i][3]).Methods
		require.Len(t, tuned, 1)
		require.Equal(t, advice[i][1], fmt.Sprintf("%.3f", tuned[0].F1))
		require.GreaterOrEqual(t, tuned[0].F1, byDefault.F1)
	}
}

func TestEvaluateReportsLabelsWithoutSpikes(t *testing.T) {
	file := smallSimulation(t)
	whole := evaluationOf(t, file)
	truth, err := os.ReadFile(file("truth.csv"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file("truth.csv"), append(truth, "3,ghost,1\n"...), 0o600))

	report := evaluationOf(t, file)
	require.Equal(t, []string{"ghost"}, report.UnmatchedLabels)
	require.Equal(t, whole.Methods[0].FalseNegatives+1, report.Methods[0].FalseNegatives)
	_, log, err := execute(t, "evaluate", file("spikes.csv"), "--truth", file("truth.csv"))
	require.NoError(t, err)
	require.Contains(t, log, "ghost; connections counted as missed: 1")

	require.NoError(t, os.WriteFile(file("truth.csv"), []byte("source,target\nn1,n2\n"), 0o600))
	_, _, err = execute(t, "evaluate", file("spikes.csv"), "--truth", file("truth.csv"))
	require.ErrorContains(t, err, "the truth names n1, n2, and the recording has 0, 1")
}

func TestEvaluateUsage(t *testing.T) {
	for want, args := range map[string][]string{
		"--truth FILE":     {"spikes.csv"},
		"--suite paper":    {"--calibrate"},
		"it must be paper": {"--suite", "other"},
		"seeds is 0":       {"--suite", "paper", "--seeds", "0"},
	} {
		_, _, err := execute(t, append([]string{"evaluate"}, args...)...)
		require.ErrorContains(t, err, want)
	}
}
