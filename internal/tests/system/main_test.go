//go:build unix

package system

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
)

func TestMain(m *testing.M) { processtest.Main(m) }

type process = processtest.Process

const patience = processtest.Patience

var start, await = processtest.Start, processtest.Await

// long skips a test that belongs to `make chaos`.
func long(t *testing.T) {
	if os.Getenv("CHAOS_KILLS") == "" {
		t.Skip("run by `make chaos`")
	}
}

var leaseLine = regexp.MustCompile(`"shards":\[([\d,]*)\]|standing by`)

// shardsOf returns the shards that a worker last said it serves.
func shardsOf(p *process) []string {
	lines := leaseLine.FindAllStringSubmatch(p.Log.String(), -1)
	if len(lines) == 0 {
		return nil
	}
	return strings.FieldsFunc(lines[len(lines)-1][1], func(r rune) bool { return r == ',' })
}
