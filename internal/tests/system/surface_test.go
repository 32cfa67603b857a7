//go:build unix

package system

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/processtest"
)

const (
	surfaceFile = "surface.txt"
	apidiff     = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f"
	modulePath  = "github.com/spikelink/spikelink"
)

// compatibility skips a test that belongs to `make compatibility`.
func compatibility(t *testing.T) {
	if os.Getenv("COMPATIBILITY") == "" {
		t.Skip("run by `make compatibility`")
	}
}

func TestTheReleasedSurfaceIsKept(t *testing.T) {
	t.Parallel()
	present := surfaceOf(t, processtest.Binary(t), projectDir)
	for _, release := range releases(t) {
		for line := range strings.Lines(readText(t, releasesDir, release, surfaceFile)) {
			if line = strings.TrimSpace(line); !slices.Contains(present, line) {
				t.Errorf("release %s has this, and it is gone: %s", release, line)
			}
		}
	}
}

func TestTheReleasedGoAPIIsKept(t *testing.T) {
	compatibility(t)
	tools := t.TempDir()
	t.Setenv("GOBIN", tools)
	tool(t, projectDir, "go", "install", apidiff)
	program := filepath.Join(tools, "apidiff")
	export := func(source string) string {
		path := filepath.Join(t.TempDir(), "api")
		tool(t, source, program, "-m", "-w", path, modulePath)
		return path
	}
	present := export(projectDir)
	for _, release := range releases(t) {
		for line := range strings.Lines(tool(t, projectDir, program, "-m", "-incompatible", export(sourceOf(t, release)), present)) {
			if line = strings.TrimSpace(line); strings.HasPrefix(line, "- ") && !onlyMoved(line) {
				t.Errorf("since release %s %s", release, line)
			}
		}
	}
}

var (
	typeChange   = regexp.MustCompile(`: changed from (.*) to (.*)$`)
	internalPath = regexp.MustCompile(regexp.QuoteMeta(modulePath) + `/(\w+/)*internal/[\w/]+`)
)

// onlyMoved reports a change in no more than the package of an internal type,
// which no other module can name.
func onlyMoved(change string) bool {
	types := typeChange.FindStringSubmatch(change)
	return types != nil && types[1] != types[2] && internalPath.ReplaceAllString(types[1], "") == internalPath.ReplaceAllString(types[2], "")
}

// surface lists what users' scripts may rely on, a fact to a line. It is found
// by running the program, and from its source where a run would not show it all.
type surface struct {
	t               *testing.T
	program, source string
	lines           []string
}

func surfaceOf(t *testing.T, program, source string) []string {
	s := &surface{t: t, program: program, source: source}
	s.addCommand("spikelink")
	for _, key := range matches(`(?m)^#([a-z][\w-]*):`, readText(t, source, "config", "example.yaml")) {
		s.add("configuration key %s", key)
	}
	for _, declaration := range matches(`(?ms)^type (\w+ struct \{$.*?)^\}`, s.goSource("message")) {
		for _, name := range matches(`json:"(\w+)`, declaration) {
			s.add("message %s field %s", strings.Fields(declaration)[0], name)
		}
	}
	s.addFiles()
	s.addWorker()
	slices.Sort(s.lines)
	return slices.Compact(s.lines)
}

func (s *surface) add(format string, args ...any) {
	s.lines = append(s.lines, fmt.Sprintf(format, args...))
}

func (s *surface) run(args ...string) string { return tool(s.t, ".", s.program, args...) }

func (s *surface) addCommand(command string) {
	help := s.run(append(strings.Fields(command)[1:], "--help")...)
	section := func(title string) string { return strings.Join(matches(`(?s)`+title+`:\n(.*?)\n(?:\n|$)`, help), "\n") }
	s.add("command %s", command)
	for _, alias := range matches(`, (\S+)`, section("Aliases")) {
		s.add("command %s alias %s", command, alias)
	}
	for _, name := range matches(`(?m)^ +(?:-\w, )?(--[\w-]+)`, section("Flags")) {
		s.add("command %s flag %s", command, name)
	}
	for _, names := range matches(`(?m)^ +(-\w, --[\w-]+)`, section("Flags")) {
		s.add("command %s flag %s", command, names)
	}
	for _, name := range matches(`(?m)^  (\S+)`, section("Commands")) {
		s.addCommand(command + " " + name)
	}
}

