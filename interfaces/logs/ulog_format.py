"""PX4's ULog format, read as a stream. pyulog holds the whole log in memory."""

import re
import struct
from collections.abc import Container, Iterator
from dataclasses import dataclass

from interfaces.logs.onboard import Fields
from interfaces.logs.source import Source

MAGIC = b"ULog\x01\x12\x35"
SETTING = "setting"  # the name of a record that holds one parameter or item of information

_FILE_HEADER = 16
_HEADER = struct.Struct("<HB")
# The kinds of message, with a size beyond which one is taken for damage.
_KINDS = (
    dict.fromkeys(b"BORS", 64)
    | dict.fromkeys(b"ACLPQ", 512)
    | dict.fromkeys(b"DI", 4096)
    | dict.fromkeys(b"FM", 16384)
)
_DATA, _FORMAT, _SUBSCRIPTION, _PARAMETER, _INFORMATION = b"DFAPI"
_CODES = {
    "int8_t": "b", "uint8_t": "B", "int16_t": "h", "uint16_t": "H", "int32_t": "i", "uint32_t": "I",
    "int64_t": "q", "uint64_t": "Q", "float": "f", "double": "d", "bool": "B", "char": "B",
}  # fmt: skip
_FIELD = re.compile(r"(\w+)(?:\[([1-9]\d{0,3})\])? (\w+)")
_MAX_FIELDS = 2000
_MAX_NESTING = 4


@dataclass(frozen=True, slots=True)
class _Topic:
    name: str
    instance: int
    columns: list[str]
    packing: struct.Struct


class ULogParser:
    """Yields (topic, instance, fields). Arrays and nested fields are flat: `q[0]`, `next.lat`."""

    def __init__(self, source: Source, wanted: Container[str]) -> None:
        self._source = source
        self._wanted = wanted
        self._formats: dict[str, str] = {}
        self._topics: dict[int, _Topic | None] = {}
        self._in_step = True

    def __iter__(self) -> Iterator[tuple[str, int, Fields]]:
        buffer, position = b"", _FILE_HEADER
        for chunk, last in self._source.chunks_to_the_last():
            buffer += chunk
            while position + _HEADER.size + 2 <= len(buffer):
                size, kind = _HEADER.unpack_from(buffer, position)
                start = position + _HEADER.size
                end = start + size
                plausible = self._plausible(kind, size, buffer[start] | buffer[start + 1] << 8)
                if (
                    plausible
                    and end + _HEADER.size > len(buffer)
                    and (not last or end > len(buffer))
                ):
                    break
                if not plausible or (end + 2 < len(buffer) and buffer[end + 2] not in _KINDS):
                    self._source.counters["bad_frames"] += self._in_step
                    self._in_step, position = False, position + 1
                    continue
                self._in_step, position = True, end
                if record := self._record(kind, buffer[start:end]):
                    yield record
            used = min(position, len(buffer))
            buffer, position = buffer[used:], position - used
        if buffer and self._in_step:
            self._source.warn_truncated()

    def _plausible(self, kind: int, size: int, topic_id: int) -> bool:
        """After damage, only a sample of a known size is evidence enough."""
        if size > _KINDS.get(kind, -1):
            return False
        if kind != _DATA:
            return self._in_step or (kind == _FORMAT and not self._topics)
        if topic := self._topics.get(topic_id):
            return size - 2 == topic.packing.size
        return self._in_step and size > 2 and topic_id in self._topics

    def _record(self, kind: int, body: bytes) -> tuple[str, int, Fields] | None:
        if kind == _DATA:
            if topic := self._topics.get(body[0] | body[1] << 8):
                values = topic.packing.unpack_from(body, 2)
                return topic.name, topic.instance, dict(zip(topic.columns, values, strict=True))
        elif kind == _FORMAT:
            name, _, fields = body.decode("latin-1").partition(":")
            self._formats[name] = fields
        elif kind == _SUBSCRIPTION and len(body) > 3:
            name = body[3:].decode("latin-1")
            wanted = name in self._wanted
            self._topics[body[1] | body[2] << 8] = self._topic(name, body[0]) if wanted else None
        elif kind in (_PARAMETER, _INFORMATION) and body:
            type_name, _, key = body[1 : 1 + body[0]].decode("latin-1").partition(" ")
            if type_name in ("int32_t", "uint32_t"):
                return SETTING, 0, {key: int.from_bytes(body[1 + body[0] :][:4], "little")}
            if type_name == "float" and len(value := body[1 + body[0] :]) == 4:
                return SETTING, 0, {key: struct.unpack("<f", value)[0]}
        return None

    def _topic(self, name: str, instance: int) -> _Topic | None:
        fields: list[tuple[str, str]] = []
        try:
            self._flatten(name, "", fields, _MAX_NESTING)
        except (KeyError, ValueError):
            self._source.warn(f"the description of {name} is damaged, so it was left out")
            return None
        while fields and fields[-1][0].startswith("_padding"):  # not written
            fields.pop()
        packing = struct.Struct("<" + "".join(code for _, code in fields))
        return _Topic(name, instance, [column for column, _ in fields], packing)

    def _flatten(self, name: str, prefix: str, fields: list[tuple[str, str]], depth: int) -> None:
        for text in self._formats[name].rstrip(";").split(";"):
            field = _FIELD.fullmatch(text)
            if field is None or depth == 0 or len(fields) > _MAX_FIELDS:
                raise ValueError(text)
            type_name, count, column = field.groups()
            for suffix in [f"[{index}]" for index in range(int(count))] if count else [""]:
                if type_name in _CODES:
                    fields.append((prefix + column + suffix, _CODES[type_name]))
                else:
                    self._flatten(type_name, f"{prefix}{column}{suffix}.", fields, depth - 1)
