package textfile

import (
	"regexp"
	"strings"
	"unicode"
)

// Role is the names that a kind of column goes by, most telling first.
type Role []*regexp.Regexp

// NewRole takes patterns for the whole of a name's Words, with a space between them.
func NewRole(patterns ...string) (r Role) {
	for _, pattern := range patterns {
		r = append(r, regexp.MustCompile("^(?:"+pattern+")$"))
	}
	return r
}

// Find returns the columns that have the most telling name that any has.
func (r Role) Find(names []string) (found []int) {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = strings.Join(Words(name), " ")
	}
	for _, pattern := range r {
		for i := range words {
			if pattern.MatchString(words[i]) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// First is Find for one column. It returns -1 if there is none.
func (r Role) First(names []string) int { return append(r.Find(names), -1)[0] }

// Words splits a column's name, such as "SpikeTime (ms)", into words in lower case.
func Words(name string) []string {
	spaced := wordStart.ReplaceAllString(name, "$1 $2")
	return strings.FieldsFunc(strings.ToLower(spaced), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// wordStart leaves "mS" in one piece.
var wordStart = regexp.MustCompile(`([a-z]{2})([A-Z])`)
