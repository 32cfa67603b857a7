package message

// Schema is the version of the update's JSON form. Fields are only ever added.
const Schema = 1

// Update is a full snapshot of the connections in one window of a recording.
// It holds no wall time, so the same input gives the same bytes.
type Update struct {
	Schema    int    `json:"schema"`
	Rig       string `json:"rig"`
	Recording string `json:"recording"`
	// Seq counts from 1 in each recording, without gaps.
	Seq uint64 `json:"seq"`
	// Part and Parts number the pieces of an update too large for one message.
	Part  int `json:"part"`
	Parts int `json:"parts"`
	// Final marks the last update of a recording.
	Final bool `json:"final"`
	// Idle marks an update made because the rig fell silent. If more spikes
	// arrive before its end, another update with the same EndS follows.
	Idle bool `json:"idle,omitempty"`
	// The update describes the spikes with StartS <= t < EndS, in seconds.
	StartS    float64 `json:"start_s"`
	EndS      float64 `json:"end_s"`
	Method    string  `json:"method"`
	Bins      int     `json:"bins"`
	Threshold float64 `json:"threshold"`
	// Units and Spikes count what the window holds.
	Units   int     `json:"units"`
	Spikes  int64   `json:"spikes"`
	Dropped Dropped `json:"dropped"`
	// InputLost is set for the rest of a recording once input that may have
	// belonged to it was gone before the worker could read it.
	InputLost bool `json:"input_lost,omitempty"`
	// Warnings name conditions that make this update hard to trust.
	Warnings []string `json:"warnings,omitempty"`
	// Omitted counts the connections left out of Edges by the edge limit.
	Omitted int `json:"omitted"`
	// Edges are the connections, best first.
	Edges []Edge `json:"edges"`
	// Appeared lists the edges reported for the first time, or for the first
	// time since they vanished. An edge vanishes only once its score is well
	// below the threshold, so one that hovers there is announced once.
	Appeared []Link `json:"appeared"`
	Vanished []Link `json:"vanished"`
	// Suspects are the pairs of units that are probably one cell, by falling share.
	// They are never among the edges.
	Suspects []Suspect `json:"suspects,omitempty"`
	// Unfitted counts the pairs that might be connected, but were left untested
	// because the bound on an update's work was reached.
	Unfitted int `json:"unfitted,omitempty"`
	// Changed names each change in the strength of a known edge, once.
	Changed []Change `json:"changed,omitempty"`
	// Events lists the events of the last interval, and Epochs the starts of the
	// epochs that overlap the window.
	Events []Moment `json:"events,omitempty"`
	Epochs []Moment `json:"epochs,omitempty"`
}

// Suspect is two units that a sorter probably made from one cell.
type Suspect struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Reason is "duplicate" for spikes that are counted in both units, and "split"
	// where Target has the later spikes of Source's bursts.
	Reason string `json:"reason"`
	// Spikes counts the spikes in question, and Share is their part of the smaller unit.
	Spikes int64   `json:"spikes"`
	Share  float64 `json:"share"`
}

// Change is a step in the strength of an edge.
type Change struct {
	Source string  `json:"source"`
	Target string  `json:"target"`
	Before float64 `json:"strength_before"`
	After  float64 `json:"strength_after"`
	// AtS is when the step most likely happened, in seconds.
	AtS float64 `json:"at_s"`
}

// Moment is an event, or the start of an epoch. An empty label ends an epoch.
type Moment struct {
	TimeS float64 `json:"time_s"`
	Label string  `json:"label"`
}

// Dropped counts, since the recording began, what was not analysed.
type Dropped struct {
	// Late spikes arrived after the update that covers them.
	Late int64 `json:"late"`
	// Duplicate spikes repeat a unit at one instant.
	Duplicate int64 `json:"duplicate"`
	// Invalid counts rejected messages and spikes with a wild timestamp.
	Invalid int64 `json:"invalid"`
}

// Link names an ordered pair of units.
type Link struct {
	Source string `json:"source"`
	Target string `json:"target"`
}

// Edge is the evidence that Source drives Target.
type Edge struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Score ranks and selects edges. Its scale depends on the method.
	Score float64 `json:"score"`
	// Chi2, P and N are ACE's statistic, its tail probability and the number
	// of delays behind it, whatever the method.
	Chi2 float64 `json:"chi2"`
	P    float64 `json:"p"`
	N    int64   `json:"n"`
	// Sign is 1 for excitation and -1 for inhibition.
	Sign    int     `json:"sign"`
	DelayMS float64 `json:"delay_ms"`
	// Strength is extra target spikes for each source spike. It is negative
	// for inhibition.
	Strength float64 `json:"strength"`
	// StrengthLow and StrengthHigh are its 95% interval.
	StrengthLow  float64 `json:"strength_low"`
	StrengthHigh float64 `json:"strength_high"`
	// PScore is the p-value of Score, and the one to quote. It is not corrected
	// for the number of pairs.
	PScore float64 `json:"p_score"`
	// DistanceUM is how far apart the units lie, where that is known.
	DistanceUM *float64 `json:"distance_um,omitempty"`
}

// Pair is a scored pair of units, connected or not.
type Pair struct {
	Edge
	Connected bool `json:"connected"`
	// ExplainedBy names the unit whose own connections account for this pair's
	// peak or trough, if there is one.
	ExplainedBy string `json:"explained_by,omitempty"`
	// Reason says why a pair with a peak or trough is not connected, such as
	// "duplicate" or "dead-time". docs/method.md lists the reasons.
	Reason string `json:"reason,omitempty"`
	// Epoch is the label of the epochs that were analysed, if any.
	Epoch string `json:"epoch,omitempty"`
}
