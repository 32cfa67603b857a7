// Package label orders unit labels and makes them safe to show.
package label

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"
)

// MaxBytes is the longest label or recording name that a message may carry.
const MaxBytes = 256

// Compare is a total order that reads runs of digits as numbers, so that
// "2" comes before "10".
func Compare(a, b string) int {
	for x, y := a, b; x != y; {
		if x == "" || y == "" {
			return cmp.Compare(len(x), len(y))
		}
		i, j := digits(x), digits(y)
		var order int
		if i > 0 && j > 0 {
			m, n := strings.TrimLeft(x[:i], "0"), strings.TrimLeft(y[:j], "0")
			order = cmp.Or(cmp.Compare(len(m), len(n)), strings.Compare(m, n))
		} else {
			i, j, order = 1, 1, cmp.Compare(x[0], y[0])
		}
		if order != 0 {
			return order
		}
		x, y = x[i:], y[j:]
	}
	return strings.Compare(a, b)
}

func digits(s string) int {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return n
}

// Printable quotes a label that holds anything a terminal would act on.
func Printable(s string) string {
	if strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(s)
	}
	return s
}
