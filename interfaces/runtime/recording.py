"""Reading a flight recording, which may have been cut short or damaged."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import zstandard
from mcap import records
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC

from interfaces.bus.codec import input_from_map
from interfaces.bus.messages import Message, check_message, unpack
from interfaces.errors import InputError
from interfaces.runtime.recorder import FORMAT_VERSION, HEADER_NAME, TICK_CHANNEL, Tick

_MAX_RECORD_BYTES = 16 * 1024 * 1024


def is_recording(path: Path) -> bool:
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            return file.read(len(MCAP0_MAGIC)) == MCAP0_MAGIC
    except OSError:
        return False


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []  # complete once `ticks` has been read to its end
        self.fraction_read = 0.0
        self.header = self._read_header()

    def ticks(self) -> Iterator[Tick]:
        """Every tick that is whole. A damaged chunk costs only its own."""
        messages: dict[int, list[Message]] = {}
        damaged = 0
        self.warnings = []
        for chunk in self._chunks():
            try:
                ticks = list(_ticks_in(chunk, messages))
            except Exception:  # the library raises many kinds on bytes it cannot read
                damaged += 1
                continue
            yield from ticks
        if damaged:
            self.warnings.append(f"{damaged} damaged part(s) of the recording were skipped")

    def _chunks(self) -> Iterator[records.Chunk]:
        with self._open() as file:
            size = max(1, self.path.stat().st_size)
            try:
                for record in _records(file):
                    self.fraction_read = file.tell() / size
                    if isinstance(record, records.Chunk):
                        yield record
            except Exception:
                self.warnings.append(
                    f"the recording was not closed, or is damaged after {self.fraction_read:.0%} "
                    "of its length; it was read up to there"
                )

    def _read_header(self) -> dict[str, str]:
        with self._open() as file:
            try:
                stream = _records(file)
                _, header = next(stream), next(stream)
            except Exception:
                raise InputError(f"{self.path}: not a recording of `minima run`") from None
        if not isinstance(header, records.Metadata) or header.name != HEADER_NAME:
            raise InputError(f"{self.path}: an MCAP file, but not one that Minima recorded")
        found = header.metadata.get("format", "")
        if found != str(FORMAT_VERSION):
            raise InputError(
                f"{self.path}: recording format {found[:20]!r}; this version reads {FORMAT_VERSION}"
            )
        return header.metadata

    def _open(self) -> IO[bytes]:
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path}: not a regular file")
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None


def _records(file: IO[bytes]) -> Iterator[records.McapRecord]:
    return StreamReader(file, emit_chunks=True, record_size_limit=_MAX_RECORD_BYTES).records


def _ticks_in(chunk: records.Chunk, messages: dict[int, list[Message]]) -> Iterator[Tick]:
    """`messages` whose tick is yet to come carry over from chunk to chunk."""
    claimed = max(chunk.uncompressed_size, zstandard.frame_content_size(chunk.data))
    if chunk.compression != "zstd" or claimed > _MAX_RECORD_BYTES:
        raise ValueError("not a chunk that the recorder writes")
    for record in breakup_chunk(chunk, validate_crc=True):
        if not isinstance(record, records.Message):
            continue
        if record.channel_id == TICK_CHANNEL:
            yield _tick(record, messages.get(record.sequence, []))
            messages.clear()
        else:
            message = check_message(json.loads(record.data))
            messages.setdefault(record.sequence, []).append(message)


def _tick(record: records.Message, messages: list[Message]) -> Tick:
    fields = unpack(record.data)
    assessment = None
    if fields["assessment"] is not None:
        cycle, batches = fields["assessment"]
        assessment = (int(cycle), int(batches))
    inputs = [input_from_map(sample) for sample in fields["inputs"]]
    return Tick(record.sequence, float(fields["time"]), inputs, assessment, messages)
