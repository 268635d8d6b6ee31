import gzip
import math
import os
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.inputs import Attitude
from interfaces.errors import InputError
from interfaces.logs import read_log
from tests.interfaces.logs import samples
from tests.interfaces.logs.samples import START, tlog_records
from tests.interfaces.mavlink.peer import heartbeat

FORMATS = [samples.tlog, samples.dataflash, samples.dataflash_text, samples.ulog]
each_format = pytest.mark.parametrize("make", FORMATS)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "flight"

    def read(content):
        path.write_bytes(content)
        log = read_log(path)
        return log, [(arrival, item) for arrival, item in log if isinstance(item, Attitude)]

    return read


@each_format
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_format_is_known_by_content(read, make, pack):
    log, attitudes = read(pack(make()))
    assert (len(attitudes), log.warnings, log.progress) == (100, [], 1.0)
    assert attitudes[-1][0] - attitudes[0][0] == pytest.approx(9.9)


@pytest.mark.parametrize(
    "content",
    [
        samples.dataflash(),
        samples.dataflash_text(),
        samples.dataflash_text().decode().encode("utf-16"),
    ],
    ids=["binary", "text", "UTF-16"],
)
def test_dataflash_units(read, content):
    time, attitude = read(content)[1][0]
    angles = [math.degrees(angle) for angle in (attitude.roll, attitude.pitch, attitude.heading)]
    assert (time, angles) == (50.0, pytest.approx([10, -5, -90]))


@each_format
def test_truncation_costs_the_last_record(read, make):
    log, attitudes = read(make()[:-5])
    assert (len(attitudes), log.warnings) == (99, ["the log ends in the middle of a record"])


@each_format
def test_a_cut_gzip_file_is_read_as_far_as_it_goes(read, make):
    packed = gzip.compress(make(2000))
    log, attitudes = read(packed[: len(packed) // 2])
    assert 700 < len(attitudes) < 1300
    assert "cut short" in log.warnings[0]


@each_format
@given(position=st.integers(400, 1400), length=st.integers(0, 30), junk=st.binary(max_size=30))
def test_damage_costs_only_its_neighbourhood(read, make, position, length, junk):
    content = make()
    _, attitudes = read(content[:position] + junk + content[position + length :])
    arrivals = [arrival for arrival, _ in attitudes]
    assert len(attitudes) >= 95
    assert arrivals == sorted(arrivals)
    assert arrivals[-1] - arrivals[0] == pytest.approx(9.9)


@each_format
@given(edits=st.lists(st.tuples(st.integers(0, 250), st.integers(0, 255)), max_size=6))
def test_damaged_descriptions_give_finite_inputs_or_a_plain_error(read, make, edits):
    content = bytearray(make(20))
    for position, value in edits:
        content[position] = value
    try:
        _, attitudes = read(content)
    except InputError:
        return
    assert all(math.isfinite(arrival + item.roll + item.heading) for arrival, item in attitudes)


@each_format
def test_memory_does_not_grow_with_the_log(tmp_path, make):
    def peak(copies):
        content = make(300)
        tail = content[len(make(0)) :]
        (tmp_path / "log").write_bytes(content + tail * copies)
        log = read_log(tmp_path / "log")
        tracemalloc.start()
        assert sum(1 for _ in log) >= 250 * copies
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(36) < 1.2 * peak(12)


@pytest.mark.parametrize(
    ("start", "boot", "lost", "words"),
    [
        (START - 500, 60.0, 0, "steps back 509.9 s"),
        (START + 500, 60.0, 0, "nothing was logged for 490.1 s"),
        (START + 10, 1.0, 6, "reboot"),
    ],
)
def test_clock_jumps_and_reboots_cost_moments(read, start, boot, lost, words):
    log, attitudes = read(b"".join(tlog_records() + tlog_records(start=start, boot=boot)))
    assert len(attitudes) >= 200 - lost
    assert all(0 <= arrival - item.time < 0.01 for arrival, item in attitudes)
    assert [arrival for arrival, _ in attitudes] == sorted(arrival for arrival, _ in attitudes)
    assert words in log.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "no data"), (b"time,x\n1,2\n", "not a .tlog"), (b"\x1f\x8bxx", "no data")],
)
def test_what_is_not_a_log_is_named(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_lost_link_and_other_vehicles_are_told(read):
    others = [samples.tlog_record(START + 10 + step, heartbeat((2, 1))) for step in range(30)]
    log, _ = read(samples.tlog() + b"".join(others))
    assert "followed system 1 and ignored [2]" in log.warnings[0]
    assert "not heard in the last 30 s" in log.warnings[1]


def test_a_path_is_only_ever_read(tmp_path):
    program = tmp_path / "bin" / "flight.elf"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\n")
    program.chmod(0o755)
    os.mkfifo(tmp_path / "pipe")
    for path in (program, tmp_path / "pipe", tmp_path, tmp_path / "absent.tlog"):
        with pytest.raises(InputError, match=f"cannot read {path}"):
            read_log(path)
    assert not (tmp_path / "ran").exists()
