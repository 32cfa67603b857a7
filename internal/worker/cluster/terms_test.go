package cluster

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/processor"
)

// What release 07a998d stored for two shards and its default settings.
const (
	releasedTerms = `{"shards":2,"settings":{"method":"synaptic","bins":100,"window":600000000000,"every":5000000000,"lateness":100000000,` +
		`"idle":30000000000,"max_lag":25000000,"rebin_tolerance":0.02,"alpha":0.01,"threshold":0,"max_edges":20000,"max_units":20000}}`
	releasedDigest = "5f10be4e7d3bddc9"
)

func TestAnAddedSettingLeavesStoredDigestsValid(t *testing.T) {
	var terms Terms
	require.NoError(t, json.Unmarshal([]byte(releasedTerms), &terms))
	require.Equal(t, releasedDigest, terms.digest())

	type later struct {
		Added int `json:"added"`
		processor.Settings
	}
	defaults := later{7, processor.DefaultSettings()}
	require.Equal(t, releasedDigest, digestOf(2, later{7, terms.Settings}, defaults))
	require.NotEqual(t, releasedDigest, digestOf(2, later{0, terms.Settings}, defaults))
}

func TestASettingThatWasNotStoredTakesItsDefault(t *testing.T) {
	var stored Terms
	require.NoError(t, json.Unmarshal([]byte(`{"shards":1,"settings":{"bins":50}}`), &stored))
	require.Equal(t, "--bins 50 (not 100)", Terms{1, processor.DefaultSettings()}.Differences(stored))
}

func TestEverySettingIsStored(t *testing.T) {
	names, _ := byName(processor.Settings{})
	require.Len(t, names, reflect.TypeFor[processor.Settings]().NumField(), "each needs a JSON name")
	require.Subset(t, names, firstSettings)

	// One that is left out when it is zero would be read back as its default.
	stored, err := json.Marshal(Terms{})
	require.NoError(t, err)
	var read Terms
	require.NoError(t, json.Unmarshal(stored, &read))
	require.Equal(t, Terms{}, read)
}
