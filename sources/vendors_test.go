package sources

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
)

// fields maps an offset to the little-endian value that lies there.
type fields map[int]any

func (f fields) in(size int) string {
	record := make([]byte, size)
	for at, value := range f {
		if text, ok := value.(string); ok {
			value = []byte(text)
		}
		if _, err := binary.Encode(record[at:], binary.LittleEndian, value); err != nil {
			panic(err)
		}
	}
	return string(record)
}

// event is a tick at 1 kHz, an electrode and a class.
type event [3]int64

var events = []event{{250, 1, 1}, {300, 1, 0}, {400, 2, 255}, {1500, 2, 1}}

const (
	sortedEvents = "1:1@0.25 2:1@1.5"
	allEvents    = "1:1@0.25 1:0@0.3 2:255@0.4 2:1@1.5"
)

func nevOf(major uint8, events ...event) string {
	file := fields{0: map[bool]string{false: "NEURALEV", true: "BREVENTS"}[major == 3], 8: major, 12: uint32(368), 16: uint32(24), 20: uint32(1000)}.in(368)
	for _, e := range events {
		if major == 3 {
			file += fields{0: e[0], 8: uint16(e[1]), 10: uint8(e[2])}.in(24)
		} else {
			file += fields{0: uint32(e[0]), 4: uint16(e[1]), 6: uint8(e[2])}.in(24)
		}
	}
	return file
}

func TestBlackrock(t *testing.T) {
	nev := func(content string) files { return files{"a.nev": content} }
	others := append([]event{{1, 0, 1}, {2, 0xffff, 1}, {math.MaxUint32, 7, 1}, {3, 5121, 0}}, events...)
	whole := nevOf(2, events...)
	checkReadings(t, "blackrock", map[string]reading{
		"2.3":            {files: nev(nevOf(2, others...)), spikes: sortedEvents, note: "left out 1 unsorted unit"},
		"3.0":            {files: nev(nevOf(3, event{1<<32 + 4, 600, 2})), spikes: "600:2@4.2949673e+06"},
		"all units":      {files: nev(whole), options: Options{AllUnits: true}, spikes: allEvents},
		"by label":       {files: nev(whole), options: Options{Qualities: []string{"unsorted", "invalid"}}, spikes: "1:0@0.3 2:255@0.4"},
		"nothing sorted": {files: nev(nevOf(2, event{250, 1, 0})), spikes: "1:0@0.25"},
		"reset":          {files: nev(nevOf(2, event{250, 1, 1}, event{1500, 1, 1}, event{100, 1, 1}, event{1400, 1, 1})), spikes: "1:1@0.25 1:1@1.5 1:1@3.1 1:1@4.4", note: "resets"},
		"beside stimuli": {files: nev(whole).with(files{"stim.txt": "0.5\n1.5\n"}), spikes: sortedEvents},
		"any name":       {files: files{"a": whole}, path: "a", spikes: sortedEvents},
		"cut short":      {files: nev(whole[:len(whole)-1]), refusal: "cut short, within the record at byte 440"},
		"crashed":        {files: nev(whole + "x"), options: Options{Format: "blackrock"}, spikes: sortedEvents, warning: "cut short"},
		"version 4":      {files: nev(nevOf(4)), refusal: "version 4.0"},
		"no packet size": {files: nev(fields{0: "NEURALEV\x02", 12: uint32(336)}.in(400)), refusal: "packets of 0 bytes"},
		"absurd headers": {files: nev(fields{0: "NEURALEV\x02", 12: uint32(1 << 31), 16: uint32(24), 20: uint32(1)}.in(400)), refusal: "cut short"},
	})
}

func plxOf(wires uint8, events ...event) string {
	file := fields{0: "PLEX", 4: int32(106), 136: [4]int32{1000, 2, 1, 1}, 200: [2]uint8{wires, 1}}.in(7504 + 2*1020 + 2*296)
	file += fields{0: int16(4), 8: int16(257)}.in(16) + fields{0: int16(5), 12: [2]int16{1, 100}}.in(216)
	for _, e := range events {
		file += fields{0: int16(1), 2: uint16(e[0] >> 32), 4: uint32(e[0]), 8: [4]int16{int16(e[1]), int16(e[2]), 1, 8}}.in(32)
	}
	return file
}

func TestPlexon(t *testing.T) {
	plx := func(content string) files { return files{"a.PLX": content} }
	whole := plxOf(1, events...)
	checkReadings(t, "plexon", map[string]reading{
		"sorted":          {files: plx(whole), spikes: sortedEvents},
		"all units":       {files: plx(whole), options: Options{AllUnits: true}, spikes: allEvents},
		"past 32 bits":    {files: plx(plxOf(1, event{1<<32 + 4, 1, 1})), spikes: "1:1@4.2949673e+06"},
		"tetrodes":        {files: plx(plxOf(4, event{250, 1, 1}, event{250, 2, 1}, event{500, 5, 1}, event{500, 8, 1})), spikes: "1:1@0.25 5:1@0.5", note: "wires"},
		"cut short":       {files: plx(whole[:len(whole)-2]), refusal: "cut short"},
		"bad block":       {files: plx(whole + strings.Repeat("x", 16)), refusal: "of no known type"},
		"absurd channels": {files: plx(fields{0: "PLEX", 136: [2]int32{1000, -1}}.in(8000)), refusal: "cut short"},
	})
}

