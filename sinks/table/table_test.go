package table

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"encoding/xml"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func sample() Table {
	return Table{
		Update: message.Update{Schema: 1, Seq: 3, EndS: 60, Method: "synaptic", Threshold: 7, Units: 4},
		Pairs: []message.Pair{
			{Edge: message.Edge{Source: "10", Target: `a,"<b>`, Score: 41.25, Chi2: 1.0 / 3, P: 3.1e-56, N: 2210, Sign: 1, DelayMS: 2.5, Strength: 0.04,
				StrengthLow: 0.03, StrengthHigh: 0.05, PScore: 5.6e-42, DistanceUM: new(80.0)}, Connected: true},
			{Edge: message.Edge{Source: "-1", Target: "10", Score: 2, Chi2: 99, P: 0.5, N: 7, Sign: -1, DelayMS: 4, Strength: -0.01}, ExplainedBy: "2", Reason: "indirect"},
		},
		AllPairs: true,
		Units:    []string{"2", "10"},
	}
}

func written(t *testing.T, table Table, name string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, CheckPath(path))
	require.NoError(t, table.WriteFile(path))
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func TestDelimited(t *testing.T) {
	require.Equal(t, `source,target,score,chi2,p,n,sign,delay_ms,strength,connected,explained_by,strength_low,strength_high,p_score,distance_um,reason
10,"a,""<b>",41.25,0.3333333333333333,3.1e-56,2210,1,2.5,0.04,true,,0.03,0.05,5.6e-42,80,
-1,10,2,99,0.5,7,-1,4,-0.01,false,2,0,0,0,,indirect
`, string(written(t, sample(), "out.CSV")))

	edges := Of(message.Update{Edges: []message.Edge{sample().Pairs[1].Edge}})
	require.Equal(t, "source\ttarget\tscore\tchi2\tp\tn\tsign\tdelay_ms\tstrength\tconnected\tstrength_low\tstrength_high\tp_score\tdistance_um\n"+
		"-1\t10\t2\t99\t0.5\t7\t-1\t4\t-0.01\ttrue\t0\t0\t0\t\n",
		string(written(t, edges, "out.tsv")))
}

func TestLabelsStayTextInSpreadsheets(t *testing.T) {
	for _, plain := range []string{"", "3", "-1", "+2", "-0.5", "tt2-1", "A1_11", "imec0/7", "a=b", "é"} {
		require.Equal(t, plain, inertCell(plain))
	}
	for _, formula := range []string{"=1+1", "+A1", "-1+cmd|'/c calc'!A0", "@SUM(A1)", "  =1", "＝1"} {
		require.Equal(t, "'"+formula, inertCell(formula))
	}
	require.Equal(t, `"\t=1"`, inertCell("\t=1"))
	require.Equal(t, `"\x1b[2J"`, inertCell("\x1b[2J"))
}

func TestJSONIsAnUpdateWithPairsForEdges(t *testing.T) {
	for _, want := range []Table{sample(), {Update: sample().Update, Pairs: []message.Pair{}}} {
		var got struct {
			message.Update
			Edges []message.Pair `json:"edges"`
		}
		require.NoError(t, json.Unmarshal(written(t, want, "out.json"), &got))
		require.Equal(t, want.Update, got.Update)
		require.Equal(t, want.Pairs, got.Edges)
	}
}

func TestArrow(t *testing.T) {
	in, err := ipc.NewFileReader(bytes.NewReader(written(t, sample(), "out.arrow")))
	require.NoError(t, err)
	header, _ := in.Schema().Metadata().GetValue("spikelink.update")
	require.Contains(t, header, `"end_s":60`)
	record, err := in.Read()
	require.NoError(t, err)
	rows, err := record.MarshalJSON()
	require.NoError(t, err)
	var got []message.Pair
	require.NoError(t, json.Unmarshal(rows, &got))
	require.Equal(t, sample().Pairs, got)
}

func TestGraphML(t *testing.T) {
	var got struct {
		Nodes []struct {
			ID string `xml:"id,attr"`
		} `xml:"graph>node"`
		Edges []struct {
			Source string   `xml:"source,attr"`
			Target string   `xml:"target,attr"`
			Data   []string `xml:"data"`
		} `xml:"graph>edge"`
	}
	require.NoError(t, xml.Unmarshal(written(t, sample(), "out.graphml"), &got))
	require.Len(t, got.Nodes, 4)
	require.Len(t, got.Edges, 2)
	require.Equal(t, `a,"<b>`, got.Nodes[3].ID)
	require.Equal(t, []string{"10", `a,"<b>`}, []string{got.Edges[0].Source, got.Edges[0].Target})
	require.Equal(t, []string{"2", "99", "0.5", "7", "-1", "4", "-0.01", "false", "2", "0", "0", "0", "indirect"}, got.Edges[1].Data)
}

func TestMatrixHasSourcesAsRows(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, sample().WriteFile(filepath.Join(dir, "m.npy")))
	labels, err := os.ReadFile(filepath.Join(dir, "m.labels.txt"))
	require.NoError(t, err)
	require.Equal(t, "-1\n2\n10\na,\"<b>\n", string(labels))

	data, err := os.ReadFile(filepath.Join(dir, "m.npy"))
	require.NoError(t, err)
	header := data[:10+binary.LittleEndian.Uint16(data[8:])]
	require.Len(t, header, 128)
	require.Contains(t, string(header), "'shape': (4, 4)")
	var matrix [4][4]float64
	_, err = binary.Decode(data[len(header):], binary.LittleEndian, &matrix)
	require.NoError(t, err)
	require.Equal(t, [4][4]float64{0: {2: 2}, 2: {3: 41.25}}, matrix)
}

func TestEpochsAddAColumnAndAnAxis(t *testing.T) {
	table := sample()
	table.Epochs, table.Pairs[0].Epoch, table.Pairs[1].Epoch = []string{"rest", "=drug"}, "rest", "=drug"
	require.Regexp(t, `^source.*,reason,epoch\n.*,rest\n.*,'=drug\n$`, string(written(t, table, "out.csv")))

	data := written(t, table, "out.npy")
	require.Contains(t, string(data[:128]), "'shape': (2, 4, 4)")
	var matrices [2][4][4]float64
	_, err := binary.Decode(data[128:], binary.LittleEndian, &matrices)
	require.NoError(t, err)
	require.Equal(t, [2][4][4]float64{{2: {3: 41.25}}, {0: {2: 2}}}, matrices)
}

func TestEveryFormatTakesAnEmptyTable(t *testing.T) {
	for _, extension := range Extensions() {
		require.NotEmpty(t, written(t, Table{}, "out"+extension), extension)
	}
}

func TestCheckPath(t *testing.T) {
	dir := t.TempDir()
	require.ErrorContains(t, CheckPath(filepath.Join(dir, "out.xlsx")), "must be one of .arrow, .csv")
	require.ErrorIs(t, CheckPath(filepath.Join(dir, "absent", "out.csv")), os.ErrNotExist)
	require.NoError(t, os.Mkdir(filepath.Join(dir, "taken.csv"), 0o777))
	require.ErrorContains(t, CheckPath(filepath.Join(dir, "taken.csv")), "not a regular file")
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out.json")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o666))
	broken := sample()
	broken.Pairs[1].Score = math.NaN()
	require.ErrorContains(t, broken.WriteFile(path), path)

	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, "old", string(data))
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Len(t, files, 1)
}
