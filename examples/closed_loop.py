"""Act when one synapse changes, and mark the action as an event of the recording.

Needs only spikelink on the PATH, which takes its broker from SPIKELINK_NATS.
Beside a running worker: python closed_loop.py SOURCE TARGET [RIG]
"""

import json
import subprocess
import sys
from typing import Any


def act(change: dict[str, Any]) -> None:
    """Drive your stimulator or pump from here."""
    print(f"at {change['at_s']:.0f} s: {change['strength_before']:.3f} -> {change['strength_after']:.3f}", flush=True)


def main(source: str, target: str, rig: str = "rig1") -> int:
    # This gives only new updates: a change in a stored one is no reason to act now.
    subscribe = ["spikelink", "watch", "--rig", rig, "--json", "--until-final"]
    with subprocess.Popen(subscribe, stdout=subprocess.PIPE) as watch:
        for update in map(json.loads, watch.stdout or []):
            for change in update.get("changed", []):
                if (change["source"], change["target"]) == (source, target) and not update["final"]:
                    act(change)
                    subprocess.run(["spikelink", "mark", "event", "closed loop", "--rig", rig], check=False)
    return watch.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (3, 4) else __doc__)
