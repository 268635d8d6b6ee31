"""Named fields over flat float32 arrays, so that the compiler can run many samples at once.

The physics is written for one sample, on named tuples. `load` and `store` move such a tuple to and
from an array laid out by field with samples innermost; a loop over samples then vectorises.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from avionics.arrays import Floats, Ints
from avionics.compiled import Function, inlined

LANES = 64

Real = Any  # one float32 inside a kernel; outside, a number or an array with one for each sample
Fields = TypeVar("Fields", bound=tuple[Any, ...])


def physics(function: Function) -> Function:
    """Inline `function` with float32 literals: one float64 would halve every vector it touches."""
    code = function.__code__
    constants = tuple(np.float32(c) if type(c) is float else c for c in code.co_consts)
    function.__code__ = code.replace(co_consts=constants)
    return inlined(function)


def pack(fields: tuple[Any, ...], samples: int = 1, dtype: type = np.float32) -> Floats:
    """A (fields, samples) array from a nested named tuple."""
    values = _leaves(fields, [])
    rows: Floats = np.empty((len(values), samples), dtype)
    for index, value in enumerate(values):
        rows[index] = value
    return rows


def unpack(kind: type[Fields], rows: Floats | Ints) -> Fields:
    """The inverse of `pack`. The fields are views of `rows`."""
    result: Fields = _built(kind, iter(rows))
    return result


def _built(kind: Any, rows: Iterator[Any]) -> Any:
    return kind(*[next(rows) if m is Real else _built(m, rows) for m in _members(kind)])


def _leaves(fields: tuple[Any, ...], found: list[Any]) -> list[Any]:
    for value in fields:
        if isinstance(value, tuple):
            _leaves(value, found)
        else:
            found.append(value)
    return found


@cache
def _members(kind: Any) -> tuple[Any, ...]:
    return tuple(get_type_hints(kind).values())


def _numba_type(kind: Any) -> Any:
    if kind is Real:
        return types.float32
    return types.BaseTuple.from_types([_numba_type(member) for member in _members(kind)], kind)


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[Any]:
    """The address of each field in turn, for the arguments (_, rows, lane, stride)."""
    _, rows, lane, stride = arguments
    address = context.make_array(signature.args[1])(context, builder, rows).data
    address = builder.gep(address, [lane], inbounds=True)
    while True:
        yield address
        address = builder.gep(address, [stride], inbounds=True)


def _load(_: Any, kind: Any, rows: Any, lane: Any, stride: Any) -> Any:
    result = _numba_type(kind.instance_class)

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)

        def read(numba_type: Any) -> Any:
            if numba_type == types.float32:
                return builder.load(next(addresses))
            return context.make_tuple(builder, numba_type, [read(t) for t in numba_type])

        return read(result)

    return result(kind, rows, types.intp, types.intp), generate


def _store(_: Any, fields: Any, rows: Any, lane: Any, stride: Any) -> Any:
    if fields != _numba_type(fields.instance_class):
        raise TypeError(f"a field is no longer float32: {fields}")

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, signature, arguments)

        def write(numba_type: Any, value: Any) -> None:
            if numba_type == types.float32:
                builder.store(value, next(addresses))
                return
            for index, member in enumerate(numba_type):
                write(member, builder.extract_value(value, index))

        write(fields, arguments[0])

    return types.none(fields, rows, types.intp, types.intp), generate


load = intrinsic(_load)  # load(Kind, rows, lane, stride), in kernels only
store = intrinsic(_store)  # store(fields, rows, lane, stride)
