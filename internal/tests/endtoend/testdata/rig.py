"""A stand-in for a rig, on free loopback ports: rig.py PROTOCOL FOLDER.

It prints the flags that a bridge needs on standard error, and then obeys lines
of standard input, answering each with the number of spikes in this acquisition:

    play SECONDS   send so much more of the acquisition, at full speed
    stimulate      from now on pulse TTL line 1, which drives units 3, 4 and 5
    restart        begin a new acquisition at sample 0
    hangup         close the connection and wait for the bridge to come back

In acquisition N, counted from 0, unit N drives unit N + 1 after 2 ms.
"""
import array
import json
import os
import random
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

RATE = 30000
BLOCK = 1000
UNITS = 6
PULSE = 30  # samples

Spike = tuple[int, int]  # sample number, unit


def say(text: object) -> None:
    print(text, file=sys.stderr, flush=True)


def await_read(protocol: str, port: int) -> None:
    """Keeps a stand-in at full speed from outrunning the bridge as no rig could."""
    table = f"/proc/net/{protocol}"
    if not os.path.exists(table):
        time.sleep(0.05)
        return
    while True:
        with open(table) as sockets:
            rows = [line.split() for line in sockets if f"0100007F:{port:04X} " in line]
        if all(row[4] == "00000000:00000000" for row in rows):
            return
        time.sleep(0.001)


class Lines:
    """An online sorter that prints to a pipe."""

    flags = ""

    def connect(self) -> None:
        print("time_s,unit")

    def hang_up(self) -> None:
        pass

    def restart(self) -> None:
        pass

    def pulse(self, sample: int) -> None:
        """Comes before the block that the pulse is in."""

    def flush(self) -> None:
        pass

    def send(self, first: int, spikes: list[Spike]) -> None:
        for sample, unit in spikes:
            print(f"{sample / RATE:.6f},{unit}", flush=True)


