package packed

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCountsSurviveAnyFormAndStride(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var packer Packer
	var c Counts
	forms := map[bool]int{}
	for range 500 {
		bins, stride, largePercent := 1+random.IntN(2), 40+17*random.IntN(3), []int{0, 3, 50}[random.IntN(3)]
		narrow := make([]uint16, bins*stride)
		for i := range narrow {
			if narrow[i] = uint16(random.IntN(256)); random.IntN(100) < largePercent {
				narrow[i] = []uint16{256, 0x8000, 0xffff, uint16(random.Uint32())}[random.IntN(4)]
			}
		}
		c = packer.Pack(narrow, stride, c)
		forms[c.Low != nil]++

		toBins, toStride := 1+random.IntN(3), 40+17*random.IntN(3)
		want := make([]uint32, toBins*toStride)
		for bin := range min(bins, toBins) {
			for target := range min(stride, toStride) {
				want[bin*toStride+target] = uint32(narrow[bin*stride+target])
			}
		}
		got, wide := slices.Repeat([]uint16{7}, len(want)), slices.Repeat([]uint32{7}, len(want))
		Unpack(got, toStride, c)
		Unpack(wide, toStride, c)
		require.Equal(t, want, wide)
		require.True(t, slices.EqualFunc(want, got, func(a uint32, b uint16) bool { return a == uint32(b) }))
		Unpack(wide, toStride, PackWide(want, toStride, Counts{}))
		require.Equal(t, want, wide)
	}
	require.Greater(t, min(forms[true], forms[false]), 100)
}

func TestSmallCountsTakeAByte(t *testing.T) {
	narrow := slices.Repeat([]uint16{255}, 10_000)
	narrow[17] = 256
	require.Less(t, new(Packer).Pack(narrow, 100, Counts{}).Bytes(), int64(10_100))
}
