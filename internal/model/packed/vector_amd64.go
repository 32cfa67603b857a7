//go:build !purego

package packed

// Each of these takes the leading whole vectors, and returns how many counts
// that is. They need only SSE2, which every amd64 processor has.

//go:noescape
func widen(narrow []uint16, low []uint8) int

//go:noescape
func splitGroups(low []uint8, masks []uint32, narrow []uint16) int
