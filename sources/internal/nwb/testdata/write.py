"""Writes small NWB units tables with h5py: write.py FOLDER."""
import sys
from pathlib import Path
from typing import Any

import h5py
import numpy as np

PLAIN = {"id": [7, 3, 9], "spike_times": [0.5, 0.25, 1.0], "spike_times_index": np.array([2, 2, 3], "u1")}


def write(name: str, tables: tuple[str, ...] = ("units",), **changes: Any) -> None:
    with h5py.File(Path(sys.argv[1], name), "w") as f:
        f.attrs["nwb_version"] = "2.7.0"
        for shift, table in enumerate(tables):
            for column, values in {**PLAIN, **changes}.items():
                if values is not None:
                    f[f"{table}/{column}"] = np.add(values, shift) if column == "id" else values


write("plain.nwb")
write("renamed.h5")
write("matlab.nwb", id=[[7.0], [3.0], [9.0]], spike_times=np.array([[0.5, 0.25, 1.0]], ">f4"))
write("gaps.nwb", spike_times=[0.5, np.nan, 0.25, 1.0], spike_times_index=[3, 3, 4])
write("padded.nwb", spike_times=[0.25, 0.5, 0, 0, 1.0, 0], spike_times_index=[2, 4, 6])
write("matrix.nwb", spike_times=[[0.25, 0.5], [np.nan, np.nan], [1.0, 0]], spike_times_index=None)
write("elsewhere.nwb", ("processing/ecephys/units",))
write("two.nwb", ("processing/a", "processing/b"))
write("repeats.nwb", id=[7, 7, 7])
write("labels.nwb", quality=["", "good", "Noise"], KSLabel=["mua", "mua", "good"], group=[0, 0, 1])
write("named.nwb", unit_name=["2", "17", "2"], well=["A1", "A1", "B1"])
write("placed.nwb", electrodes=[0, 1, 1, 2], electrodes_index=[2, 3, 4])
with h5py.File(Path(sys.argv[1], "placed.nwb"), "a") as placed:
    for table, columns in {
        "general/extracellular_ephys/electrodes": {
            "rel_x": [0, 16, 0],
            "rel_y": [20, 40, 60],
            "location": ["CA1", "CA1", "DG"],
            "group_name": ["a", "a", "b"],
        },
        "intervals/trials": {
            "start_time": [0, 0.5, 0.75],
            "stop_time": [0.25, 0.75, 1],
            "cue_time": [0.1, np.nan, 0.8],
            "side": [1, 2, 1],
        },
    }.items():
        for column, values in {"id": [0, 1, 2], **columns}.items():
            placed[f"{table}/{column}"] = values
write("none.nwb", ())
write("no_times.nwb", spike_times=None)
write("no_index.nwb", spike_times_index=None)
write("falls.nwb", spike_times_index=[2, 1, 3])
write("short.nwb", spike_times_index=[1, 1, 2])
write("long.nwb", spike_times_index=[1, 1, 4])
write("ragged.nwb", spike_times_index=[1, 3])
with h5py.File(Path(sys.argv[1], "one.nwb"), "w") as old:
    old["nwb_version"] = "NWB-1.0.5"
