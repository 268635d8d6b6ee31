"""Whatever the readers make of a damaged log is in order and finite, and errors name the file."""

import math
import random
import struct
import time
from dataclasses import astuple

import pytest

from interfaces.errors import InputError
from interfaces.logs import read_log, read_mission
from interfaces.logs.source import Source
from interfaces.mavlink.frames import FrameWriter
from interfaces.mavlink.messages import BY_NAME
from interfaces.mavlink.mission import Firmware
from interfaces.mavlink.vehicle import Vehicle
from tests.fuzz.mutation import SECONDS
from tests.interfaces.logs.samples import START, tlog_record
from tests.interfaces.logs.test_missions import PATTERN, PLAN, WAYPOINTS, plan
from tests.interfaces.mavlink.peer import heartbeat
from tests.interfaces.mavlink.test_telemetry import numbers

pytestmark = pytest.mark.validate

HANG = 5.0  # s of CPU for one case
WORDS = [bytes(4), b"\xff" * 8, b"nan", b"-1", b"1e999", b",", b"\n", b"[9999]", b"\x15\0", b"\x19"]
WORDS += [struct.pack(code, x) for code in "fd" for x in (math.nan, math.inf, 1e38, -1.0)]


def mutated(chance, content):
    content = bytearray(content)
    for _ in range(chance.choice([1, 3, 30, 300][: 2 if len(content) < 2000 else 4])):
        start, source = (chance.randrange(len(content) + 1) for _ in range(2))
        new = chance.choice(
            [chance.randbytes(1), chance.choice(WORDS), content[source : source + 40]]
        )
        content[start : start + chance.choice([len(new)] * 4 + [0, 20])] = new
    return content


def fuzz(path, make, use):
    chance, cases = random.Random(0), 0
    end = time.process_time() + SECONDS
    while (start := time.process_time()) < end:
        path.write_bytes(make(chance))
        try:
            use(path)
        except InputError as error:
            assert str(path) in str(error)  # noqa: PT017
        assert time.process_time() - start < HANG
        cases += 1
    print(f"{cases} cases")


def replay(path):
    previous = -math.inf
    for arrival, item in read_log(path):
        assert previous <= arrival < math.inf
        assert item.time <= arrival
        assert all(map(math.isfinite, numbers(astuple(item))))
        previous = arrival


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("sitl/arduplane_05_adsb_traffic.tlog.gz", 30_000),
        ("sitl/arduplane_09_dataflash.bin.gz", 150_000),
        ("sitl/px4_flight.ulg.gz", 200_000),
        ("public/copter_real_v31_text.log", 30_000),
    ],
    ids=["tlog", "bin", "ulg", "log"],
)
def test_logs(shared, tmp_path, name, size):
    content = Source(shared / "data" / name).head(size)
    fuzz(tmp_path / "log", lambda chance: mutated(chance, content), replay)


def test_messages_with_good_checksums(tmp_path):
    def make(chance):
        writer, records = FrameWriter(1, 1), [tlog_record(START, heartbeat())]
        for step in range(200):
            layout = BY_NAME[chance.choice(sorted(BY_NAME))]
            words = [
                chance.choice([*WORDS, bytes(8), b"\1\0", chance.randbytes(4)]) for _ in range(20)
            ]
            fields = layout.unpack(b"".join(words))._asdict()
            records.append(tlog_record(START + step / 50, writer.frame(layout.name, **fields)))
        return b"".join(records)

    fuzz(tmp_path / "log", make, replay)


def test_missions(tmp_path):
    def fly(path):
        vehicle = Vehicle(read_mission(path))
        vehicle.set_home(500.0)
        for firmware in Firmware:
            vehicle.identify(firmware, fixed_wing=True)
            assert all(map(math.isfinite, numbers(tuple(map(astuple, vehicle.plan(0.0))))))

    texts = [text.encode() for text in (WAYPOINTS, PLAN, plan(PATTERN))]
    fuzz(tmp_path / "mission", lambda chance: mutated(chance, chance.choice(texts)), fly)
