package analyze

// correlogramRows gives each edge's correlogram, in the order of the edges.
func (r *Result) correlogramRows(yield func([]any) bool) {
	if !yield(r.withEpoch("epoch", "source", "target", "lag_ms", "count", "expected")) {
		return
	}
	partOf := map[[2]string]*Part{}
	for u := range r.eachUnit {
		partOf[[2]string{u.part.Epoch, u.Label}] = u.part
	}
	for i := range r.Table.Pairs {
		pair := &r.Table.Pairs[i]
		if !pair.Connected {
			continue
		}
		h, _ := partOf[[2]string{pair.Epoch, pair.Source}].View.Correlogram(pair.Source, pair.Target, r.job.Bin, r.job.Span)
		for bin, count := range h.Counts {
			centre := float64(int64(bin-len(h.Counts)/2)*int64(r.job.Bin)) / 1e6
			if !yield(r.withEpoch(pair.Epoch, pair.Source, pair.Target, centre, count, rounded(h.Expected[bin], 6))) {
				return
			}
		}
	}
}
