// Package wire is the contract on the broker: the names of streams and
// subjects, and the encodings of spikes and updates.
package wire

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/spikelink/spikelink/internal/model/limits"
)

// The streams, and the subjects that each holds.
const (
	SpikesStream   = "SPIKES"
	UpdatesStream  = "CONNECTIVITY"
	RejectedStream = "REJECTED"

	AllSpikes   = spikesPrefix + ">"
	AllUpdates  = updatesPrefix + ">"
	AllRejected = rejectedPrefix + ">"

	spikesPrefix   = "spikes."
	updatesPrefix  = "connectivity."
	rejectedPrefix = "rejected."
)

// Headers and their values.
const (
	ContentTypeHeader = "Content-Type"
	TickHeader        = "Spikelink-Tick"

	JSON  = "application/json"
	Arrow = "application/vnd.apache.arrow.stream"
)

// SpikesSubject returns where a rig's spikes go. The probe may be empty.
func SpikesSubject(rig, probe string) string {
	if probe == "" {
		return spikesPrefix + rig
	}
	return spikesPrefix + rig + "." + probe
}

// UpdatesSubject returns where a rig's updates go.
func UpdatesSubject(rig string) string { return updatesPrefix + rig }

// RejectedSubject returns where a rig's refused messages go.
func RejectedSubject(rig string) string { return rejectedPrefix + rig }

// ParseSpikesSubject splits a subject of the spike stream. When only the probe
// is at fault, the rig is returned with the error.
func ParseSpikesSubject(subject string) (rig, probe string, err error) {
	rest, ok := strings.CutPrefix(subject, spikesPrefix)
	if !ok {
		return "", "", fmt.Errorf("subject %.80q is not spikes.<rig> or spikes.<rig>.<probe>", subject)
	}
	rig, probe, hasProbe := strings.Cut(rest, ".")
	if err := CheckRig(rig); err != nil {
		return "", "", err
	}
	if hasProbe {
		if err := CheckProbe(probe); err != nil {
			return rig, "", err
		}
	}
	return rig, probe, nil
}

// CheckRig refuses a name that cannot be a rig's.
func CheckRig(name string) error { return limits.CheckName("rig", name) }

// CheckProbe is CheckRig for a probe.
func CheckProbe(name string) error { return limits.CheckName("probe", name) }

// RigPattern picks rigs: names, or patterns with * ? and [...], between commas.
// An empty one picks all.
type RigPattern string

// IsName reports whether p can match one rig only.
func (p RigPattern) IsName() bool { return p != "" && !strings.ContainsAny(string(p), "*?[,") }

// Check refuses a pattern that is malformed, or a name that no rig can have.
func (p RigPattern) Check() error {
	for part := range strings.SplitSeq(string(p), ",") {
		if _, err := path.Match(part, ""); err != nil {
			return fmt.Errorf("rig pattern %.80q: %w", part, err)
		} else if err := CheckRig(part); err != nil && p != "" && !strings.ContainsAny(part, "*?[") {
			return err
		}
	}
	return nil
}

// Matches reports whether p picks a rig.
func (p RigPattern) Matches(rig string) bool {
	return p == "" || slices.ContainsFunc(strings.Split(string(p), ","), func(part string) bool {
		matches, _ := path.Match(part, rig)
		return matches
	})
}

// Tick returns a message with no content, which gives a silent rig a stored
// timestamp.
func Tick(rig string) *nats.Msg {
	return &nats.Msg{Subject: SpikesSubject(rig, ""), Header: nats.Header{TickHeader: {"1"}}, Data: []byte("{}")}
}

// IsTick reports whether a message with this header was made by Tick.
func IsTick(header nats.Header) bool { return header.Get(TickHeader) != "" }

// ContentType finds the header however it is capitalised, which NATS does not.
func ContentType(header nats.Header) string {
	if value := header.Get(ContentTypeHeader); value != "" {
		return value
	}
	var found string
	for name, values := range header {
		if strings.EqualFold(name, ContentTypeHeader) && len(values) > 0 {
			found = max(found, values[0]) // not the last seen: map order must not decide
		}
	}
	return found
}

// BodyLimit returns the most bytes to put in one message's body. It leaves room
// for headers, and is the same on every broker that allows the usual 1 MiB.
func BodyLimit(maxPayload int64) int {
	const usual, headers = 1 << 20, 4 << 10
	if maxPayload <= 0 || maxPayload > usual {
		maxPayload = usual
	}
	return int(maxPayload - min(headers, maxPayload/2))
}
