// Package packed keeps a source's histograms in about a byte for each count.
// They are unpacked to be counted, scored or written, one row at a time.
package packed

import (
	"math/bits"
	"slices"
)

// Counts is one source's histograms against every target. The count for a bin
// and a target is at the place bin*Stride+target, in whichever of Low, Narrow and
// Wide is not nil. Targets from Stride up have no counts.
type Counts struct {
	Stride int
	// Low has each count's low byte. High has place<<8 | high byte, where that is not zero.
	Low  []uint8
	High []uint32

	Narrow []uint16
	Wide   []uint32
}

const (
	// mostPlaces is as many as an entry of High can name.
	mostPlaces = 1 << 24
	// A row in which more than one count in largeShare has a high byte is kept Narrow.
	largeShare = 8
	// group is how many counts one mask describes.
	group = 32
)

// Len returns the number of places.
func (c Counts) Len() int { return len(c.Low) + len(c.Narrow) + len(c.Wide) }

// Bytes returns the memory that the counts take.
func (c Counts) Bytes() int64 {
	return int64(cap(c.Low) + 4*cap(c.High) + 2*cap(c.Narrow) + 4*cap(c.Wide))
}

// Unpack fills to with the first bins of c, at another stride, and with zero
// where c has no count. T must be able to hold the counts.
func Unpack[T uint16 | uint32](to []T, stride int, c Counts) {
	if c.Len() == 0 {
		clear(to)
		return
	}
	for at, from := 0, 0; at < len(to); at, from = at+stride, from+c.Stride {
		line, n := to[at:at+stride], min(stride, c.Stride)
		switch {
		case from >= c.Len():
			n = 0
		case c.Low != nil:
			convert(line, c.Low[from:from+n])
		case c.Narrow != nil:
			convert(line, c.Narrow[from:from+n])
		default:
			convert(line, c.Wide[from:from+n])
		}
		clear(line[n:])
	}
	for _, entry := range c.High {
		place := int(entry >> 8)
		if stride != c.Stride {
			if place%c.Stride >= stride {
				continue
			}
			place = place/c.Stride*stride + place%c.Stride
		}
		if place < len(to) {
			to[place] |= T(entry&0xff) << 8
		}
	}
}

func convert[T, F uint8 | uint16 | uint32](to []T, from []F) {
	if same, ok := any(from).([]T); ok {
		copy(to, same)
		return
	}
	done := 0
	if low, ok := any(from).([]uint8); ok {
		if narrow, ok := any(to).([]uint16); ok {
			done = widen(narrow[:len(low)], low)
		}
	}
	to = to[done:len(from)]
	for i, count := range from[done:] {
		to[i] = T(count)
	}
}

// Packer is one goroutine's scratch space. The zero value is ready.
type Packer struct {
	masks []uint32
	spare []uint8
}

// Pack returns a copy of narrow. It reuses the memory of old, which nothing may read again.
func (p *Packer) Pack(narrow []uint16, stride int, old Counts) Counts {
	if len(narrow) <= mostPlaces {
		low := old.Low
		if len(low) != len(narrow) {
			low, p.spare = resized(p.spare, len(narrow)), nil
		}
		if large := p.split(low, narrow); large*largeShare <= len(narrow) {
			return Counts{Stride: stride, Low: low, High: p.highBytes(narrow, large, old.High)}
		}
		p.spare = low
	}
	c := Counts{Stride: stride, Narrow: resized(old.Narrow, len(narrow))}
	copy(c.Narrow, narrow)
	return c
}

// PackWide is Pack for counts that may not fit in 16 bits.
func PackWide(wide []uint32, stride int, old Counts) Counts {
	c := Counts{Stride: stride, Wide: resized(old.Wide, len(wide))}
	copy(c.Wide, wide)
	return c
}

func resized[T any](old []T, n int) []T {
	if len(old) == n {
		return old
	}
	return make([]T, n)
}

// split fills low, marks in masks the counts that have a high byte, and returns how many do.
func (p *Packer) split(low []uint8, narrow []uint16) (large int) {
	p.masks = resized(p.masks, (len(narrow)+group-1)/group)
	for at := splitGroups(low, p.masks, narrow); at < len(narrow); at += group {
		var seen uint16
		counts := narrow[at:min(at+group, len(narrow))]
		bytes := low[at:][:len(counts)]
		for i, count := range counts {
			bytes[i], seen = uint8(count), seen|count
		}
		p.masks[at/group] = 0
		for i := 0; seen > 0xff && i < len(counts); i++ {
			p.masks[at/group] |= uint32(min(counts[i]>>8, 1)) << i
		}
	}
	for _, mask := range p.masks {
		large += bits.OnesCount32(mask)
	}
	return large
}

func (p *Packer) highBytes(narrow []uint16, large int, high []uint32) []uint32 {
	if cap(high) > 2*large+group {
		high = nil
	}
	high = slices.Grow(high[:0], large)
	for i, mask := range p.masks {
		for ; mask != 0; mask &= mask - 1 {
			place := i*group + bits.TrailingZeros32(mask)
			high = append(high, uint32(place)<<8|uint32(narrow[place]>>8))
		}
	}
	return high
}
