"""Act when one synapse changes, and mark the action as an event of the recording.

Needs nats-py and subscribe.py. Start `spikelink run`, then:
python closed_loop.py SOURCE TARGET [URL]
"""

import asyncio
import json
import sys
from typing import Any

import nats
from nats.js.api import DeliverPolicy

from subscribe import whole_updates

RIG = "rig1"


def act(change: dict[str, Any]) -> None:
    """Drive your stimulator or pump from here."""
    print(f"at {change['at_s']:.0f} s: {change['strength_before']:.3f} -> {change['strength_after']:.3f}", flush=True)


async def main(source: str, target: str, url: str = "nats://127.0.0.1:4222") -> None:
    connection = await nats.connect(url)
    stream = connection.jetstream()
    # Only new updates: a change in a stored one is no reason to act now.
    updates = await stream.subscribe(f"connectivity.{RIG}", ordered_consumer=True, deliver_policy=DeliverPolicy.NEW)
    async for update in whole_updates(updates.messages):
        if update["final"]:
            break
        for change in update["changed"]:
            if (change["source"], change["target"]) == (source, target):
                act(change)
                event = {"events": [{"time": "now", "label": "closed loop"}]}
                await stream.publish(f"spikes.{RIG}", json.dumps(event).encode())
    await connection.close()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
