"""Outputs as maps, and maps as bytes."""

import math
from dataclasses import fields
from enum import Enum
from functools import cache
from typing import Any, ClassVar, Protocol

import msgpack

VERSION = 1
PLAIN_TYPES = frozenset({type(None), str, int, bool})
_SEQUENCES = (tuple, list)

Message = dict[str, Any]


class Output(Protocol):
    """A frozen dataclass whose fields are the wire fields."""

    topic: ClassVar[str]

    @property
    def time(self) -> float: ...


class MessageError(ValueError):
    """Bytes or a map that do not follow the format."""


def to_map(output: Output) -> Message:
    """The message for an output. It is safe as JSON: a number that is not finite becomes None."""
    return {"topic": output.topic, "version": VERSION, **_plain_fields(output)}


def pack(message: object) -> bytes:
    packed: bytes = msgpack.packb(message)
    return packed


def unpack(payload: bytes) -> Message:
    """The map in `payload`. No length that it claims can exceed the payload's own."""
    try:
        message = msgpack.unpackb(payload, max_ext_len=0)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise MessageError("not msgpack") from error
    if not isinstance(message, dict):
        raise MessageError("not a map")
    return message


def check_version(message: Message) -> None:
    version = message.get("version")
    if type(version) is not int or version != VERSION:
        raise MessageError(f"version: expected {VERSION}")


def check_message(message: Message) -> Message:
    """`message`, if it has what every output has."""
    check_version(message)
    if not isinstance(message.get("topic"), str) or type(message.get("time")) not in (int, float):
        raise MessageError("no topic or time")
    return message


@cache
def field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, _SEQUENCES):
        return list(map(_plain, value))
    if hasattr(value, "__dataclass_fields__"):
        return _plain_fields(value)
    if type(value) in PLAIN_TYPES:
        return value
    if isinstance(value, Enum):
        return int(value) if isinstance(value, int) else value.name
    if isinstance(value, dict):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    return _plain(value.tolist())  # NumPy's arrays and scalars


def _plain_fields(record: Any) -> Message:
    """Most fields need no change, and are spared a call: a traffic report has thousands."""
    kind: type = type(record)
    message = {name: getattr(record, name) for name in field_names(kind)}
    for name, value in message.items():
        if not (math.isfinite(value) if type(value) is float else type(value) in PLAIN_TYPES):
            message[name] = _plain(value)
    return message
