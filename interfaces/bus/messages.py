"""Outputs as maps, and maps as bytes."""

import math
from enum import Enum
from functools import lru_cache
from itertools import compress
from typing import Any, ClassVar, Protocol

import msgpack

from avionics.records import PLAIN_TYPES, field_getter, field_names

VERSION = 1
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
    """Most fields need no change, and are spared a look: a traffic report has over a thousand."""
    kind: type = type(record)
    names, values = field_names(kind), field_getter(kind)(record)
    message = dict(zip(names, values, strict=True))
    are_floats, are_nested = _sorted_out(tuple(map(type, values)))
    finite = math.isfinite(sum(compress(values, are_floats)))
    for name in compress(names, are_nested) if finite else names:
        message[name] = _plain(message[name])
    return message


@lru_cache(maxsize=1024)
def _sorted_out(types: tuple[type, ...]) -> tuple[list[bool], list[bool]]:
    """Which are floats, and which are neither floats nor plain."""
    return [t is float for t in types], [t is not float and t not in PLAIN_TYPES for t in types]
