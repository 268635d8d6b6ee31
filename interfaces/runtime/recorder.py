"""The flight recorder. The loop only queues; a thread encodes and waits for the disk."""

import contextlib
import hashlib
import io
import json
import os
import platform
import re
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mcap.writer import Writer

import avionics
from avionics.inputs import Input
from interfaces.bus.codec import input_to_map
from interfaces.bus.messages import Message, pack
from interfaces.errors import InputError
from interfaces.runtime.health import RecorderState

FORMAT_VERSION = 1
HEADER_NAME = "minima"
TICK_CHANNEL = 1  # registered first, so a reader knows it even if the first chunk is lost

_FLUSH_PERIOD = 0.4  # leaves the disk 0.6 s, of the second that a power cut may cost
_BEHIND_AFTER = 1.0
_MAX_QUEUED_TICKS = 1500
_MAX_QUEUED_INPUTS = 50_000
_MAX_UNWRITTEN_BYTES = 8 * 1024 * 1024
_CLOSE_TIMEOUT = 3.0


@dataclass(frozen=True, slots=True)
class Tick:
    """One step of the processor: all that went in, and all that came out."""

    number: int  # consecutive, so that a gap shows
    time: float
    inputs: Sequence[Input]
    assessment: tuple[int, int] | None  # its cycle, and the batches it finished
    messages: Sequence[Message]


def software() -> dict[str, str]:
    """What an exact replay depends on, besides the recording."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    source = hashlib.sha256()  # two checkouts of one version can differ
    for path in sorted(Path(avionics.__file__).parent.rglob("*.py")):
        source.update(path.read_bytes())
    return {
        "software": version("minima-avionics"),
        "source": source.hexdigest()[:12],
        "machine": platform.machine(),
        **packages,
    }


class Recorder:
    def __init__(self, target: Path, profile_json: str, seed: int) -> None:
        """`target` is a file that does not exist yet, or a folder to put a numbered one in."""
        header = {
            "format": str(FORMAT_VERSION),
            "profile": profile_json,
            "seed": str(seed),
            "started": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "started_monotonic": repr(time.monotonic()),
            **software(),
        }
        self.path, self._file = _create(target)
        self._encoder = _Encoder(header)
        self._queue: deque[Tick] = deque()
        self._inputs_queued = self._inputs_taken = 0  # each is written by one thread only
        self._dropped = 0
        self._failed = False
        self._last_saved = time.monotonic()
        self._wake = threading.Event()
        self._closing = False
        self._save()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def record(self, tick: Tick) -> None:
        inputs_waiting = self._inputs_queued - self._inputs_taken
        if len(self._queue) >= _MAX_QUEUED_TICKS or inputs_waiting >= _MAX_QUEUED_INPUTS:
            self._dropped += 1
            return
        self._inputs_queued += len(tick.inputs)
        self._queue.append(tick)
        self._wake.set()  # so that the thread works while the loop sleeps

    def state(self, now: float) -> RecorderState:
        if self._failed or not self._thread.is_alive():
            return RecorderState.FAILED
        behind = now - self._last_saved > _BEHIND_AFTER
        return RecorderState.BEHIND if behind else RecorderState.RECORDING

    def counters(self) -> dict[str, int]:
        return {"recorder_dropped_ticks": self._dropped}

    def close(self) -> bool:
        """False if the disk did not take the end of the recording in time."""
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSE_TIMEOUT)
        return not (self._thread.is_alive() or self._failed)

    def _work(self) -> None:
        next_save = time.monotonic() + _FLUSH_PERIOD
        while not self._closing:
            self._wake.wait(_FLUSH_PERIOD)
            self._wake.clear()
            self._encode_queued()
            if time.monotonic() >= next_save:
                next_save = time.monotonic() + _FLUSH_PERIOD
                self._save()
        self._encode_queued()
        self._encoder.finish()
        self._save()
        os.close(self._file)

    def _encode_queued(self) -> None:
        while self._queue and len(self._encoder.unwritten) < _MAX_UNWRITTEN_BYTES:
            tick = self._queue.popleft()
            self._inputs_taken += len(tick.inputs)
            self._encoder.add(tick)

    def _save(self) -> None:
        """What a full disk refuses is kept and offered again, so the file stays one stream."""
        self._encoder.end_chunk()
        unwritten = self._encoder.unwritten
        try:
            while unwritten:
                del unwritten[: os.write(self._file, unwritten)]
            os.fsync(self._file)
        except OSError:
            self._failed = True
        else:
            self._failed, self._last_saved = False, time.monotonic()


class _Sink(io.BufferedIOBase):
    def __init__(self) -> None:
        self.unwritten = bytearray()
        self._position = 0

    def write(self, data: Any) -> int:
        self.unwritten += data
        self._position += len(data)
        return len(data)

    def tell(self) -> int:
        return self._position


class _Encoder:
    """Ticks in, the bytes of an MCAP file out."""

    def __init__(self, header: dict[str, str]) -> None:
        sink: Any = _Sink()
        self.unwritten: bytearray = sink.unwritten
        self._writer = Writer(sink)
        self._writer.start()
        self._writer.add_metadata(HEADER_NAME, header)
        self._channels = {"tick": self._writer.register_channel("tick", "msgpack", 0)}
        self._schema = self._writer.register_schema("minima", "jsonschema", b'{"type":"object"}')

    def add(self, tick: Tick) -> None:
        # The tick follows its messages, so that a reader who has it has them too.
        for message in tick.messages:
            self._add(message["topic"], tick, json.dumps(message, separators=(",", ":")).encode())
        inputs = [input_to_map(sample) for sample in tick.inputs]
        fields = {"time": tick.time, "inputs": inputs, "assessment": tick.assessment}
        self._add("tick", tick, pack(fields))

    def end_chunk(self) -> None:
        self._writer.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]

    def _add(self, topic: str, tick: Tick, data: bytes) -> None:
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(topic, "json", self._schema)
        nanoseconds = round(tick.time * 1e9)
        self._writer.add_message(self._channels[topic], nanoseconds, data, nanoseconds, tick.number)


def _create(target: Path) -> tuple[Path, int]:
    try:
        path = _next_in(target) if target.is_dir() else target
        file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
    except FileExistsError:
        raise InputError(
            f"{target}: exists, and a recording is never overwritten; name a new file, or a folder"
        ) from None
    except OSError as error:
        raise InputError(f"{target}: cannot record there: {error.strerror}") from None
    _save_name(path)
    return path, file


def _next_in(folder: Path) -> Path:
    """Numbered, not dated: a computer without a battery boots with the wrong date."""
    matches = (re.fullmatch(r"flight-(\d+)\.mcap", path.name) for path in folder.iterdir())
    last = max((int(match[1]) for match in matches if match), default=0)
    return folder / f"flight-{last + 1:04d}.mcap"


def _save_name(path: Path) -> None:
    """Until its folder is synced, a power cut can lose a new file altogether."""
    try:
        folder = os.open(path.parent, os.O_RDONLY)
    except OSError:
        return
    with contextlib.suppress(OSError):  # not every file system syncs a folder
        os.fsync(folder)
    os.close(folder)
