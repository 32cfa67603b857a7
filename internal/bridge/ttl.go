package bridge

import (
	"errors"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// TTL chooses the digital inputs that become events: all, none, or a list such
// as 1,3:off,words. Lines count from 1. The zero value is all.
type TTL string

// NoTTL chooses nothing.
const NoTTL TTL = "none"

var ttlList = regexp.MustCompile(`^(all|none|(([1-9]\d{0,2}(:off)?|words)(,|$))+)$`)

// Bind adds the flag.
func (t *TTL) Bind(flags *pflag.FlagSet) {
	flags.Var(t, "ttl", "digital `lines` whose rise is an event: all, none or such as 1,3; 3:off takes the fall")
}

// Set implements pflag.Value.
func (t *TTL) Set(text string) error {
	if text = strings.ToLower(strings.ReplaceAll(text, " ", "")); !ttlList.MatchString(text) {
		return errors.New("it must be all, none, or lines counted from 1, such as 1,3:off")
	}
	*t = TTL(text)
	return nil
}

// Type implements pflag.Value.
func (*TTL) Type() string { return "lines" }

func (t TTL) String() string {
	if t == "" {
		return "all"
	}
	return string(t)
}

func (t TTL) names(item string) bool { return slices.Contains(strings.Split(string(t), ","), item) }

// Edge returns the label for a change of a bit, counted from 0, if it was chosen.
// All means the rises: a short pulse's fall would be the same stimulus again.
func (t TTL) Edge(bit int, high bool) (label string, chosen bool) {
	line := strconv.Itoa(bit + 1)
	if !high {
		line += ":off"
	}
	return "ttl" + line, high && t.String() == "all" || t.names(line)
}

// Edges returns the chosen labels for the changed bits of a port.
func (t TTL) Edges(port, changed uint32) (labels []string) {
	for ; changed != 0; changed &= changed - 1 {
		bit := bits.TrailingZeros32(changed)
		if label, chosen := t.Edge(bit, port>>bit&1 == 1); chosen {
			labels = append(labels, label)
		}
	}
	return labels
}

// Word returns the label for a strobed word, if words were chosen.
func (t TTL) Word(value uint32) (labels []string) {
	if t.String() == "all" || t.names("words") {
		labels = append(labels, "word"+strconv.FormatUint(uint64(value), 10))
	}
	return labels
}
