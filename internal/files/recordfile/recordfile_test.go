package recordfile

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

var session = []Message{
	{Batch: message.Batch{Recording: "r1", Labels: []string{"3", "tt\n2"}, Unit: []uint32{0, 1, 0}, Time: []int64{5, -1, 1766316000123456789}}},
	{Batch: message.Batch{Watermark: new(int64(0))}, Probe: "imec0"},
	{Rejected: "a reason"},
	{},
	{Batch: message.Batch{Labels: []string{"7"}, Unit: []uint32{0}, Time: []int64{9}, Watermark: new(int64(8)), End: true}},
}

// write syncs after each message, and returns the file's size at each of those moments.
func write(t testing.TB, messages []Message) (path string, sizes []int) {
	path = filepath.Join(t.TempDir(), "rig.arrow")
	file, err := os.Create(path)
	require.NoError(t, err)
	w, err := NewWriter(file, "rig1", nil)
	require.NoError(t, err)
	for _, m := range messages {
		require.NoError(t, w.Write(m))
		require.NoError(t, w.Sync())
		sizes = append(sizes, len(contents(t, path)))
	}
	require.NoError(t, w.Close())
	return path, sizes
}

func contents(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func readAll(data []byte) (messages []Message, complete bool, err error) {
	messages = []Message{}
	complete, err = read(bytes.NewReader(data), int64(len(data)), func(m Message) error {
		messages = append(messages, m)
		return nil
	})
	return messages, complete, err
}

func marked(m Message) Message {
	m.Events, m.Epochs = []message.Mark{{Time: 3, Label: "flash"}, {Time: message.Now, Label: "by hand"}}, []message.Mark{{Time: -1}}
	m.Stored = time.Unix(1766316000, 5)
	return m
}

func TestMessagesComeBack(t *testing.T) {
	large := Message{Batch: message.Batch{Labels: []string{"a"}, Unit: make([]uint32, batchRows+1), Time: make([]int64, batchRows+1)}}
	want := append([]Message{session[0], large, marked(session[0]), marked(session[1]), marked(Message{})}, session...)
	path := filepath.Join(t.TempDir(), "rig")
	file, err := os.Create(path)
	require.NoError(t, err)
	w, err := NewWriter(file, "rig1", map[string]int{"idle": 7})
	require.NoError(t, err)
	for _, m := range want {
		require.NoError(t, w.Write(m))
	}
	require.NoError(t, w.Close())

	require.True(t, Is(path))
	got, complete, err := readAll(contents(t, path))
	require.NoError(t, err)
	require.True(t, complete)
	require.Equal(t, want, got)

	settings := map[string]int{"every": 5}
	require.NoError(t, ReadSettings(path, &settings))
	require.Equal(t, map[string]int{"every": 5, "idle": 7}, settings)

	plain, err := ipc.NewFileReader(bytes.NewReader(contents(t, path)))
	require.NoError(t, err)
	require.Equal(t, 2, plain.NumRecords())
}

func TestFirstFormatStaysReadable(t *testing.T) {
	got, complete, err := readAll(contents(t, "testdata/format1.arrow"))
	require.NoError(t, err)
	require.True(t, complete)
	require.Equal(t, session, got)
}

func TestCutFileGivesWhatWasSynced(t *testing.T) {
	path, sizes := write(t, session)
	data := contents(t, path)
	for size, synced := sizes[0], 0; size < len(data); size++ {
		if synced < len(sizes) && size == sizes[synced] {
			synced++
		}
		got, complete, err := readAll(data[:size])
		require.NoError(t, err)
		require.False(t, complete)
		require.Equal(t, session[:synced], got, "cut to %d bytes", size)
	}
}

func TestOtherFiles(t *testing.T) {
	save := func(fields []arrow.Field, format string) string {
		file, err := os.Create(filepath.Join(t.TempDir(), "other.arrow"))
		require.NoError(t, err)
		w, err := ipc.NewFileWriter(file, ipc.WithSchema(arrow.NewSchema(fields, new(arrow.MetadataFrom(map[string]string{versionKey: format})))))
		require.NoError(t, err)
		require.NoError(t, w.Close())
		require.NoError(t, file.Close())
		return file.Name()
	}
	require.False(t, Is(t.TempDir()))
	require.False(t, Is("recordfile.go"))
	require.False(t, Is(save(columns[:2], version)), "a table that was cut down in a notebook")
	newer := save(columns, "3")
	require.True(t, Is(newer))
	_, err := Read(newer, nil)
	require.ErrorContains(t, err, "a newer spikelink")
}

func FuzzRead(f *testing.F) {
	for _, m := range session {
		path, sizes := write(f, []Message{m})
		f.Add(contents(f, path))
		f.Add(contents(f, path)[:sizes[0]])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		messages, _, _ := readAll(data)
		for _, m := range messages {
			require.NoError(t, wire.CheckBatch(m.Batch))
		}
	})
}
