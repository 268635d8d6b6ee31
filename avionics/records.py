"""Quick access to the fields of dataclasses, of which the loop reads thousands a second."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any

PLAIN_TYPES = frozenset({type(None), str, int, bool})


@cache
def field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


@cache
def field_getter(kind: type) -> Callable[[Any], tuple[Any, ...]]:
    """From a record to its values, in the order of `field_names`."""
    names = field_names(kind)
    if len(names) > 1:
        return attrgetter(*names)
    return lambda record: tuple(getattr(record, name) for name in names)
