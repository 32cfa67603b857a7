package sources

import (
	"slices"

	"github.com/spikelink/spikelink/sources/internal/alf"
	"github.com/spikelink/spikelink/sources/internal/arrowtable"
	"github.com/spikelink/spikelink/sources/internal/axion"
	"github.com/spikelink/spikelink/sources/internal/blackrock"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/maxwell"
	"github.com/spikelink/spikelink/sources/internal/mcs"
	"github.com/spikelink/spikelink/sources/internal/named"
	"github.com/spikelink/spikelink/sources/internal/nest"
	"github.com/spikelink/spikelink/sources/internal/neuralynx"
	"github.com/spikelink/spikelink/sources/internal/neuroscope"
	"github.com/spikelink/spikelink/sources/internal/nex"
	"github.com/spikelink/spikelink/sources/internal/nwb"
	"github.com/spikelink/spikelink/sources/internal/openephys"
	"github.com/spikelink/spikelink/sources/internal/phy"
	"github.com/spikelink/spikelink/sources/internal/plexon"
	"github.com/spikelink/spikelink/sources/internal/recorded"
	"github.com/spikelink/spikelink/sources/internal/sonata"
	"github.com/spikelink/spikelink/sources/internal/spikeinterface"
	"github.com/spikelink/spikelink/sources/internal/table"
	"github.com/spikelink/spikelink/sources/internal/unittext"
	"github.com/spikelink/spikelink/sources/internal/wide"
)

// specific formats know their files for certain. Where two claim a file, the earlier wins.
var specific = []format.Format{
	openephys.Format, // before phy, whose file names older versions share
	alf.Format,
	spikeinterface.Format,
	phy.Format,
	nwb.Format,
	neuroscope.Format,
	axion.Format,
	nest.Format,
	recorded.Format,
	sonata.Format,
}

// generic formats are tried, one after the other, when no specific one is found. A
// table in a folder is likely to have been exported from the rig's file beside it.
var generic = []format.Format{
	table.Format,
	arrowtable.Format,
	unittext.Format,
	blackrock.Format,
	plexon.Format,
	nex.Format,
	neuralynx.Format,
	named.MATLAB,
	mcs.Format,
	maxwell.Format,
	named.NumPy,
	named.HDF5,
	wide.Columns,
	wide.Rows,
}

// Formats lists the names that Options.Format takes.
func Formats() []string {
	var names []string
	for _, f := range allFormats() {
		names = append(names, f.Name)
	}
	return names
}

func allFormats() []format.Format { return slices.Concat(specific, generic) }