class LiveSpikeSorter(Lines):
    """Its batches overlap by 122 samples, and its writes here end in the middle of lines."""

    def __init__(self) -> None:
        self.path = os.path.join(sys.argv[2], "spikeOutput.txt")
        self.flags = f"{self.path} --sample-rate {RATE}"
        self.unwritten = b""
        self.overlap: list[Spike] = []

    def connect(self) -> None:
        pass

    def restart(self) -> None:
        os.truncate(self.path, 0)
        self.overlap = []

    def write(self, size: int) -> None:
        with open(self.path, "ab") as file:
            file.write(self.unwritten[:size])
        self.unwritten = self.unwritten[size:]

    def flush(self) -> None:
        self.write(len(self.unwritten))

    def send(self, first: int, spikes: list[Spike]) -> None:
        self.unwritten += b"".join(b"%d,%d,11.25,1.5e+03\r\n" % spike for spike in self.overlap + spikes)
        self.overlap = [spike for spike in spikes if spike[0] >= first + BLOCK - 122]
        self.write(max(0, len(self.unwritten) - first // BLOCK % 23))
        if first % (5 * RATE) == 20 * BLOCK:
            time.sleep(0.05)


class Blackrock(Lines):
    """An NSP or a Gemini hub. It fails if the bridge sends it anything."""

    def __init__(self, header: str, gemini: bool = False) -> None:
        self.header, self.gemini = struct.Struct(header), gemini
        self.origin = 1_780_000_000 * 10**9 if gemini else 0
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            self.address = free.getsockname()
        self.flags = f"--address 127.0.0.1:{self.address[1]}"
        self.sample = self.sent = self.monitors = 0
        self.pulses: list[tuple[int, int, int, bytes]] = []

    def packet(self, sample: int, channel: int, kind: int, body: bytes) -> bytes:
        self.sent += 1
        if (channel, kind) == (0x8000, 1):
            self.monitors += 1
            body = struct.pack("<II", self.sent, self.monitors)[:8 if self.gemini else 4]
            self.sent = 0
        stamp = self.origin + (sample * 10**9 // RATE if self.gemini else sample)
        return self.header.pack(stamp, channel, kind, len(body) // 4) + body

    def connect(self) -> None:
        pass

    def restart(self) -> None:
        if self.gemini:  # its clock never goes back
            for level in (30, 50):
                state = struct.pack("<6I", RATE, 48, 10, 0, level, 0)
                self.socket.sendto(self.packet(self.sample, 0x8000, 0x12, state), self.address)
            self.origin += (self.sample + RATE) * 10**9 // RATE

    def pulse(self, sample: int) -> None:
        self.pulses = [(sample + PULSE * (1 - high), 279, 0, struct.pack("<III", high, 1, 1)) for high in (1, 0)]

    def flush(self) -> None:
        await_read("udp", self.address[1])
        self.socket.setblocking(False)
        try:
            sys.exit(f"the bridge sent {self.socket.recv(100)!r}")
        except BlockingIOError:
            self.socket.setblocking(True)

    def send(self, first: int, spikes: list[Spike]) -> None:
        waveform = struct.pack("<3f2h48h", 1.5, -2.5, 0, 200, -300, *range(-24, 24))
        packets = [(sample, 1 + unit // 2, unit % 2, waveform) for sample, unit in spikes] + self.pulses
        packets += [(first, 1, 255, waveform), (first, 0, 1, struct.pack("<4h", 1, -2, 3, -4))]
        beats = range(first + -first % 300, first + BLOCK, 300)
        packets += [(sample, 0x8000, kind, b"") for sample in beats for kind in (0, 1)]
        self.socket.sendto(b"".join(self.packet(*packet) for packet in sorted(packets)), self.address)
        self.sample, self.pulses = first + BLOCK, []
        if first % RATE == 0:
            self.flush()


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

    def pulse(self, sample: int) -> None:
        for high in (1, 0):
            event = {"stream": "probe", "source_node": 100, "type": 3, "sample_num": sample + PULSE * (1 - high)}
            header = {"type": "event", "content": event, "data_size": 10}
            self.publish(b"EVENT", header, struct.pack("<BBQ", 0, high, high))

    def send(self, first: int, spikes: list[Spike]) -> None:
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

    def pulse(self, sample: int) -> None:
        for high in (True, False):
            self.publish(0, {"event_type": "ttl", "channel_name": "TTL", "line": 0, "state": high,
                             "sample_number": sample if high else sample + PULSE})


class RawBroadcaster(ZeroMQ):
    def __init__(self) -> None:
        super().__init__()
        self.flags += f" --sample-rate {RATE}"

    def send_spike(self, sample: int, electrode: int, sorted_id: int) -> None:
        spike = struct.pack("<BBHHHqdH", 2, 3, 104, 10001, electrode, sample, -1.0, sorted_id)
        self.socket.send_multipart([struct.pack("<H", 1), spike + bytes(4 * 4 + 4 * 4 * 40)])


class Trodes(ZeroMQ):
    """The server announces a directory, which gives the port of the spikes."""

    def __init__(self) -> None:
        import msgpack
        import zmq

        super().__init__()
        self.pack = msgpack.packb
        context = zmq.Context()
        server, directory = context.socket(zmq.PUB), context.socket(zmq.REP)
        port, directory_port = (each.bind_to_random_port("tcp://127.0.0.1") for each in (server, directory))
        self.flags = f"--address 127.0.0.1:{port} --sample-rate {RATE}"

        def serve() -> None:
            while True:
                server.send(self.pack({"replyEndpoint": f"tcp://127.0.0.1:{directory_port}"}))
                if directory.poll(20):
                    question = msgpack.unpackb(directory.recv())
                    known = question == {"tag": "get", "name": "source.spikes", "endpoint": ""}
                    directory.send(self.pack(self.address if known else ""))

        threading.Thread(target=serve, daemon=True).start()

    def hang_up(self) -> None:
        self.context.destroy(linger=-1)
        self.bind("tcp://127.0.0.1:*")

    def send_spike(self, sample: int, electrode: int, sorted_id: int) -> None:
        self.socket.send(self.pack({"localTimestamp": sample, "nTrodeId": electrode + 1, "cluster": sorted_id,
                                    "systemTimestamp": time.time_ns()}))


class DataPort:
    """One of RHX's. It listens only on command, and for one client."""

    def __init__(self) -> None:
        self.number = 0
        self.opened = threading.Event()
        self.reserve()

    def reserve(self) -> None:
        self.status = "Disconnected"
        self.server = socket.socket()
        self.server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.server.bind(("127.0.0.1", self.number))
        self.number = self.server.getsockname()[1]

    def open(self) -> str:
        if self.status == "Disconnected":
            self.status = "Pending"
            self.server.listen()
            self.opened.set()
        return ""

    def accept(self) -> None:
        self.opened.wait()
        with self.server:
            self.client, _ = self.server.accept()
        self.status = "Connected"
        self.opened.clear()


class Intan(Lines):
    """RHX, whose commands depend on its version."""

    def __init__(self, version: str, digital: bool = False) -> None:
        self.version, self.digital = version, digital
        self.sample = self.frames = 0
        self.high: list[int] = []
        self.enabled = False
        self.spikes, self.waveforms = DataPort(), DataPort()
        commands = socket.create_server(("127.0.0.1", 0))
        self.flags = f"--address 127.0.0.1:{self.spikes.number} --command-port {commands.getsockname()[1]}"
        if digital:
            self.flags += f" --ttl 1 --waveform-port {self.waveforms.number}"
        threading.Thread(target=self.obey, args=(commands,), daemon=True).start()

    def answer(self, command: str) -> str:
        for name, port in (("spike", self.spikes), ("waveform", self.waveforms)):
            if self.version < "3.5" and command == f"execute connecttcp{name}dataoutput":
                return port.open()
            if self.version >= "3.5" and command == f"set tcp{name}datasocket.status pending":
                return port.open()
            if self.version >= "3.5" and command == f"get tcp{name}datasocket.status":
                return f"Return: TCP{name.title()}DataSocket.Status {port.status}"
        if command == "set digital-in-01.tcpdataoutputenabled true":
            self.enabled = True
            return ""
        if self.version >= "3.2" and command == "get currenttimestamp":
            return f"Return: {self.sample}"
        answers = {"get sampleratehertz": f"Return: SampleRateHertz {RATE}", "get runmode": "Return: RunMode Run",
                   "get version": f"Return: Version {self.version}"}
        return answers.get(command, "Unrecognized " + ("action" if command.startswith("execute") else "parameter"))

    def obey(self, commands: socket.socket) -> None:
        with commands:
            client, _ = commands.accept()
        while text := client.recv(1024).decode().lower():
            for command in filter(None, text.split(";")):
                client.sendall(self.answer(command).encode())

    def connect(self) -> None:
        self.spikes.accept()
        if self.digital and self.waveforms.status != "Connected":
            self.waveforms.accept()

    def hang_up(self) -> None:
        self.spikes.reserve()
        self.spikes.client.close()

    def restart(self) -> None:
        self.frames = 0

    def pulse(self, sample: int) -> None:
        self.high = list(range(sample, sample + PULSE))

    def send_frames(self, until: int) -> None:
        while self.frames + 128 <= until:
            frames, numbers = bytearray(6 * 128), array.array("I", range(self.frames, self.frames + 128)).tobytes()
            for byte in range(4):
                frames[byte::6] = numbers[byte::4]
            while self.high and self.high[0] < self.frames + 128:
                frames[6 * (self.high.pop(0) - self.frames) + 4] = 1
            self.waveforms.client.sendall(struct.pack("<I", 0x2EF07A08) + frames)
            self.frames += 128

    def send(self, first: int, spikes: list[Spike]) -> None:
        if self.enabled:
            pulsed = bool(self.high)
            self.send_frames(first + BLOCK)
            if pulsed:
                await_read("tcp", self.waveforms.number)
        records = [(f"A-{unit:03}".encode(), sample, 1) for sample, unit in spikes]
        records.append((b"A-000", first + BLOCK - 1, 128))
        self.spikes.client.sendall(b"".join(struct.pack("<I5sIB", 0x3AE2710F, *record) for record in records))
        self.sample = first + BLOCK - 1


KINDS: dict[str, Callable[[], Lines]] = {
    "stdin": Lines, "lss": LiveSpikeSorter, "trodes": Trodes,
    "interface": Interface, "broadcaster": Broadcaster, "raw": RawBroadcaster,
    "rhx3.1": lambda: Intan("3.1.0"), "rhx3.4": lambda: Intan("3.4.0"), "rhx3.5": lambda: Intan("3.5.0"),
    "rhx3.5-ttl": lambda: Intan("3.5.0", digital=True),
    "nsp3.11": lambda: Blackrock("<IHBB"), "nsp4.0": lambda: Blackrock("<QHBH3x"),
    "nsp4.1": lambda: Blackrock("<QHHH2x"),
    "gemini4.0": lambda: Blackrock("<QHBH3x", gemini=True), "gemini4.2": lambda: Blackrock("<QHHH2x", gemini=True),
}


def responses(pulse: int, generator: random.Random) -> set[Spike]:
    """Each of three units answers at its own latency, with 0.5 ms of jitter."""
    return {(pulse + round(generator.gauss(latency, 0.5) * RATE / 1000), unit)
            for unit, latency in ((3, 8), (4, 10), (5, 12.5)) if generator.random() < 0.8}


def block_of_spikes(first: int, driver: int, generator: random.Random) -> list[Spike]:
    spikes = {(first + generator.randrange(BLOCK), unit) for unit in range(UNITS) if generator.random() < 0.5}
    spikes |= {(sample + generator.randrange(55, 66), unit + 1) for sample, unit in sorted(spikes)
               if unit == driver and generator.random() < 0.5 and sample + 66 < first + BLOCK}
    return sorted(spikes)


def main(protocol: str) -> None:
    rig = KINDS[protocol]()
    say(rig.flags)
    rig.connect()
    generator = random.Random(1)
    acquisition = sample = count = 0
    stimulating = False
    for line in sys.stdin:
        command, *arguments = line.split()
        if command == "play":
            for _ in range(int(arguments[0]) * RATE // BLOCK):
                spikes = block_of_spikes(sample, acquisition, generator)
                if stimulating and generator.random() < 0.1:
                    pulse = sample + generator.randrange(BLOCK // 2)
                    rig.pulse(pulse)
                    spikes = sorted(responses(pulse, generator).union(spikes))
                rig.send(sample, spikes)
                sample, count = sample + BLOCK, count + len(spikes)
            rig.flush()
        elif command == "stimulate":
            stimulating = True
        elif command == "restart":
            acquisition, sample, count = acquisition + 1, 0, 0
            rig.restart()
        elif command == "hangup":
            rig.hang_up()
            rig.connect()
        say(count)


if __name__ == "__main__":
    main(sys.argv[1])
