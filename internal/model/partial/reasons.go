package partial

// The reasons for which a pair is not connected. docs/method.md explains each.
const (
	Duplicate      = "duplicate"
	Split          = "split"
	CoarseGrid     = "coarse-grid"
	Volley         = "volley"
	Event          = "event"
	DeadTime       = "dead-time"
	Synchrony      = "synchrony"
	SharedRhythm   = "rhythm"
	Echo           = "echo"
	SharedActivity = "shared-activity"
	Bursts         = "bursts"
	Indirect       = "indirect"
	Late           = "late"
	Unfitted       = "unfitted"
)

// Suspect reports a pair that is probably one cell. Its Excess is the spikes in question.
func (f *Finding) Suspect() bool { return f.Reason == Duplicate || f.Reason == Split }
