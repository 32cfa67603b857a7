package sources

import "testing"

const (
	columnsText = "a,b,c\n0.1,0.25,0.15\n0.5,0.7,\n0.9,,\n"
	rowsText    = "a,0.1,0.5,0.9\nb,0.25,0.7\nc,0.15\n"
	named3      = "a@0.1 c@0.15 b@0.25 a@0.5 b@0.7 a@0.9"
	numbered3   = "1@0.1 3@0.15 2@0.25 1@0.5 2@0.7 1@0.9"
)

func TestAColumnForEachUnit(t *testing.T) {
	checkTexts(t, "unit-columns", map[string]reading{
		columnsText: {spikes: named3, note: "a column of times for each unit"},
		"a;b;c\r\n0,1;0,25;0,15\r\n0,5;0,7;NaN\r\n0,9;#N/A;\r\n":                      {spikes: named3},
		"0.1 0.25 0.15\n0.5 0.7 0\n0.9 0 0\n":                                         {spikes: numbered3, note: "took 3 values of 0 or -1 for padding"},
		"0,1,2\n0.1,0.25,0.15\n0.5,0.7,\n0.9,,\n":                                     {spikes: "0@0.1 2@0.15 1@0.25 0@0.5 1@0.7 0@0.9"},
		"a\tb\tc\tSweep_Start\n0.1\t0.25\t0.15\t0.01\n0.5\t0.7\t \t \n0.9\t \t \t \n": {spikes: named3, note: "not units: Sweep_Start"},
		"a b\n1 0.1 0.2\n2 0.3 NA\n3 0.5 NA\n4 0.7 NA\n5 0.9 NA\n":                    {spikes: "a@0.1 b@0.2 a@0.3 a@0.5 a@0.7 a@0.9"},
		"a,b,c\nms,ms,ms\n100,250,150\n500,700,\n900,,\n":                             {options: Options{Format: "unit-columns"}, spikes: named3},
		"1,2,0\n5,-1,3\n9,-1,-1\n":                                                    {options: Options{Format: "unit-columns", SampleRate: 10}, spikes: "3@0 1@0.1 2@0.2 3@0.3 1@0.5 1@0.9"},
		"a,b,c,d,Remarks\n-,-,-,-,\n0.1,0.25,0.15,2.5,ok\n0.5,0.7,,,ok\n0.9,,,,\n":    {spikes: named3 + " d@2.5", note: "not units: Remarks"},
		"trial1,trial2\n0.1,0.2\n0.5,\n0.9,\n":                                        {spikes: "trial1@0.1 trial2@0.2 trial1@0.5 trial1@0.9", warning: "look like trials"},
		"a b\n0.1 0.2\n0.3 0.4\n0.5\n":                                                {refusal: "line 4: the row is short"},
		"from,to\n0.1,0.2\n0.5,0.6\n0.9,1.1\n":                                        {refusal: "--format unit-columns"},
	})
}

func TestARowForEachUnit(t *testing.T) {
	checkTexts(t, "unit-rows", map[string]reading{
		rowsText:                         {spikes: named3, note: "a row of times for each unit"},
		rowsText + "Total,0.5,1.2,1.4\n": {spikes: named3, note: "not units: Total"},
		"# trains\n0.1 0.5 0.9\n0.25 0.7\n0.15\n":             {spikes: numbered3},
		"0.1,0.5,0.9\n0.25,0.7,nan\n0.15,0,0\n":               {spikes: numbered3, note: "padding"},
		",0,1,2\na,0.1,0.5,0.9\nb,0.25,0.7,\nc,0.15,,\n":      {spikes: named3},
		"a: 0.1, 0.5, 0.9, 1.5\nb: 0.25, 0.7\nc: 0.15, 0.8\n": {spikes: "a@0.1 c@0.15 b@0.25 a@0.5 b@0.7 c@0.8 a@0.9 a@1.5"},
		"a,0.1,0.5,0.9\nb,0.25,0.7\nc,0.15,x\n":               {options: Options{Format: "unit-rows"}, refusal: `line 3: the time "x"`},
	})
}

func TestAFileForEachUnitWithMoreColumns(t *testing.T) {
	const all = "a@0.25 b@0.5 b@0.75 a@1.5"
	positive := files{"a.txt": "0.25\t61\n1.5\t70\n", "b.txt": "0.5\t55\n0.75\t58\n"}
	checkReadings(t, "unit-text", map[string]reading{
		"header":    {files: files{"a.csv": "amplitude,time (ms)\n61,250\n70,1500\n", "b.csv": "amplitude,time (ms)\n5,500\n6,750\n"}, spikes: all, note: "the others are not used"},
		"no header": {files: files{"a.txt": "0.25\t-61\n1.5\t-70\n", "b.txt": "0.5\t-55\n0.75\t-58\n"}, spikes: all, note: "taken for amplitudes"},
		"like ids":  {files: positive, options: Options{Format: "unit-text"}, spikes: all},
		"padded":    {files: files{"a.txt": "0.25\n1.5\n0\n", "b.txt": "0.5\n0.75\n0\n"}, spikes: all, note: "padding"},
		"trials":    {files: files{"a.csv": "trial,time\n1,0.25\n2,0.3\n", "b.csv": "trial,time\n1,0.5\n2,0.4\n"}, spikes: "a@0.25 b@0.5 a@2.3 b@2.4", note: "end to end"},
	})
}