type nexVariable struct {
	kind  int32
	name  string
	ticks []int64
}

var nexVariables = []nexVariable{{0, "sig001a", []int64{250, 1500}}, {1, "Event1", []int64{7}}, {0, "sig001i", []int64{300}}, {3, "sig001a_wf", []int64{250, 1500}}}

// nexOf writes a .nex5 file if tickBytes is 8.
func nexOf(tickBytes int, variables ...nexVariable) string {
	magic, first, each := "NEX1", 544, 208
	if tickBytes == 8 {
		magic, first, each = "NEX5", 356, 244
	}
	file, data := fields{0: magic, 264: 1000.0, 280: int32(len(variables))}.in(first), ""
	for _, v := range variables {
		header, at := fields{0: v.kind, 8: v.name}, first+each*len(variables)+len(data)
		if header[72] = [2]int32{int32(at), int32(len(v.ticks))}; tickBytes == 8 {
			header[72], header[88] = [2]int64{int64(at), int64(len(v.ticks))}, int32(1)
		}
		for _, tick := range v.ticks {
			data += fields{0: tick}.in(8)[:tickBytes]
		}
		file += header.in(each)
	}
	return file + data
}

func TestNeuroExplorer(t *testing.T) {
	nex := func(content string) files { return files{"a.nex": content} }
	whole := nexOf(4, nexVariables...)
	checkReadings(t, "nex", map[string]reading{
		"nex":              {files: nex(whole), spikes: "sig001a@0.25 sig001a@1.5", note: "sig001i"},
		"nex5":             {files: files{"a.nex5": nexOf(8, nexVariables...)}, options: Options{AllUnits: true}, spikes: "sig001a@0.25 sig001i@0.3 sig001a@1.5"},
		"a ninth unit":     {files: nex(nexOf(4, nexVariable{0, "sig001h", []int64{250}}, nexVariables[2])), spikes: "sig001h@0.25 sig001i@0.3"},
		"only waveforms":   {files: nex(nexOf(4, nexVariables[3])), spikes: "sig001a_wf@0.25 sig001a_wf@1.5", note: "waveforms"},
		"a plate":          {files: nex(nexOf(4, nexVariable{0, "A1_11", []int64{250}}, nexVariable{0, "B1_11", []int64{500}})), options: Options{Wells: []string{"B1"}}, spikes: "B1_11@0.5"},
		"cut short":        {files: nex(whole[:len(whole)-10]), refusal: `before the end of the spikes of "sig001i"`},
		"absurd count":     {files: nex(whole[:544+76] + "\xff\xff\xff\x7f" + whole[544+80:]), refusal: "claims 2147483647 spikes"},
		"absurd variables": {files: nex(whole[:280] + "\xff\xff\xff\x7f" + whole[284:]), refusal: "cut short"},
	})
}

func neuralynxOf(size int, header string, events ...event) string {
	file := fields{0: "######## Neuralynx Data File Header\r\n-FileType Spike\r\n" + header}.in(16384)
	for _, e := range events {
		file += fields{0: e[0] * 1000, 8: [2]uint32{uint32(e[1]), uint32(e[2])}}.in(size)
	}
	return file
}

func TestNeuralynx(t *testing.T) {
	folder := files{
		"TT1.ntt": neuralynxOf(304, "-RecordSize 304", events[:2]...), "SE2.NSE": neuralynxOf(112, "", events[3]), "ST3.nst": neuralynxOf(176, "", event{500, 0, 2}),
		"TT4.ntt": neuralynxOf(304, ""), "Events.nev": neuralynxOf(184, ""), "CheetahLogFile.txt": "started\n",
	}
	checkReadings(t, "neuralynx", map[string]reading{
		"folder":    {files: folder, spikes: "TT1:1@0.25 ST3:2@0.5 SE2:1@1.5"},
		"one file":  {files: folder, path: "TT1.ntt", options: Options{AllUnits: true}, spikes: "TT1:1@0.25 TT1:0@0.3", note: "name its folder"},
		"events":    {files: folder, path: "Events.nev", refusal: "name the .ntt, .nst or .nse files"},
		"cut short": {files: folder.with(files{"TT4.ntt": folder["TT1.ntt"][:16500]}), refusal: "TT4.ntt: it is cut short"},
		"as text":   {files: files{"TT1.ntt": neuralynxOf(304, "", event{1, 1, 1 << 20})}, refusal: "copied as text"},
	})
}

func TestFormatsThatAreNotReadSayWhatToDo(t *testing.T) {
	checkReadings(t, "", map[string]reading{
		"pl2":         {files: files{"a.pl2": "\xfe\x00"}, path: "a.pl2", refusal: "Plexon .pl2 file, which is not read: convert it"},
		"in a folder": {files: files{"day1/a.pl2": "\xfe\x00"}, refusal: "a.pl2, it is a Plexon .pl2 file"},
		"zarr":        {files: files{"units/.zgroup": "{}"}, path: "units", refusal: "Zarr store"},
		"workbook":    {files: files{"a.xlsx": "PK\x03\x04"}, path: "a.xlsx", refusal: "save the sheet of spikes as CSV"},
		"matlab 4":    {files: files{"a.mat": strings.Repeat("\x00", 200)}, path: "a.mat", refusal: "save it again with -v7"},
		"octave":      {files: files{"a.mat": "# Created by Octave 7.3.0\n"}, path: "a.mat", refusal: "Octave's text format"},
	})
}
