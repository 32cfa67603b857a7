"""A stand-in for a rig, on free loopback ports: rig.py PROTOCOL.

It prints the flags that a bridge needs on standard error, and then obeys lines
of standard input, answering each with the number of spikes in this acquisition:

    play SECONDS   send so much more of the acquisition, at full speed
    restart        begin a new acquisition at sample 0
    hangup         close the connection and wait for the bridge to come back

In acquisition N, counted from 0, unit N drives unit N + 1 after 2 ms.
"""
import json
import random
import socket
import struct
import sys
import threading
import time
from typing import Any

RATE = 30000
BLOCK = 1000
UNITS = 6

Spike = tuple[int, int]  # sample number, unit


def say(text: object) -> None:
    print(text, file=sys.stderr, flush=True)


class Lines:
    """An online sorter that prints to a pipe."""

    flags = ""

    def connect(self) -> None:
        print("time_s,unit")

    def hang_up(self) -> None:
        pass

    def restart(self) -> None:
        pass

    def send(self, first: int, spikes: list[Spike]) -> None:
        for sample, unit in spikes:
            print(f"{sample / RATE:.6f},{unit}", flush=True)


class ZeroMQ(Lines):
    """What the two Open Ephys plugins share. XPUB is PUB that tells of subscribers."""

    def __init__(self) -> None:
        self.bind("tcp://127.0.0.1:*")
        self.flags = "--address " + self.address

    def bind(self, address: str) -> None:
        import zmq

        self.context = zmq.Context()
        self.socket: Any = self.context.socket(zmq.XPUB)
        self.socket.sndhwm = 0
        self.socket.bind(address)
        self.address = self.socket.last_endpoint.decode()

    def connect(self) -> None:
        self.socket.recv()

    def hang_up(self) -> None:
        self.context.destroy(linger=-1)
        self.bind(self.address)

    def send(self, first: int, spikes: list[Spike]) -> None:
        # The detector finishes one electrode's block before the next.
        for sample, unit in sorted(spikes, key=lambda spike: spike[1] // 2):
            self.send_spike(sample, unit // 2, unit % 2)

    def send_spike(self, sample: int, electrode: int, sorted_id: int) -> None:
        raise NotImplementedError


class Interface(ZeroMQ):
    number = 0

    def restart(self) -> None:
        self.number = 0

    def publish(self, topic: bytes, header: dict[str, Any], *payload: bytes) -> None:
        self.number += 1
        header = {"message_num": self.number, **header, "timestamp": int(time.time() * 1000)}
        self.socket.send_multipart([topic + b"\0", json.dumps(header, indent=2).encode(), *payload])

    def send_spike(self, sample: int, electrode: int, sorted_id: int) -> None:
        spike = {"stream": "probe", "source_node": 104, "electrode": f"Tetrode {electrode}", "sample_num": sample,
                 "num_channels": 4, "num_samples": 40, "sorted_id": sorted_id, "threshold": [-50.0] * 4}
        self.publish(b"EVENT", {"type": "spike", "spike": spike}, bytes(4 * 4 * 40))

    def send(self, first: int, spikes: list[Spike]) -> None:
        if first % RATE == 0:
            event = {"stream": "probe", "source_node": 100, "type": 3, "sample_num": first}
            self.publish(b"EVENT", {"type": "event", "content": event, "data_size": 0})
        super().send(first, spikes)
        block = {"stream": "probe", "channel_num": 0, "channel_name": "CH1", "num_samples": BLOCK,
                 "sample_num": first, "sample_rate": float(RATE)}
        self.publish(b"DATA", {"type": "data", "content": block, "data_size": 4 * BLOCK}, bytes(4 * BLOCK))


class Broadcaster(ZeroMQ):
    def publish(self, kind: int, fields: dict[str, Any]) -> None:
        fields = {"stream": "probe", "source_node": 104, "sample_rate": float(RATE), **fields}
        self.socket.send_multipart([struct.pack("<H", kind), json.dumps(fields, indent=2).encode()])

    def send_spike(self, sample: int, electrode: int, sorted_id: int) -> None:
        self.publish(1, {"event_type": "spike", "electrode": f"Tetrode {electrode}", "num_channels": 1,
                         "sample_number": sample, "sorted_id": sorted_id, "amp1": 71.5})

    def send(self, first: int, spikes: list[Spike]) -> None:
        if first % RATE == 0:
            event = {"event_type": "ttl", "channel_name": "TTL", "sample_number": first, "line": 0, "state": True}
            self.publish(0, event)
        super().send(first, spikes)


class RawBroadcaster(ZeroMQ):
    def __init__(self) -> None:
        super().__init__()
        self.flags += f" --sample-rate {RATE}"

    def send_spike(self, sample: int, electrode: int, sorted_id: int) -> None:
        spike = struct.pack("<BBHHHqdH", 2, 3, 104, 10001, electrode, sample, -1.0, sorted_id)
        self.socket.send_multipart([struct.pack("<H", 1), spike + bytes(4 * 4 + 4 * 4 * 40)])


class Intan(Lines):
    """RHX. Its ports take one client, and the spike port listens only on command."""

    def __init__(self) -> None:
        self.sample = 0
        self.opened = threading.Event()
        self.port = self.reserve(0)
        commands = socket.create_server(("127.0.0.1", 0))
        self.flags = f"--address 127.0.0.1:{self.port} --command-port {commands.getsockname()[1]}"
        threading.Thread(target=self.obey, args=(commands,), daemon=True).start()

    def reserve(self, port: int) -> int:
        self.server = socket.socket()
        self.server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.server.bind(("127.0.0.1", port))
        return int(self.server.getsockname()[1])

    def obey(self, commands: socket.socket) -> None:
        with commands:
            client, _ = commands.accept()
        while text := client.recv(1024).decode().lower():
            for command in filter(None, text.split(";")):
                if command == "execute connecttcpspikedataoutput":
                    self.opened.set()
                else:
                    answers = {"get sampleratehertz": f"Return: SampleRateHertz {RATE}",
                               "get currenttimestamp": f"Return: {self.sample}"}
                    client.sendall(answers.get(command, "Unrecognized parameter").encode())

    def connect(self) -> None:
        self.opened.wait()
        with self.server:
            self.server.listen()
            self.client, _ = self.server.accept()
        self.opened.clear()

    def hang_up(self) -> None:
        self.reserve(self.port)
        self.client.close()

    def send(self, first: int, spikes: list[Spike]) -> None:
        records = [(f"A-{unit:03}".encode(), sample, 1) for sample, unit in spikes]
        records.append((b"A-000", first + BLOCK - 1, 128))
        self.client.sendall(b"".join(struct.pack("<I5sIB", 0x3AE2710F, *record) for record in records))
        self.sample = first + BLOCK - 1


def block_of_spikes(first: int, driver: int, generator: random.Random) -> list[Spike]:
    spikes = {(first + generator.randrange(BLOCK), unit) for unit in range(UNITS) if generator.random() < 0.5}
    spikes |= {(sample + generator.randrange(55, 66), unit + 1) for sample, unit in sorted(spikes)
               if unit == driver and generator.random() < 0.5 and sample + 66 < first + BLOCK}
    return sorted(spikes)


def main(protocol: str) -> None:
    kinds = {"interface": Interface, "broadcaster": Broadcaster, "raw": RawBroadcaster, "intan": Intan, "stdin": Lines}
    rig = kinds[protocol]()
    say(rig.flags)
    rig.connect()
    generator = random.Random(1)
    acquisition = sample = count = 0
    for line in sys.stdin:
        command, *arguments = line.split()
        if command == "play":
            for _ in range(int(arguments[0]) * RATE // BLOCK):
                spikes = block_of_spikes(sample, acquisition, generator)
                rig.send(sample, spikes)
                sample, count = sample + BLOCK, count + len(spikes)
        elif command == "restart":
            acquisition, sample, count = acquisition + 1, 0, 0
            rig.restart()
        elif command == "hangup":
            rig.hang_up()
            rig.connect()
        say(count)


if __name__ == "__main__":
    main(sys.argv[1])
