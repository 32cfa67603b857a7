package format

import "slices"

// train follows the times of one unit, to tell padding from a spike at zero.
type train struct {
	zeros    int
	positive bool
}

// MayBePadded says that each unit's times come in the order that they are
// stored, so that zeros around them are padding. A single zero that does not
// end a train of positive times is a spike.
func (b *Builder) MayBePadded() {
	if b.trains == nil {
		b.trains = []train{}
	}
}

// holdZero reports whether a time must wait for what follows it.
func (b *Builder) holdZero(unit uint32, nanoseconds int64) bool {
	if int(unit) >= len(b.trains) {
		b.trains = append(b.trains, make([]train, len(b.units)-len(b.trains))...)
	}
	t := &b.trains[unit]
	if nanoseconds == 0 {
		t.zeros++
		return true
	}
	if nanoseconds < 0 && t.positive && nanoseconds == b.sampleBeforeZero() {
		b.padding++
		return true
	}
	if t.zeros == 1 {
		b.add(unit, 0)
	} else {
		b.padding += t.zeros
	}
	*t = train{positive: nanoseconds > 0}
	return false
}

// sampleBeforeZero is the time of sample -1, or 0 on another clock. It pads
// arrays of integers, and is no placeholder, as a train may begin with it.
func (b *Builder) sampleBeforeZero() (t int64) {
	if b.clock.InSamples() {
		t, _ = b.clock.fromInt(-1)
	}
	return t
}

func (b *Builder) releaseZeros() {
	for unit, t := range b.trains {
		if t.zeros == 1 && !t.positive {
			b.add(uint32(unit), 0)
		} else {
			b.padding += t.zeros
		}
	}
	b.trains = nil
}

// dropZeros removes the padding that comes with any other order, as when a
// padded matrix was made into a table: one unit's many spikes at exactly zero.
func (b *Builder) dropZeros(s *Spikes) {
	const many = 4
	for _, fill := range []int64{0, b.sampleBeforeZero()} {
		i, _ := slices.BinarySearch(s.Time, fill)
		j, _ := slices.BinarySearch(s.Time, fill+1)
		for k := i; k+many <= j && j-i < len(s.Time); k++ {
			if s.Unit[k] == s.Unit[k+many-1] {
				s.Unit, s.Time, b.padding = slices.Delete(s.Unit, i, j), slices.Delete(s.Time, i, j), b.padding+j-i
				break
			}
		}
	}
	if b.padding > 0 {
		b.Notef("took %s of 0 or -1 for padding, not spikes", Count(b.padding, "value"))
	}
}
