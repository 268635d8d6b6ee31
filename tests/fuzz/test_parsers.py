"""Our parsers on damaged input: each reads, skips or refuses, and never crashes or hangs."""

import contextlib
import gzip
import json
import socket
from collections import Counter, defaultdict

import pytest
from mcap.writer import Writer

from avionics.inputs import RadarDetection, RadarScan
from interfaces.bus import MessageError, decode_input, encode_input
from interfaces.bus.codec import input_to_map
from interfaces.bus.messages import pack
from interfaces.errors import InputError
from interfaces.logs import read_log, read_mission
from interfaces.mavlink import RADAR_PAYLOAD_TYPE, AutopilotLink, LinkSettings, radar_payloads
from interfaces.mavlink.frames import FrameParser, FrameWriter
from interfaces.mavlink.messages import BY_ID
from interfaces.mavlink.radar import ScanAssembler
from interfaces.mavlink.signing import Signing
from interfaces.runtime.recording import Recording
from tests.fuzz.mutation import framed, fuzz, mutated
from tests.interfaces.bus.samples import SAMPLES

pytestmark = pytest.mark.validate

SCAN = RadarScan(0.0, tuple(RadarDetection(500.0 + n, 0.1, 0.0, -20.0) for n in range(17)))
# Of each log, enough to get past its definitions and into its data.
LOGS = {
    "tlog": {"sitl/arduplane_01_calm.tlog.gz": 30_000, "public/copter_real_mavlink1.tlog": 20_000},
    "bin": {"sitl/arduplane_09_dataflash.bin.gz": 200_000, "public/copter_real_v33.bin": 40_000},
    "daa": {"daidalus/scenarios/C0_0_120.daa": 4_000},
    "log": {"public/copter_real_v31_text.log": 25_000},
    "ulg": {"sitl/px4_flight.ulg.gz": 300_000, "public/px4_copter_appended_nogps.ulg": 100_000},
}


def start_of(path, size):
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        return file.read(size)


def frames_by_kind(path):
    """The MAVLink 2 frames of a sound, unsigned tlog, of the kinds that Minima reads."""
    log, at, kinds = start_of(path, -1), 8, defaultdict(list)
    while at + 12 < len(log):
        version_2 = log[at] == 0xFD
        frame = log[at : at + log[at + 1] + (12 if version_2 else 8)]
        if version_2 and (kind := int.from_bytes(frame[7:10], "little")) in BY_ID:
            kinds[kind].append(frame)
        at += len(frame) + 8
    return kinds


def with_mutated_payload(rng, frame):
    """Its checksum is mended, so that the damage gets past the framing."""
    return framed(frame[:10], mutated(rng, frame[10:-2])[:255])


def tunnel_frames(writer):
    fields = {"payload_type": RADAR_PAYLOAD_TYPE}
    return [
        writer.frame("TUNNEL", payload_length=len(payload), payload=payload, **fields)
        for payload in radar_payloads(SCAN, 1)
    ]


def test_bus_codec():
    payloads = [encode_input(sample) for sample in SAMPLES]
    fuzz("bus", lambda rng: decode_input(mutated(rng, rng.choice(payloads))), MessageError)


def test_mavlink_framing():
    key = bytes(32)
    writers = (FrameWriter(1, 1), FrameWriter(1, 1, Signing(key)))
    stream = b"".join(f for w in writers for f in [w.frame("HEARTBEAT"), *tunnel_frames(w)] * 2)

    def attempt(rng):
        parser = FrameParser(Counter(), rng.choice((None, Signing(key))))
        data, step = mutated(rng, stream), rng.choice((7, 100, 4096))
        for at in range(0, len(data), step):
            parser.feed(data[at : at + step])
            assert len(parser.pending) <= 280  # the longest frame

    fuzz("MAVLink framing", attempt)


def test_tunnel_payload():
    payloads = radar_payloads(SCAN, 1)

    def attempt(rng):
        assembler = ScanAssembler(Counter())
        for payload in payloads * 2:
            scan = assembler.add(0.0, mutated(rng, payload) if rng.random() < 0.4 else payload)
            assert scan is None or all(0 < d.range < float("inf") for d in scan.detections)

    fuzz("TUNNEL", attempt)


def test_mavlink_messages_on_a_live_link(shared):
    names = ("arduplane_05_adsb_traffic", "px4_traffic")
    flights = [frames_by_kind(shared / f"data/sitl/{name}.tlog.gz") for name in names]
    tunnel = tunnel_frames(FrameWriter(1, 1))

    def attempt(rng):
        kinds = rng.choice(flights)
        runs = [[frame for frame in kinds[0] if frame[5:7] == b"\1\1"][:1], tunnel]
        for frames in rng.choices(list(kinds.values()), k=20):
            first = rng.randrange(len(frames))
            runs.append(frames[first : first + rng.choice((1, 3, 12))])
        with socket.socket(type=socket.SOCK_DGRAM) as autopilot:
            autopilot.bind(("127.0.0.1", 0))
            url = f"udpout:127.0.0.1:{autopilot.getsockname()[1]}"
            link = AutopilotLink(url, LinkSettings(), command_go_around=True)
            with contextlib.closing(link):
                link.poll(0.0)
                _, address = autopilot.recvfrom(1024)
                for tick, run in enumerate(runs):
                    damaged = (
                        with_mutated_payload(rng, f) if rng.random() < 0.3 else f for f in run
                    )
                    autopilot.sendto(b"".join(damaged), address)
                    link.poll(tick / 10)

    fuzz("MAVLink messages", attempt)


def test_recording(tmp_path):
    path = tmp_path / "case.mcap"
    inputs = [input_to_map(sample) for sample in SAMPLES]
    tick = pack({"time": 1.0, "inputs": inputs, "assessment": [1, 2]})
    message = json.dumps({"topic": "landing", "version": 1, "time": 1.0}).encode()

    def attempt(rng):
        inside = rng.random() < 0.5  # or outside the checksums
        writer = Writer(str(path), chunk_size=1000)
        writer.start()
        writer.add_metadata("minima", {"format": "1"})
        channels = [writer.register_channel(topic, "", 0) for topic in ("tick", "landing")]
        for number in range(3):
            for channel, data in ((channels[1], message), (channels[0], tick)):
                writer.add_message(channel, 0, mutated(rng, data) if inside else data, 0, number)
        writer.finish()
        if not inside:
            path.write_bytes(mutated(rng, path.read_bytes()))
        list(Recording(path).ticks())

    fuzz("recording", attempt, InputError)


@pytest.mark.parametrize("kind", LOGS)
def test_log(kind, shared, tmp_path):
    logs = [start_of(shared / "data" / name, size) for name, size in LOGS[kind].items()]
    assert all(_read(tmp_path / "sound", log) for log in logs), "a seed holds no inputs"

    def attempt(rng):
        data = mutated(rng, rng.choice(logs))
        if rng.random() < 0.1:
            data = mutated(rng, gzip.compress(data, 1, mtime=0))
        _read(tmp_path / "case", data)

    fuzz(f".{kind}", attempt, InputError)


@pytest.mark.parametrize("kind", ["waypoints", "plan"])
def test_mission(kind, shared, tmp_path):
    missions = [path.read_bytes() for path in sorted(shared.glob(f"data/*/*.{kind}"))]

    def attempt(rng):
        (tmp_path / "case").write_bytes(mutated(rng, rng.choice(missions)))
        read_mission(tmp_path / "case")

    fuzz(f".{kind}", attempt, InputError)


def _read(path, data):
    path.write_bytes(data)
    return sum(1 for _ in read_log(path))
