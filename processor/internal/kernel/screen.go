package kernel

// Contrast asks whether the count x in bins Lo to Hi stands out from the count
// n in the wider range Left to Right: whether (x − n·Share)² > x·PerX + n·PerN.
type Contrast struct {
	Left, Lo, Hi, Right int32
	Share, PerX, PerN   float32
}

// Screener finds the targets that are worth a full test. The zero value is ready.
type Screener struct {
	// sums has, for each bin and lane, the total of the bins before it.
	sums []float32
}

// ScreenLanes is the number of targets that are screened at once.
const ScreenLanes = 4 * Lanes

// Screen returns a bit for each of ScreenLanes targets, from first on and below the
// stride, that is set if any contrast holds over the first bins of its counts.
func (s *Screener) Screen(counts Counts, first, bins int, contrasts []Contrast) uint64 {
	if len(contrasts) == 0 {
		return 0
	}
	lanes := min(ScreenLanes, counts.Stride-first)
	sums, end := s.room((bins+1)*lanes), (bins-1)*counts.Stride+first+lanes
	if counts.Narrow == nil {
		return screenPortable(counts.Wide[first:end], counts.Stride, lanes, sums, contrasts)
	}
	return screenNarrow(counts.Narrow[first:end], counts.Stride, lanes, sums, contrasts)
}

// Passes is Screen for one target's column.
func (s *Screener) Passes(column []uint32, contrasts []Contrast) bool {
	return passes(column, 1, s.room(len(column)+1), contrasts)
}

func (s *Screener) room(size int) []float32 {
	if len(s.sums) < size {
		s.sums = make([]float32, size)
	}
	return s.sums[:size]
}

func screenPortable[T uint16 | uint32](counts []T, stride, lanes int, sums []float32, contrasts []Contrast) (found uint64) {
	for lane := range lanes {
		if passes(counts[lane:], stride, sums[:len(sums)/lanes], contrasts) {
			found |= 1 << lane
		}
	}
	return found
}

func passes[T uint16 | uint32](counts []T, stride int, sums []float32, contrasts []Contrast) bool {
	var total float32
	for b := 1; b < len(sums); b++ {
		total += float32(counts[(b-1)*stride])
		sums[b] = total
	}
	sums[0] = 0
	for i := range contrasts {
		c := &contrasts[i]
		x, n := sums[c.Hi]-sums[c.Lo], sums[c.Right]-sums[c.Left]
		// The conversions forbid fused multiply-adds, which round differently.
		if d := x - float32(n*c.Share); d*d > float32(x*c.PerX)+float32(n*c.PerN) {
			return true
		}
	}
	return false
}
