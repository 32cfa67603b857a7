// Package memory keeps a worker within --max-memory: it shares that out among
// the rigs, and keeps the heap close to what is in use.
package memory

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server/sysmem"
)

// unknownMachine stands in for the memory of a system that does not tell.
const unknownMachine = 8 << 30

// Limit returns the configured limit in bytes. For zero it returns half of the
// machine's memory, or 80% of a container's.
func Limit(configured int64) int64 { return limit(configured, 50) }

// OfflineLimit is Limit for a command that reads a file and ends. It leaves no
// room for a rig's software, and so may take 80% of the machine's too.
func OfflineLimit(configured int64) int64 { return limit(configured, 80) }

func limit(configured, percent int64) int64 {
	if configured > 0 {
		return configured
	}
	machine := sysmem.Memory()
	if machine <= 0 {
		machine = unknownMachine
	}
	if container := containerLimit(os.DirFS("/"), machine); container < machine {
		return container / 5 * 4
	}
	return machine * percent / 100
}

// containerLimit returns the lowest limit on the process's control groups and
// their parents, or the machine's memory if that is less.
func containerLimit(root fs.FS, machine int64) int64 {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // Only Linux has it.
	limit := machine
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		file, known := map[string]string{"": "memory.max", "memory": "memory.limit_in_bytes"}[controller]
		for group = path.Clean("/" + group); known; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", controller, group, file))
			if bytes, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				limit = min(limit, bytes)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
