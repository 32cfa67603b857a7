"""Writes small files as electrode arrays' programs and old libraries do: arrays.py FOLDER."""
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import h5py
import numpy as np


def create(name: str) -> Any:
    return h5py.File(Path(sys.argv[1], name), "w")


def mcs(name: str, kind: str, groups: list[int], labels: list[str], streams: int = 1) -> None:
    table, key, times = {
        "TimeStamp": ("InfoTimeStamp", "TimeStampEntityID", "TimeStampEntity_"),
        "Segment": ("InfoSegment", "SegmentID", "SegmentData_ts_"),
    }[kind]
    columns = [(key, "i4"), ("GroupID", "i4"), ("Exponent", "i4"), ("SourceChannelLabels", h5py.string_dtype())]
    with create(name) as f:
        f.attrs["McsHdf5ProtocolType"] = np.bytes_("RawData")
        f.create_group("Data").attrs["MeaName"] = np.bytes_("60MEA200/30iR")
        for number in range(streams):
            stream = f.create_group(f"Data/Recording_0/{kind}Stream/Stream_{number}")
            stream.attrs["DataSubType"] = np.bytes_("NeuralSpike")
            stream[table] = np.array([(1 - i, groups[i], -6, labels[i] + " \r\n") for i in range(2)], dtype=columns)
            stream[times + "1"], stream[times + "0"] = [[250_000, 1_500_000]], [[500_000]]


def maxwell(name: str, parts: list[tuple[int, int, int]]) -> None:
    """Each part is a well, a recording and the electrode of channel 5."""
    with create(name) as f:
        for number, (well, recording, electrode) in enumerate(parts):
            data = f.create_group(f"data_store/data{number:04}")
            data["well_id"], data["recording_id"], data["settings/sampling"] = [well], [recording], [10000.0]
            data["settings/mapping"] = np.rec.fromrecords(
                [(5, electrode, 17.5 * electrode, 35.0)], names="channel,electrode,x,y"
            )
            spikes = np.rec.fromrecords([(2500 + 10000 * recording, 5, -9.5)], names="frameno,channel,amplitude")
            data.create_dataset("spikes", data=spikes, compression="gzip")


mcs("mcs.h5", "TimeStamp", [0, 0], ["12", "31"])
mcs("mcs-cutouts.h5", "Segment", [0, 0], ["12", "31"])
mcs("mcs-plate.h5", "TimeStamp", [0, 1], ["12", "12"])
mcs("mcs-streams.h5", "TimeStamp", [0, 0], ["12", "31"], streams=2)
maxwell("maxone.h5", [(0, 0, 2)])
maxwell("maxtwo.h5", [(0, 0, 2), (1, 0, 4)])
maxwell("scan.h5", [(0, 0, 2), (0, 1, 4)])
with create("counts.h5") as eglen:
    eglen["spikes"], eglen["sCount"], eglen["names"] = [0.25, 1.5, 0.5], [2, 0, 1], np.array([b"a", b"b", b"c"])
    eglen["epos"] = [[100, 200, 300], [10, 20, 30]]
with create("attributes.h5") as labelled:
    for unit, quality in enumerate(["good", "noise"]):
        labelled[f"units/{unit}/spike_times"] = [250, 1500, 1750]
        labelled[f"units/{unit}/spike_times"].attrs["unit"] = "ms"
        labelled[f"units/{unit}"].attrs["quality"] = quality
with h5py.File(Path(sys.argv[1], "cells.mat"), "w", userblock_size=512) as matlab:
    matlab["#refs#/a"], matlab["#refs#/b"], matlab["#refs#/c"] = [[0.25, 1.5, 1.75]], [[0.5]], np.array([[120]], "u2")
    matlab["#refs#/c"].attrs["MATLAB_class"] = np.bytes_("char")
    for field, members in {"times": "ab", "name": "cc"}.items():
        matlab["units/" + field] = np.array([[matlab["#refs#/" + member].ref] for member in members], h5py.ref_dtype)
    matlab["units"].attrs["MATLAB_class"] = np.bytes_("struct")
with open(Path(sys.argv[1], "cells.mat"), "r+b") as header:
    header.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
with create("old.h5") as old:
    old["times"] = [0.25, 0.5, 1.5]
    old.create_dataset("ids", data=[1, 2, 1], chunks=(2,))
# No library of today writes version 2 of the layout message. It fits where version 3 was.
image, LAYOUT = Path(sys.argv[1], "old.h5").read_bytes(), rb"(?s)(?<=\x08\x00\x18\x00.\x00\x00\x00)"
image, contiguous = re.subn(
    LAYOUT + rb"\x03\x01(.{8}).{14}", lambda m: b"\2\2\1\0\0\0\0\0" + m[1] + b"\3\0\0\0\x08\0\0\0", image
)
image, chunked = re.subn(LAYOUT + rb"\x03\x02\x02(.{16}).{5}", lambda m: b"\2\2\2\0\0\0\0\0" + m[1], image)
assert contiguous == chunked == 1
Path(sys.argv[1], "old.h5").write_bytes(image)
objects = np.array({"spikes": {"a": np.array([0.25, 1.5, 1.75]), "b": [np.float64(0.5), 0.75, 2]}, "rat": (None, True)})
for protocol in (2, 3, 4):
    with open(Path(sys.argv[1], f"pickle{protocol}.npy"), "wb") as npy:
        np.lib.format.write_array_header_1_0(npy, {"descr": "|O", "fortran_order": False, "shape": ()})
        pickle.dump(objects, npy, protocol)
with create("nested.h5") as nested:
    nested["/".join(["g"] * 200 + ["spikes"])] = [0.25, 1.5]
with create("links.h5") as links:
    for depth in range(40):
        inner = links.create_group(f"g{depth}")
        if depth:
            inner["a"] = inner["b"] = links[f"g{depth - 1}"]
with create("absurd.h5") as absurd:
    absurd.create_dataset("spike_times", (1 << 50,), "f8", chunks=(1024,))
with create("bomb.h5") as bomb:
    bomb.create_dataset("spike_times", data=np.zeros(1 << 23), chunks=(1 << 20,), compression="gzip")
