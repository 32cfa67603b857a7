package unitinfo

import "math"

// Distance returns how far apart two units lie, in µm, or nil where that is not known.
func (t Table) Distance(a, b string) *float64 {
	from, to := t[a], t[b]
	if !from.Placed || !to.Placed || from.Probe != to.Probe {
		return nil
	}
	// No position is known to a nanometre.
	return new(math.Round(1000*math.Hypot(to.X-from.X, to.Y-from.Y)) / 1000)
}