func (s *surface) addFiles() {
	dir := s.t.TempDir()
	spikes, truth := filepath.Join(dir, "spikes.csv"), filepath.Join(dir, "truth.csv")
	s.run("simulate", "--units", "10", "--connected", "0.05", "--weight", "0.5", "--out", dir)
	for _, name := range []string{"spikes.csv", "truth.csv", "delays.csv"} {
		s.addColumns("simulate "+name, readText(s.t, dir, name))
	}
	s.addColumns("analyze", s.run("analyze", spikes))
	s.addColumns("analyze --all-pairs", s.run("analyze", spikes, "--all-pairs"))
	s.run("analyze", spikes, "-o", filepath.Join(dir, "edges.json"))
	s.addFields("json analyze", readText(s.t, dir, "edges.json"))
	s.addFields("json info", s.run("info", spikes, "--json"))
	s.addFields("json evaluate", s.run("evaluate", spikes, "--truth", truth, "--json"))
}

func (s *surface) addColumns(of, table string) {
	header, _, _ := strings.Cut(table, "\n")
	for i, name := range strings.Split(header, ",") {
		s.add("csv %s column %02d %s", of, i+1, name)
	}
}

func (s *surface) addWorker() {
	dir := s.t.TempDir()
	worker, l := dataFolders[0].serve(s.t, s.program, dir, "--http", "127.0.0.1:0")
	l.send(rig, releaseInput()[:checkpointAt]...)
	updates := l.output(rig, updatesBy(checkpointAt))
	s.addFields("subject connectivity.RIG", updates[len(updates)-1])
	l.awaitCheckpoints(dir, checkpointAt, 1)
	s.addFields("json inspect", s.run("inspect", dir, "--json"))

	worker.Shows("/metrics", "spikelink_checkpoint_age_seconds")
	_, metrics := worker.Get("/metrics")
	for _, series := range matches(`(?m)^(spikelink_\S+)`, metrics) {
		name, labels, _ := strings.Cut(series, "{")
		for _, label := range matches(`(\w+)="`, labels) {
			s.add("metric %s label %s", name, label)
		}
	}
	worker.Shows("/api/v1/rigs/"+rig+"/updates", fmt.Sprintf(`,%d\]`, len(updates)))
	s.addRoutes(worker)

	for i, text := range []string{
		`{"recording":"r","unit":[1,"b"],"time":[0.25,0.5],"watermark":1}`,
		`{"unit":1,"sample":45000,"sample_rate":30000,"end":true}`,
	} {
		other := fmt.Sprint("form", i)
		l.sendText(other, text)
		update, err := wire.DecodeUpdate([]byte(l.output(other, 1)[0]))
		require.NoError(s.t, err)
		s.add("subject spikes.RIG takes %s: recording %q, %d spikes before %g s, final %t", text, update.Recording, update.Spikes, update.EndS, update.Final)
	}
	l.sendText(rig, `{"unit":[1,2],"time":[1]}`)
	await(s.t, "a rejection", func() bool { return l.count("REJECTED", "rejected."+rig) > 0 })
	s.addFields("subject rejected.RIG", string(l.stored("REJECTED", "rejected."+rig)[0].Data))
	for stream := range l.js.ListStreams(s.t.Context()).Info() {
		for _, subject := range stream.Config.Subjects {
			s.add("stream %s subject %s", stream.Config.Name, subject)
		}
	}
	worker.Stop()
}

// addRoutes asks for each path that the server's source names, and lists those that answer.
func (s *surface) addRoutes(worker *process) {
	filled := strings.NewReplacer("{rig}", rig, "{id}", fmt.Sprint(updatesBy(checkpointAt)))
	for _, route := range append(matches(`"(?:GET )?(/[a-z][\w/{}]*)"`, s.goSource("sinks/web")), "/") {
		if strings.HasSuffix(route, "v1/events") { // Its answer never ends.
			s.add("route %s", route)
		} else if status, body := worker.Get(filled.Replace(route) + "?label=1&source=1&target=2"); status == http.StatusOK {
			if s.add("route %s", route); json.Valid([]byte(body)) {
				s.addFields("route "+route, body)
			}
		}
	}
}

func (s *surface) addFields(of, text string) {
	var value any
	require.NoError(s.t, json.Unmarshal([]byte(text), &value))
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for name, member := range value {
				s.add("%s field %s.%s", of, path, name)
				walk(path+"."+name, member)
			}
		case []any:
			for _, element := range value {
				walk(path+"[]", element)
			}
		}
	}
	walk("", value)
}

// goSource joins the Go files under a folder, tests aside.
func (s *surface) goSource(folder string) (text string) {
	require.NoError(s.t, filepath.WalkDir(filepath.Join(s.source, folder), func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			text += readText(s.t, path)
		}
		return err
	}))
	return text
}

func readText(t testing.TB, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

// matches returns the first group of each match.
func matches(pattern, text string) (groups []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return groups
}
