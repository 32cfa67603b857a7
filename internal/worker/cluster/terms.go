package cluster

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"github.com/spikelink/spikelink/processor"
)

// Terms are the settings that a state depends on. Workers that serve together,
// and the checkpoints that they restore, must agree on them.
type Terms struct {
	Shards   int                `json:"shards"`
	Settings processor.Settings `json:"settings"`
}

// Differences names, by its flag, each setting in which other differs from t.
// It is empty if they agree.
func (t Terms) Differences(other Terms) string {
	var found []string
	note := func(name string, ours, theirs any) {
		if ours != theirs {
			found = append(found, fmt.Sprintf("--%s %v (not %v)", strings.ReplaceAll(name, "_", "-"), theirs, ours))
		}
	}
	note("shards", t.Shards, other.Shards)
	ours, theirs := reflect.ValueOf(t.Settings), reflect.ValueOf(other.Settings)
	for i := range ours.NumField() {
		name, _, _ := strings.Cut(ours.Type().Field(i).Tag.Get("json"), ",")
		note(name, ours.Field(i).Interface(), theirs.Field(i).Interface())
	}
	return strings.Join(found, ", ")
}

// digest is equal for equal terms.
func (t Terms) digest() string {
	data, _ := json.Marshal(t) // Valid settings always encode.
	return fmt.Sprintf("%.8x", sha256.Sum256(data))
}
