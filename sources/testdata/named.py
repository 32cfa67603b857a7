"""Writes seeded MATLAB, NumPy and HDF5 files of spikes, in many shapes and number types.

Usage: named.py FOLDER COUNT. FOLDER/files.json says what each file holds.
"""
import json
import random
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import h5py
import numpy as np
import scipy.io

Array = Any
Tree = dict[str, Any]
Layout = tuple[Tree, list[str]]

TIMES = ["spike_times", "spikeTimes", "times", "st", "t", "ts", "spk", "SpikeTime", "timestamps", "spikes"]
IDS = ["ids", "unit", "clusters", "clu", "spike_clusters", "neuronID", "labels", "senders", "i", "cell_id", "who"]
HOLDERS = ["spikes", "units", "data", "S", "neurons", "spike_trains", "x", "SpikeTimes", "result", "sua"]


@dataclass
class Cells:
    """A cell array or, if its members are dicts, an array of structs."""

    members: list[Any]


class Case:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.rng = np.random.default_rng(seed)
        self.pick = self.random.choice
        self.container = self.pick(["mat5", "mat5", "mat73", "npz", "h5"])
        self.order = self.pick("<<>") if self.container in ("npz", "h5") else "<"
        kind = self.pick(["f8", "f8", "f8", "f4", "i8", "u8", "i4", "u4", "u2", "i2"])
        self.unit = self.pick(["s", "s", "ms"] if kind[0] == "f" else ["ms", "samples"])
        # Floats lie on a grid that single precision holds exactly.
        top, step = (32000, 1.0) if kind[1] == "2" else (1 << 21, 1 / 512 if kind[0] == "f" else 1.0)
        self.dtype = np.dtype(self.order + kind)
        sizes = [self.random.randint(8, self.pick([20, 300, 900])) for _ in range(self.pick([2, 3, 5, 12, 40]))]
        self.trains = [((np.sort(self.rng.choice(top, n, replace=False)) + 1) * step).astype(self.dtype) for n in sizes]
        self.positions = [str(i + 1) for i in range(len(sizes))]
        self.ids = sorted(self.random.sample(range(100), len(sizes)))
        self.names = [str(i) for i in self.ids]

    def vector(self, values: Array) -> Array:
        shapes = [(-1, 1), (1, -1)] + ([] if self.container.startswith("mat") else [(-1,)] * 4)
        return values.reshape(self.pick(shapes))

    def flat(self) -> tuple[Array, Array]:
        times = np.concatenate(self.trains).astype(self.dtype)
        ids = np.repeat(self.ids, [len(train) for train in self.trains])
        order = self.pick([np.argsort(times, kind="stable"), np.arange(len(times))])
        return times[order], ids[order]

    def cells(self) -> Layout:
        if len(self.trains) > 3:
            self.trains[1], self.trains[2] = self.trains[1][:0], self.trains[2][:1]
        return {self.pick(HOLDERS): Cells([self.vector(train) for train in self.trains])}, self.positions

    def structs(self) -> Layout:
        field = self.pick(TIMES)
        members = [
            {
                "id": np.array([[i]]),
                field: self.vector(train),
                "waveform": self.rng.normal(size=(1, 32)),
                "amplitudes": self.vector(self.rng.uniform(20, 90, len(train))),
            }
            for i, train in zip(self.ids, self.trains)
        ]
        return {self.pick(HOLDERS): Cells(members)}, self.names

    def named_vectors(self) -> Layout:
        stem = self.pick(["unit_", "sig00", "ch", "neuron", "cell_", "n"])
        tree = {stem + name: self.vector(train) for name, train in zip(self.names, self.trains)}
        return (tree if self.container == "npz" or self.pick([0, 1]) else {self.pick(HOLDERS): tree}), list(tree)

    def named_groups(self) -> Layout:
        field = self.pick(TIMES)
        tree = {
            "unit" + name: {field: self.vector(train), "snr": np.array([[3.5]])}
            for name, train in zip(self.names, self.trains)
        }
        return {self.pick(HOLDERS): tree}, list(tree)

    def times_and_ids(self) -> Layout:
        times, ids = self.flat()
        ids = ids.astype(self.order + self.pick(["f8", "f4", "i8", "i4", "u4", "i2", "u2", "u1", "i1"]))
        tree = {self.pick(TIMES): self.vector(times), self.pick(IDS): self.vector(ids)}
        if self.pick([0, 1]):
            tree["amps"] = self.vector(self.rng.uniform(20, 90, len(times)))
        return tree, self.names

    def text_ids(self) -> Layout:
        times, ids = self.flat()
        labels = [f"tt{i}" for i in ids]
        column = (
            Cells(labels)
            if self.container.startswith("mat")
            else np.array(labels, dtype=self.pick("SU") if self.container == "npz" else "S")
        )
        return {self.pick(TIMES): self.vector(times), self.pick(IDS[:-1]): column}, ["tt" + name for name in self.names]

    def records(self) -> Layout:
        times, ids = self.flat()
        return {
            self.pick(HOLDERS): np.rec.fromarrays([ids, times], names=[self.pick(IDS), self.pick(TIMES)])
        }, self.names

    def pairs(self) -> Layout:
        matrix = np.stack(self.flat()[:: self.pick([1, -1])], axis=self.pick([0, 1])).astype(self.dtype)
        return {self.pick(HOLDERS): self.pick([np.asfortranarray(matrix), matrix])}, self.names

    def counts(self) -> Layout:
        sizes = np.array([len(train) for train in self.trains])
        name, values = self.pick(
            [("counts", sizes), ("n", sizes), ("ends", np.cumsum(sizes)), ("indptr", np.cumsum([0, *sizes]))]
        )
        return {
            self.pick(TIMES): self.vector(np.concatenate(self.trains).astype(self.dtype)),
            name: self.vector(values),
        }, self.positions

    def padded(self) -> Layout:
        fill = self.pick({"f": [np.nan, np.nan, 0, -1], "i": [0, -1], "u": [0]}[self.dtype.kind])
        matrix = np.full((len(self.trains), max(map(len, self.trains)) + self.pick([0, 5])), fill, dtype=self.dtype)
        for row, train in zip(matrix, self.trains):
            row[: len(train)] = train
        return {self.pick(["spikes", "spike_times", "SpikeTimes", "st"]): self.pick([matrix, matrix.T])}, self.positions

    def layouts(self) -> list[Callable[[], Layout]]:
        everywhere = [self.named_vectors, self.times_and_ids, self.text_ids, self.pairs, self.counts, self.padded]
        if self.container == "npz":
            return everywhere + [self.records, self.cells, self.structs, self.named_groups]
        if self.container == "h5":
            return everywhere + [self.records, self.cells, self.named_groups]
        return everywhere + [self.cells, self.cells, self.structs, self.structs, self.named_groups]

    def surround(self, tree: Tree) -> Tree:
        """Puts the spikes at some depth, beside what else a lab keeps."""
        for _ in range(0 if self.container == "npz" else self.pick([0, 0, 1, 2])):
            tree = {self.pick(["session", "rec", "d", "exp"]): tree}
        others = {
            "lfp": self.rng.normal(size=(4, 500)),
            "stim_times": self.vector(np.sort(self.rng.uniform(0, 99, 30))),
            "timeAxis": self.vector(np.arange(500) / 1000),
            "rat": np.array([[7]]),
            "waveforms": self.rng.normal(size=(len(self.trains), 32)),
            "position": self.rng.uniform(0, 99, (200, 2)),
            "W": self.rng.uniform(size=(6, 6)),
            "speed": self.vector(self.rng.uniform(0, 9, 200)),
        }
        return {**dict(self.random.sample(sorted(others.items()), self.pick([0, 2, 5]))), **tree}

    def for_scipy(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: self.for_scipy(member) for name, member in value.items()}
        if not isinstance(value, Cells):
            return value
        first = value.members[0]
        as_structs = isinstance(first, dict) and self.pick([0, 1])
        array = np.empty(len(value.members), dtype=[(name, object) for name in first] if as_structs else object)
        for i, member in enumerate(value.members):
            array[i] = tuple(member.values()) if as_structs else member
        return self.vector(array)

    def for_numpy(self, value: Any) -> Any:
        """NumPy pickles a dict, and an array of objects."""
        if not isinstance(value, Cells):
            return value
        array, as_lists = np.empty(len(value.members), dtype=object), self.pick([0, 1])
        for i, member in enumerate(value.members):
            array[i] = member.ravel().tolist() if as_lists and not isinstance(member, dict) else member
        return array

    def put_h5(self, group: Any, name: str, value: Any) -> None:
        if isinstance(value, dict):
            inner = group.create_group(name)
            for key, member in value.items():
                self.put_h5(inner, key, member)
        elif isinstance(value, Cells):
            ragged = group.create_dataset(
                name, (len(value.members),), dtype=h5py.vlen_dtype(self.dtype.newbyteorder("<"))
            )
            for i, member in enumerate(value.members):
                ragged[i] = member.ravel().astype(self.dtype.newbyteorder("<"))
        else:
            chunks = tuple(self.random.randint((size + 4) // 5, size) for size in value.shape)
            group.create_dataset(
                name,
                data=value,
                **self.pick([{}, {"chunks": chunks}, {"chunks": chunks, "compression": "gzip", "shuffle": True}]),
            )

    def put_mat73(self, group: Any, name: str, value: Any) -> Any:
        def references(parent: Any, key: str, members: list[Any]) -> Any:
            store = parent.file.require_group("#refs#")
            stored = [self.put_mat73(store, str(len(store)), member).ref for member in members]
            return parent.create_dataset(key, data=np.array([stored], dtype=h5py.ref_dtype))

        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, member in value.items():
                self.put_mat73(node, key, member)
        elif isinstance(value, Cells) and isinstance(value.members[0], dict):
            node, kind = group.create_group(name), "struct"
            for key in value.members[0]:
                references(node, key, [member[key] for member in value.members])
        elif isinstance(value, Cells):
            node, kind = references(group, name, value.members), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], dtype="u2")), "char"
        elif value.size == 0:
            node, kind = group.create_dataset(name, data=np.array(value.shape, dtype="u8")), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            self.put_h5(group, name, value.T)
            node, kind = group[name], {"float64": "double", "float32": "single"}.get(value.dtype.name, value.dtype.name)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def write(self, stem: Path) -> Tree:
        layout = self.pick(self.layouts())
        tree, names = layout()
        tree = self.surround(tree)
        path = stem.with_name(f"{stem.name}-{layout.__name__}-{self.container}.{self.container[:3]}")
        if self.container == "mat5":
            scipy.io.savemat(path, self.for_scipy(tree), do_compression=self.pick([False, True]))
        elif self.container == "npz":
            self.pick([np.savez, np.savez_compressed])(path, **{name: self.for_numpy(v) for name, v in tree.items()})
        elif self.container == "h5":
            with h5py.File(path, "w", libver=self.pick(["earliest", "latest"])) as file:
                for name, value in tree.items():
                    self.put_h5(file, name, value)
        else:
            with h5py.File(path, "w", userblock_size=512) as file:
                for name, value in tree.items():
                    self.put_mat73(file, name, value)
            with open(path, "r+b") as raw:
                raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
        scale = {"s": 1e9, "ms": 1e6, "samples": 5e4}[self.unit]
        trains = {
            name: np.floor(train.astype("f8") * scale + 0.5).astype("i8").tolist()
            for name, train in zip(names, self.trains)
            if len(train)
        }
        return {"Name": path.name, "TimeUnit": "" if self.unit == "s" else self.unit, "Trains": trains}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "files.json").write_text(
        json.dumps([Case(seed).write(folder / str(seed)) for seed in range(int(sys.argv[2]))])
    )
