import errno
import json
import os
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from interfaces.errors import InputError
from interfaces.runtime import recorder as recorder_module
from interfaces.runtime.health import RecorderState
from interfaces.runtime.recorder import Recorder, Tick
from interfaces.runtime.recording import Recording
from tests.interfaces.bus.samples import SAMPLES


def tick(number):
    message = {"topic": "landing", "version": 1, "time": number / 50, "risk": 1 / (number + 3)}
    return Tick(number, number / 50, SAMPLES, (number, 7), [message])


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def read(path):
    recording = Recording(path)
    return list(recording.ticks()), recording.warnings


@pytest.fixture(scope="module")
def three_chunks(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "flight.mcap"
    recorder = Recorder(path, "{}", seed=5)
    for number in range(3):
        recorder.record(tick(number))
        wait_for(lambda: len(read(path)[0]) > number)  # noqa: B023
    assert recorder.close()
    return path


def test_a_recording_reads_back_exactly(three_chunks):
    assert read(three_chunks) == ([tick(0), tick(1), tick(2)], [])
    assert Recording(three_chunks).header["seed"] == "5"


def test_other_tools_can_use_its_index(three_chunks):
    with three_chunks.open("rb") as file:
        found = make_reader(file, validate_crcs=True).iter_messages("landing", reverse=True)
        assert [json.loads(message.data)["risk"] for _, _, message in found] == [
            1 / 5,
            1 / 4,
            1 / 3,
        ]


@given(st.data())
def test_a_cut_or_a_changed_byte_never_yields_a_wrong_tick(three_chunks, data):
    content = bytearray(three_chunks.read_bytes())
    place = data.draw(st.integers(content.index(b"zstd"), len(content) - 1))
    if data.draw(st.booleans()):
        del content[place:]
    else:
        content[place] ^= data.draw(st.integers(1, 255))
    damaged = three_chunks.with_name("damaged.mcap")
    damaged.write_bytes(content)
    ticks, warnings = read(damaged)
    assert all(found == tick(found.number) for found in ticks)
    assert len(ticks) == 3 or warnings


def test_a_damaged_chunk_costs_only_itself(three_chunks, tmp_path):
    content = bytearray(three_chunks.read_bytes())
    content[content.index(b"zstd") + 100] ^= 0xFF
    (tmp_path / "damaged.mcap").write_bytes(content)
    ticks, warnings = read(tmp_path / "damaged.mcap")
    assert ticks == [tick(1), tick(2)]
    assert "1 damaged part" in warnings[0]


def test_foreign_and_newer_files_are_refused(tmp_path):
    for name, cause in [("robot", "not one that Minima recorded"), ("minima", "format '2'")]:
        writer = Writer(str(tmp_path / name))
        writer.start()
        writer.add_metadata(name, {"format": "2"})
        writer.finish()
        with pytest.raises(InputError, match=cause):
            Recording(tmp_path / name)


def test_an_earlier_recording_is_never_overwritten(tmp_path):
    earlier = tmp_path / "flight-0007.mcap"
    earlier.write_text("earlier")
    with pytest.raises(InputError, match="never overwritten"):
        Recorder(earlier, "{}", 0)
    recorder = Recorder(tmp_path, "{}", 0)
    recorder.close()
    assert recorder.path.name == "flight-0008.mcap"
    assert earlier.read_text() == "earlier"


def test_a_disk_that_fills_and_is_freed_loses_nothing(tmp_path, monkeypatch):
    recorder = Recorder(tmp_path, "{}", 0)
    real_write, room = os.write, [100]

    def write(file, data):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_write(file, data[: room.pop()])

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", write)
        recorder.record(tick(0))
        wait_for(lambda: recorder.state(time.monotonic()) is RecorderState.FAILED)
        recorder.record(tick(1))
    wait_for(lambda: recorder.state(time.monotonic()) is RecorderState.RECORDING)
    assert recorder.close()
    assert read(recorder.path) == ([tick(0), tick(1)], [])


def test_a_stuck_disk_costs_ticks_and_not_time_or_memory(tmp_path, monkeypatch):
    recorder = Recorder(tmp_path, "{}", 0)
    stuck, freed = threading.Event(), threading.Event()
    monkeypatch.setattr(recorder_module, "_MAX_QUEUED_TICKS", 10)
    monkeypatch.setattr(os, "fsync", lambda _: (stuck.set(), freed.wait()))
    assert stuck.wait(30)
    for number in range(25):
        recorder.record(tick(number))
    assert recorder.counters() == {"recorder_dropped_ticks": 15}
    assert recorder.state(time.monotonic() + 1) is RecorderState.BEHIND
    freed.set()
    assert recorder.close()
    assert len(read(recorder.path)[0]) == 10
