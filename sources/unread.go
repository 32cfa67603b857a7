package sources

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
)

const sortFirst = ", and no spikes: sort it, and name the sorter's folder"

// unread are the formats that are known and not read, by a file's extension or
// name, or else by its first bytes.
var unread = []struct {
	names   string
	start   string
	refusal string
}{
	{".pl2", "", "it is a Plexon .pl2 file, which is not read: convert it to .plx with PlexUtil, or export it as .nex from Offline Sorter or NeuroExplorer"},
	{".xlsx .xlsm .xlsb .xls .ods .numbers", "\xd0\xcf\x11\xe0", "it is a workbook of Excel or the like, which is not read: save the sheet of spikes as CSV"},
	{".zarr .zgroup .zarray .zattrs .zmetadata zarr.json", "", "it is a Zarr store, which is not read: export it as NWB in HDF5, or save the sorting from SpikeInterface with format=\"numpy_folder\""},
	{".parquet .pqt", "PAR1\x15", "it is a Parquet file, which is not read: save the table as Feather or CSV, as pandas does with to_feather"},
	{".pkl .pickle", "", "it is a Python pickle, which is not read: save the times and ids with numpy.savez, or as CSV"},
	{".rds .rda .rdata", "", "it is an R data file, which is not read: save the table with write.csv"},
	{".smr .smrx", "", "it is a Spike2 file, which is not read: export its WaveMark channels from Spike2 as a MATLAB file, or each unit's times as text"},
	{".mcd .msrd .msrs", "MCSSTRM", "it is a raw Multi Channel Systems file, which is not read: export it as HDF5 with Multi Channel DataManager"},
	{".spk", "AxionBio", "it is an Axion binary file, which is not read: export a spike list as CSV from AxIS"},
	{"", "%%BEGINHEADER", "it is an MClust file, which is not read: save the cells that LoadSpikes gives as a MATLAB file"},
	{".tsq .tev .tbk", "", "it is a TDT block, which is not read: save the times and sort codes that TDTbin2mat gives as a MATLAB file"},
	{".ns1 .ns2 .ns3 .ns4 .ns5 .ns6", "", "it is a Blackrock file of voltages: name the .nev file beside it"},
	{".ncs .nvt", "######## Neuralynx", "it is a Neuralynx file of voltages, events or video: name the .ntt, .nst or .nse files, or their folder"},
	{"", "header.format = 'Open Ephys", "it is in the legacy Open Ephys format, which is not read: save its times and ids as CSV with open-ephys-python-tools"},
	{".rhd .rhs", "", "it is an Intan file with voltages" + sortFirst},
	{"", "# Created by Octave", "it is in Octave's text format, which is not read: save it again with -v7"},
}

// refuseUnread says how to export from a known format. It returns nil for any other file or folder.
func refuseUnread(path string) error {
	name := strings.ToLower(filepath.Base(path))
	for _, kind := range unread {
		names := strings.Fields(kind.names)
		inside := func(name string) bool { return strings.HasPrefix(kind.names, ".zarr") && format.Exists(path, name) }
		if slices.Contains(names, name) || slices.Contains(names, filepath.Ext(name)) || slices.ContainsFunc(names, inside) ||
			kind.start != "" && format.Begins(kind.start)(path) {
			return errors.New(kind.refusal)
		}
	}
	return nil
}
