"""Print the best connections in each of a rig's updates, until a final one.

Needs nats-py. Start `spikelink run`, then: python subscribe.py [URL]
"""

import asyncio
import json
import sys
from collections.abc import AsyncIterator
from typing import Any

import nats
from nats.aio.msg import Msg

SUBJECT = "connectivity.rig1"

Update = dict[str, Any]


async def whole_updates(messages: AsyncIterator[Msg]) -> AsyncIterator[Update]:
    """Join the parts of large updates, and pass over any that lacks a part."""
    parts: list[Update] = []
    async for message in messages:
        part = json.loads(message.data)
        parts = [part] if part["part"] == 1 else [*parts, part]
        if len(parts) == part["part"] == part["parts"]:
            lists = ("edges", "appeared", "vanished", "suspects", "changed", "events", "epochs")
            yield part | {name: [item for p in parts for item in p.get(name, [])] for name in lists}


async def main(url: str) -> None:
    connection = await nats.connect(url)
    # An ordered consumer starts at the first stored update, and leaves them all stored.
    subscription = await connection.jetstream().subscribe(SUBJECT, ordered_consumer=True)
    async for update in whole_updates(subscription.messages):
        print(f"{update['end_s']} s, connections: {len(update['edges'])}")
        for edge in update["edges"][:5]:
            print(f"  {edge['source']!r} -> {edge['target']!r} after {edge['delay_ms']:.1f} ms")
        if update["final"]:
            break
    await connection.close()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "nats://127.0.0.1:4222"))
