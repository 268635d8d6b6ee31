"""Inputs as msgpack maps. The dataclasses of `avionics.inputs` are the schema.

The codec checks shape and type, and leaves values alone: the processor screens those, so a
recording can hold exactly what it was given.
"""

import re
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from avionics.inputs import Input
from avionics.records import PLAIN_TYPES, field_names
from interfaces.bus.messages import (
    VERSION,
    Message,
    MessageError,
    check_version,
    pack,
    unpack,
)

MAX_MESSAGE_BYTES = 32 * 1024
MAX_LIST_LENGTH = 256
MAX_TEXT_LENGTH = 64

KIND_NAMES: dict[type, str] = {
    kind: re.sub(r"(?<=.)(?=[A-Z])", "_", kind.__name__).lower() for kind in get_args(Input)
}
_ENVELOPE = ("version", "kind", "clock", "sent")

_Reader = Callable[[Any], Any]


def encode_input(sample: Input) -> bytes:
    return pack({"version": VERSION, **input_to_map(sample)})


def decode_input(payload: bytes) -> Input:
    """The input in `payload`, with its time as stamped. Raises `MessageError`."""
    return input_from_map(open_envelope(payload))


def open_envelope(payload: bytes) -> Message:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MessageError(f"longer than {MAX_MESSAGE_BYTES} bytes")
    message = unpack(payload)
    check_version(message)
    return message


def input_to_map(sample: Input) -> Message:
    return {"kind": KIND_NAMES[type(sample)], **_exact(sample)}


def input_from_map(message: Message) -> Input:
    kind = message.get("kind")
    if not isinstance(kind, str) or kind not in _READERS:
        raise MessageError(f"kind: expected one of {', '.join(_READERS)}")
    try:
        sample: Input = _READERS[kind]({k: v for k, v in message.items() if k not in _ENVELOPE})
    except MessageError as error:
        raise MessageError(f"{kind}: {error}") from None
    return sample


def _exact(value: Any) -> Any:
    if type(value) is float or type(value) in PLAIN_TYPES:
        return value
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, tuple | list):
        return [_exact(item) for item in value]
    if is_dataclass(value):
        kind: type = type(value)
        return {name: _exact(getattr(value, name)) for name in field_names(kind)}
    return value.tolist()  # NumPy's arrays and scalars


def _reader(annotation: Any) -> _Reader:
    """A function that checks a decoded value against `annotation`, and gives it that type."""
    if isinstance(annotation, UnionType):
        (present,) = (_reader(option) for option in get_args(annotation) if option is not NoneType)
        return lambda value: None if value is None else present(value)
    if get_origin(annotation) is tuple:
        items = get_args(annotation)
        return _tuple_reader(_reader(items[0]), None if items[-1] is ... else len(items))
    if issubclass(annotation, Enum):
        return _enum_reader(annotation)
    return _SCALAR_READERS.get(annotation) or _record_reader(annotation)


def _read_number(value: Any) -> float:
    if type(value) not in (float, int):
        raise MessageError("expected a number")
    return float(value)


def _read_integer(value: Any) -> int:
    if type(value) is not int:
        raise MessageError("expected an integer")
    return value


def _read_flag(value: Any) -> bool:
    if type(value) is not bool:
        raise MessageError("expected true or false")
    return value


def _read_text(value: Any) -> str:
    if type(value) is not str or len(value) > MAX_TEXT_LENGTH:
        raise MessageError(f"expected text of at most {MAX_TEXT_LENGTH} characters")
    return value


def _enum_reader(kind: type[Enum]) -> _Reader:
    def read(value: Any) -> Enum:
        if not isinstance(value, str) or value not in kind.__members__:
            raise MessageError(f"expected one of {', '.join(kind.__members__)}")
        return kind[value]

    return read


def _tuple_reader(read_item: _Reader, length: int | None) -> _Reader:
    lengths = range(MAX_LIST_LENGTH + 1) if length is None else (length,)

    def read(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) not in lengths:
            raise MessageError(f"expected a list of {length or f'at most {MAX_LIST_LENGTH}'}")
        return tuple(map(read_item, value))

    return read


def _record_reader(kind: type) -> _Reader:
    readers = {name: _reader(annotation) for name, annotation in get_type_hints(kind).items()}
    required = {field.name for field in fields(kind) if field.default is MISSING}

    def read(value: Any) -> Any:
        if not isinstance(value, dict):
            raise MessageError("expected a map")
        values = {}
        for name, item in value.items():
            if name not in readers:  # a typo must not fall back on a default
                raise MessageError(f"unknown field {name[:MAX_TEXT_LENGTH]!r}")
            try:
                values[name] = readers[name](item)
            except MessageError as error:
                raise MessageError(f"{name}: {error}") from None
        if not required <= values.keys():
            raise MessageError(f"missing {', '.join(sorted(required - values.keys()))}")
        return kind(**values)

    return read


_SCALAR_READERS: dict[type, _Reader] = {
    float: _read_number,
    int: _read_integer,
    bool: _read_flag,
    str: _read_text,
}
_READERS = {name: _record_reader(kind) for kind, name in KIND_NAMES.items()}
