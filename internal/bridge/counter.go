package bridge

// Counter widens 32-bit sample numbers, which wrap after 39.8 hours at 30 kHz.
type Counter struct{ last int64 }

// Extend takes a fall to zero for a wrap if the count was within a minute of
// its top, and else for a restart.
func (c *Counter) Extend(sample uint32, rate float64) int64 {
	step := int64(int32(sample - uint32(c.last)))
	switch {
	case sample >= uint32(c.last) && step > 0, 0 <= step && float64(step) < 60*rate, step < 0 && float64(-step) < rate && c.last+step >= 0:
		c.last += step
	default:
		c.last = int64(sample)
	}
	return c.last
}
