"""Draws shapes.svg from simulated recordings. Run it in this folder, with spikelink on the path."""
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

EXCITE, INHIBIT, GREY = "#d55e00", "#0b3d91", "#7d8899"
# Each panel's title, colour, simulated fault, pair of units, and bin and reach in milliseconds.
PANELS = [
    ("Excitatory synapse", EXCITE, "", ("58", "26"), 0.4, 15),
    ("Inhibitory synapse", INHIBIT, "", ("48", "16"), 0.4, 15),
    ("Spikes counted twice", GREY, "duplicates", ("40", "40b"), 0.4, 15),
    ("One cell split in two", GREY, "splits", ("30", "30b"), 0.4, 15),
    ("Dead time", GREY, "dead-time", ("0", "4"), 0.4, 15),
    ("Shared rhythm", GREY, "rhythm", ("80", "28"), 1, 40),
    ("Volleys", GREY, "volleys", ("35", "89"), 0.4, 15),
]


def lags_of(fault: str, pair: tuple[str, str], reach_ms: float) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        faults = ["--faults", fault] if fault else []
        subprocess.run(["spikelink", "simulate", "--scenario", "cortex", "--out", folder, *faults], check=True)
        times, units = np.loadtxt(Path(folder, "spikes.csv"), dtype=str, delimiter=",", skiprows=1).T
    source, target = (1000 * times[units == unit].astype(float) for unit in pair)
    firsts, lasts = np.searchsorted(target, [source - reach_ms, source + reach_ms])
    return np.concatenate([target[first:last] - t for t, first, last in zip(source, firsts, lasts)])


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9})
    figure, grid = plt.subplots(2, 4, figsize=(9, 4), layout="constrained")
    grid[1, 3].remove()
    for axes, (title, colour, fault, pair, bin_ms, reach_ms) in zip(grid.flat, PANELS):
        side = int(reach_ms / bin_ms)
        # The edges lie clear of the 30 kHz grid.
        edges = (np.arange(-side, side + 2) - 0.5) * bin_ms + 0.01
        counts = np.histogram(lags_of(fault, pair, reach_ms + bin_ms), edges)[0]
        axes.axvline(0, color="#59657a", linewidth=0.7, linestyle=":", zorder=0)
        axes.stairs(counts / bin_ms, edges, fill=True, color=colour)
        axes.set(title=title, xlim=(edges[0], edges[-1]))
        axes.spines[["top", "right"]].set_visible(False)
        if fault == "duplicates":
            axes.set_yscale("symlog", linthresh=100)
    figure.supxlabel("Lag after a source spike (ms)")
    figure.supylabel("Target spikes per ms of lag")
    figure.savefig("shapes.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
