"""ArduPilot's DataFlash logs, binary and text. FMT records describe all the others."""

import struct
from collections.abc import Container, Iterator
from dataclasses import dataclass

from interfaces.logs.onboard import Fields
from interfaces.logs.source import Source
from interfaces.mavlink.messages import text_of

HEADER = b"\xa3\x95"
FORMAT_ID = 0x80

_FORMAT = struct.Struct("<BB4s16s64s")
_CODES = dict(zip("bBhHiIfdqQ", "bBhHiIfdqQ", strict=True)) | {
    "c": "h", "C": "H", "e": "i", "E": "I", "L": "i", "M": "B", "g": "e",
    "n": "4s", "N": "16s", "Z": "64s", "a": "64s",
}  # fmt: skip
_DIVISORS = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 1e7}
_TEXT_CODES = "nNZM"


@dataclass(frozen=True, slots=True)
class _Layout:
    name: str
    columns: list[str]
    packing: struct.Struct
    divisors: list[tuple[str, float]]
    texts: list[str]

    def fields(self, buffer: bytes, start: int) -> Fields:
        fields = dict(zip(self.columns, self.packing.unpack_from(buffer, start), strict=True))
        for column, divisor in self.divisors:
            fields[column] /= divisor
        for column in self.texts:
            fields[column] = text_of(fields[column])
        return fields


def _layout(name: str, length: int, codes: str, columns: list[str]) -> _Layout | None:
    if not len(codes) == len(columns) == len(set(columns)) or not set(codes) <= set(_CODES):
        return None
    packing = struct.Struct("<" + "".join(_CODES[code] for code in codes))
    pairs = list(zip(columns, codes, strict=True))
    divisors = [(column, _DIVISORS[code]) for column, code in pairs if code in _DIVISORS]
    texts = [column for column, code in pairs if code in "nNZ"]
    return _Layout(name, columns, packing, divisors, texts) if packing.size + 3 == length else None


def binary_records(source: Source, wanted: Container[str]) -> Iterator[tuple[str, Fields]]:
    """With no checksum to go by, a record is believed if another follows it."""
    lengths = {FORMAT_ID: 3 + _FORMAT.size}
    layouts: dict[int, _Layout | None] = {}
    buffer, in_step = b"", True
    for chunk, last in source.chunks_to_the_last():
        buffer, position = buffer + chunk, 0
        while position + 3 <= len(buffer):
            kind = buffer[position + 2]
            length = lengths.get(kind, 0) if buffer.startswith(HEADER, position) else 0
            end = position + length
            if end > len(buffer) or (end + 2 > len(buffer) and not last):
                break
            if not length or not HEADER.startswith(buffer[end : end + 2]):
                source.counters["bad_frames"] += in_step
                found, in_step = buffer.find(HEADER, position + 1), False
                position = found if found >= 0 else len(buffer) - 1
                continue
            in_step = True
            if kind == FORMAT_ID:
                number, size, *texts = _FORMAT.unpack_from(buffer, position + 3)
                name, codes, columns = map(text_of, texts)
                if number != FORMAT_ID and size >= 3:
                    lengths[number] = size
                    layouts[number] = (
                        _layout(name, size, codes, columns.split(",")) if name in wanted else None
                    )
            elif layout := layouts[kind]:
                yield layout.name, layout.fields(buffer, position + 3)
            position = end
        buffer = buffer[position:]
    if buffer and in_step:
        source.warn_truncated()


def text_records(source: Source, wanted: Container[str]) -> Iterator[tuple[str, Fields]]:
    """Text logs hold the values already scaled."""
    layouts: dict[str, tuple[str, list[str]]] = {}
    for line in source.lines():
        name, comma, rest = line.partition(",")
        name = name.strip()
        if name == "FMT" and len(parts := [part.strip() for part in rest.split(",")]) > 4:
            if parts[2] in wanted:
                layouts[parts[2]] = (parts[3], parts[4:])
        elif name in layouts:
            codes, columns = layouts[name]
            values = rest.split(",", len(codes) - 1)
            try:
                yield (
                    name,
                    {
                        column: value.strip() if code in _TEXT_CODES else float(value)
                        for column, code, value in zip(columns, codes, values, strict=True)
                    },
                )
            except ValueError:
                source.counters["bad_frames"] += 1
        elif not comma and not layouts:  # old logs name the firmware above the records
            yield "MSG", {"Message": name}
