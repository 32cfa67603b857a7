// Package nanos converts times to int64 nanoseconds, rounded to nearest.
package nanos

import (
	"math"
	"math/bits"
	"strconv"
)

// Max bounds a time's magnitude, at about 146 years, so that the difference
// of any two times fits an int64.
const Max = 4_600_000_000_000_000_000

// FromSeconds converts seconds. It reports false for NaN or a time past Max.
func FromSeconds(seconds float64) (int64, bool) { return FromFloat(seconds, 1e9) }

// FromFloat converts a count of units that are each scale nanoseconds long.
func FromFloat(value float64, scale int64) (int64, bool) {
	if !(math.Abs(value)*float64(scale) < Max) {
		return 0, false
	}
	// The whole part is scaled as an integer, which keeps epoch times exact.
	whole, fraction := math.Modf(value)
	return int64(whole)*scale + int64(math.Round(fraction*float64(scale))), true
}

// FromSample converts a sample number, exactly when the rate is whole.
func FromSample(sample int64, rate float64) (int64, bool) {
	if !(rate > 0 && math.Abs(float64(sample))/rate*1e9 < Max) || math.IsInf(rate, 0) {
		return 0, false
	}
	if rate != math.Trunc(rate) || rate > 1e18 {
		return FromSeconds(float64(sample) / rate)
	}
	magnitude, sign := uint64(sample), int64(1)
	if sample < 0 {
		magnitude, sign = -magnitude, -1
	}
	high, low := bits.Mul64(magnitude, 1e9)
	quotient, remainder := bits.Div64(high, low, uint64(rate))
	if 2*remainder >= uint64(rate) {
		quotient++
	}
	return sign * int64(quotient), true
}

// Parse converts a decimal count of units that are each scale nanoseconds
// long; scale is a power of ten. Plain decimals are read exactly.
func Parse(text []byte, scale int64) (int64, bool) {
	if value, ok := parsePlain(text, scale); ok {
		return value, true
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, false
	}
	return FromFloat(value, scale)
}

func parsePlain(text []byte, scale int64) (int64, bool) {
	sign := int64(1)
	if len(text) > 0 && text[0] == '-' {
		text, sign = text[1:], -1
	}
	var whole uint64
	i := 0
	for ; i < len(text) && i < 19 && text[i]-'0' <= 9; i++ {
		whole = whole*10 + uint64(text[i]-'0')
	}
	high, value := bits.Mul64(whole, uint64(scale))
	if i == 0 || high != 0 || value >= Max || i < len(text) && text[i] != '.' {
		return 0, false
	}
	place := uint64(scale)
	for _, c := range text[min(i+1, len(text)):] {
		if c-'0' > 9 {
			return 0, false
		}
		if place == 1 && c >= '5' {
			value++
		}
		place /= 10
		value += uint64(c-'0') * place
	}
	return sign * int64(value), value < Max
}

// Seconds converts back to seconds.
func Seconds(nanoseconds int64) float64 {
	if -1<<53 < nanoseconds && nanoseconds < 1<<53 {
		return float64(nanoseconds) / 1e9
	}
	return float64(nanoseconds/1e9) + float64(nanoseconds%1e9)/1e9
}
