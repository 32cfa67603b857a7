//go:build !amd64 || purego

package packed

func widen([]uint16, []uint8) int { return 0 }

func splitGroups([]uint8, []uint32, []uint16) int { return 0 }
