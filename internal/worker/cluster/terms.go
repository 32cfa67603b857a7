package cluster

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/processor"
)

// Terms are the settings that a state depends on. Workers that serve together,
// and the checkpoints that they restore, must agree on them.
type Terms struct {
	Shards   int                `json:"shards"`
	Settings processor.Settings `json:"settings"`
}

// UnmarshalJSON gives its default to each setting that the writer did not have.
func (t *Terms) UnmarshalJSON(data []byte) error {
	type plain Terms
	*t = Terms{Settings: processor.DefaultSettings()}
	return json.Unmarshal(data, (*plain)(t))
}

// Differences names, by its flag, each setting in which other differs from t.
// It is empty if they agree.
func (t Terms) Differences(other Terms) string {
	var found []string
	note := func(name string, ours, theirs any) {
		if !reflect.DeepEqual(ours, theirs) {
			found = append(found, fmt.Sprintf("--%s %v (not %v)", strings.ReplaceAll(name, "_", "-"), theirs, ours))
		}
	}
	note("shards", t.Shards, other.Shards)
	names, ours := byName(t.Settings)
	_, theirs := byName(other.Settings)
	for _, name := range names {
		note(name, ours[name], theirs[name])
	}
	return strings.Join(found, ", ")
}

// firstSettings are those of the first release, in the order in which it hashed them.
var firstSettings = []string{
	"method", "bins", "window", "every", "lateness", "idle", "max_lag", "rebin_tolerance", "alpha", "threshold", "max_edges", "max_units",
}

// digest is equal for equal terms. Brokers and checkpoints store it, so a later
// setting enters it only when it is off its default, and that default must never change.
func (t Terms) digest() string { return digestOf(t.Shards, t.Settings, processor.DefaultSettings()) }

func digestOf[S any](shards int, settings, defaults S) string {
	names, values := byName(settings)
	_, usual := byName(defaults)
	later := slices.DeleteFunc(names, func(name string) bool {
		return slices.Contains(firstSettings, name) || reflect.DeepEqual(values[name], usual[name])
	})
	slices.Sort(later)
	var members [][]byte
	for _, name := range slices.Concat(firstSettings, later) {
		value, _ := json.Marshal(values[name]) // Valid settings always encode.
		members = append(members, fmt.Appendf(nil, "%q:%s", name, value))
	}
	text := fmt.Appendf(nil, `{"shards":%d,"settings":{%s}}`, shards, bytes.Join(members, []byte(",")))
	return fmt.Sprintf("%.8x", sha256.Sum256(text))
}

// byName returns the JSON names of a struct's fields, in order, and the value for each.
func byName(settings any) (names []string, values map[string]any) {
	values = map[string]any{}
	for _, field := range reflect.VisibleFields(reflect.TypeOf(settings)) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			names, values[name] = append(names, name), reflect.ValueOf(settings).FieldByIndex(field.Index).Interface()
		}
	}
	return names, values
}
