"""Standard normal numbers as a function of (seed, row, column).

A row can be drawn again from its number alone, so nothing depends on how the rows are split among
batches or threads. SplitMix64 gives 64 bits a pair, and Box-Muller in branch-free float32 turns
them into two normals: 40 bits set the radius, which reaches 7.5 sigma, and 24 the angle.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import inlined, kernel

f32, i32, u64 = np.float32, np.int32, np.uint64

_GOLDEN = u64(0x9E3779B97F4A7C15)
_MIX_1 = u64(0xBF58476D1CE4E5B9)
_MIX_2 = u64(0x94D049BB133111EB)
_ROOT_HALF_BITS = 0x3F3504F3  # the float32 nearest to sqrt(1/2)
_MANTISSA_BITS = 23


@inlined
def _mix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> u64(30))) * _MIX_1
    state = (state ^ (state >> u64(27))) * _MIX_2
    return state ^ (state >> u64(31))


@inlined
def _log(value: np.float32) -> np.float32:
    """ln(2^e m) with m within a factor sqrt(2) of one, by the series of 2 atanh."""
    bits = f32(value).view(i32)
    exponent = i32(i32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = i32(bits - (exponent << _MANTISSA_BITS)).view(f32)
    t = (mantissa - f32(1)) / (mantissa + f32(1))
    t2 = t * t
    series = f32(2) + t2 * (f32(2 / 3) + t2 * (f32(2 / 5) + t2 * f32(2 / 7)))
    return f32(f32(exponent) * f32(math.log(2)) + t * series)


@inlined
def _words(state: np.uint64) -> tuple[np.int32, np.int32, np.int32]:
    bits = _mix(state)
    return i32(bits >> u64(40)), i32((bits >> u64(24)) & u64(0xFFFF)), i32(bits & u64(0xFFFFFF))


@inlined
def _normal_pair(coarse: np.int32, fine: np.int32, turn: np.int32) -> tuple[np.float32, np.float32]:
    uniform = f32(coarse) * f32(2.0**-24) + (f32(fine) + f32(0.5)) * f32(2.0**-40)
    radius = np.sqrt(abs(f32(2) * _log(uniform)))
    # 23 bits place the angle on a half circle, and the last bit chooses the half.
    angle = (f32(i32(turn & i32(0x7FFFFF))) - f32(2**22 - 0.5)) * f32(math.pi / 2**23)
    side = f32(1) - f32(i32(turn & i32(0x800000))) * f32(2.0**-22)
    a2 = angle * angle
    sine = f32(1 / 362880) - a2 * f32(1 / 39916800)
    sine = f32(1) + a2 * (f32(-1 / 6) + a2 * (f32(1 / 120) + a2 * (f32(-1 / 5040) + a2 * sine)))
    cosine = f32(1 / 40320) + a2 * (f32(-1 / 3628800) + a2 * f32(1 / 479001600))
    cosine = f32(1) + a2 * (f32(-1 / 2) + a2 * (f32(1 / 24) + a2 * (f32(-1 / 720) + a2 * cosine)))
    return radius * side * cosine, radius * angle * sine


@inlined
def fill_pairs(out: Floats, words: Ints, states: Ints, scales: Floats, first_pair: int) -> None:
    """Fill each two rows of `out` with a pair of the table's columns, for some of its rows.

    `words` is scratch space of three rows. The 64-bit work has a loop of its own, or it would
    halve the width of the vectors for the rest.
    """
    for pair in range(len(out) // 2):
        offset = u64(first_pair + pair) * _GOLDEN
        for i in range(len(states)):
            words[0, i], words[1, i], words[2, i] = _words(states[i] + offset)
        for i in range(len(states)):
            a, b = _normal_pair(words[0, i], words[1, i], words[2, i])
            out[2 * pair, i], out[2 * pair + 1, i] = scales[i] * a, scales[i] * b


@kernel
def _fill_by_column(out: Floats, states: Ints, scales: Floats) -> None:
    fill_pairs(out, np.empty((3, len(states)), i32), states, scales, 0)


@kernel
def _fill_by_row(out: Floats, states: Ints, scales: Floats) -> None:
    rows, dim = out.shape
    for i in range(rows):
        row, state, scale = out[i], states[i], scales[i]
        for pair in range(dim // 2):
            a, b = _normal_pair(*_words(state + u64(pair) * _GOLDEN))
            row[2 * pair], row[2 * pair + 1] = scale * a, scale * b
        if dim % 2:
            row[dim - 1] = scale * _normal_pair(*_words(state + u64(dim // 2) * _GOLDEN))[0]


def _key(seed: int | tuple[int, ...]) -> int:
    parts = seed if isinstance(seed, tuple) else (seed,)
    if not all(isinstance(part, int | np.integer) for part in parts):
        raise ValueError(f"seed must be an integer or a tuple of integers, not {seed!r}")
    text = ",".join(str(int(part)) for part in parts)
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


@dataclass(frozen=True, slots=True)
class Undrawn:
    """Rows of the table, for a kernel that draws only those columns that it comes to need."""

    states: Ints
    scales: Floats

    def __len__(self) -> int:
        return len(self.states)

    def columns(self, count: int) -> Floats:
        """The first `count` columns, as the rows of a float32 array."""
        columns = np.empty((count + count % 2, len(self)), dtype=f32)
        _fill_by_column(columns, self.states, self.scales)
        return columns[:count]


class Noise:
    """An endless table of standard normal rows: float64 in C order, or float32 in Fortran order."""

    def __init__(self, seed: int | tuple[int, ...], dim: int, *, single: bool = False) -> None:
        self.key = _key(seed)
        self._dim = dim
        self._single = single
        self._stride = u64((dim + 1) // 2 * int(_GOLDEN) % 2**64)
        self._taken = 0

    def take(self, count: int) -> Ints:
        """The numbers of rows that nobody has used yet."""
        self._taken += count
        return np.arange(self._taken - count, self._taken, dtype=u64)

    def undrawn(self, numbers: Ints, scales: Floats | float = 1.0) -> Undrawn:
        states = numbers * self._stride + u64(self.key)
        return Undrawn(states, np.full(len(numbers), scales, dtype=f32))

    def rows(self, numbers: Ints, scales: Floats | float = 1.0) -> Floats:
        undrawn = self.undrawn(numbers, scales)
        if self._single:
            return undrawn.columns(self._dim).T
        out = np.empty((len(numbers), self._dim))
        _fill_by_row(out, undrawn.states, undrawn.scales)
        return out

    def draw(self, count: int) -> Floats:
        return self.rows(self.take(count))


def warm_up() -> None:
    """Compile the generator, or load it from the cache."""
    for single in (False, True):
        Noise(0, 2, single=single).draw(2)
