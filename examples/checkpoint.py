"""Load a checkpoint into pandas, and rank its pairs by their delay histograms.

Needs pandas and pyarrow:
python checkpoint.py spikelink-data/checkpoints/rig1/00000001
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def peak_ratio(counts: NDArray[np.uint32]) -> float:
    """Compare the fullest bin with the mean. Independent units fill all bins alike."""
    return float(counts.max() / counts.mean()) if counts.any() else 0.0


def main(checkpoint: Path) -> None:
    units = pd.read_feather(checkpoint / "units.arrow")
    units["rate_hz"] = 1e9 / units["mean_ns"].where(units["mean_ns"] > 0)
    print(units[["unit", "spikes", "rate_hz"]].to_string(index=False))

    # A running worker spreads a large rig's pairs over files. Later ones are newer.
    parts = [pd.read_feather(path) for path in sorted(checkpoint.glob("pairs*.arrow"))]
    pairs = pd.concat(parts, ignore_index=True).drop_duplicates(["source", "target"], keep="last")
    pairs["peak_ratio"] = pairs["delay_counts"].map(peak_ratio)
    best = pairs[pairs["source"] != pairs["target"]].nlargest(10, "peak_ratio")
    print(best[["source", "target", "peak_ratio"]].to_string(index=False))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
