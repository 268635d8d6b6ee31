"""The caller's margin: checked, counted, and called in batches of bounded size."""

from collections.abc import Callable, Generator
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from avionics.arrays import Bools, Floats, Ints
from avionics.rare.noise import Noise, Undrawn
from avionics.rare.sharing import shared_map

T = TypeVar("T")
Steps: TypeAlias = Generator[None, None, T]  # a computation that pauses between batches
Margin: TypeAlias = Callable[[Any], Any]

BATCH_ROWS = 1024
_LANES = 64  # a vectorised margin charges for this many rows however few it is given
_CHUNK_NUMBERS = 2**18  # the samples of one call stay in the processor's cache
_MAX_CHUNK_ROWS = 512
_HUGE = 1e100  # stands in for infinity, so that differences of margins stay numbers


class LazyMargin:
    """A margin that also takes `Undrawn` rows, and so spares the numbers that it never reads."""


class BudgetSpentError(Exception):
    """The next call would pass max_calls. It ends an estimation, which keeps what it has."""


def failing(values: Floats) -> Bools:
    """Which rows of an (n, K) array of margins break a limit."""
    return np.asarray((values <= 0).any(axis=-1))


def is_number(values: Floats) -> bool:
    """False if the margin gave a NaN or an infinity for any of these."""
    return bool(np.abs(values).max() < _HUGE)


class Model:
    def __init__(
        self,
        margin: Margin,
        dim: int,
        *,
        seed: int | tuple[int, ...],
        max_calls: int,
        single: bool,
        executor: Executor | None,
    ) -> None:
        self.dim = dim
        self.max_calls = max_calls
        self.dtype: type[np.floating[Any]] = np.float32 if single else np.float64
        self.order: Literal["C", "F"] = "F" if single else "C"
        self.noise = Noise(seed, dim, single=single)
        self.calls = 0
        self.nan_calls = 0
        self.limits = 0  # unknown until the first call
        self._margin = margin
        self._executor = executor
        self._chunk = min(max(_CHUNK_NUMBERS // dim // _LANES, 1) * _LANES, _MAX_CHUNK_ROWS)
        self._batch_work = 0

    @cached_property
    def random(self) -> np.random.Generator:
        """Slow to make, and counting needs none."""
        return np.random.default_rng(self.noise.key)

    @property
    def left(self) -> int:
        return self.max_calls - self.calls

    def portion(self, share: float, least: int, most: int) -> int:
        """A share of the whole budget, in whole vectors, within limits and within what is left."""
        rows = int(share * self.max_calls) // _LANES * _LANES
        return min(max(rows, least), most, self.left)

    def evaluate(
        self, count: int, build: Callable[[slice], Floats | Undrawn], chunk: int | None = None
    ) -> Steps[Floats]:
        """The (count, K) margins of the rows that `build` makes. A NaN becomes a deep failure.

        `build` may run on any thread, and gives away its array: the margin may overwrite it.
        """
        if not 0 < count <= self.left:
            raise BudgetSpentError
        parts: list[Floats] = []
        chunk = chunk or self._chunk
        for first in range(0, count, BATCH_ROWS):
            if self._batch_work >= BATCH_ROWS:
                self._batch_work = 0
                yield
            last = min(first + BATCH_ROWS, count)
            chunks = [slice(i, min(i + chunk, last)) for i in range(first, last, chunk)]
            answers = shared_map(self._executor, lambda rows: self._call(build(rows)), chunks)
            parts += map(self._accept, answers)
            self._batch_work += max(last - first, _LANES)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def at(self, points: Floats, scale: float = 1.0) -> Steps[Floats]:
        return self.evaluate(
            len(points),
            lambda rows: np.multiply(points[rows], scale, dtype=self.dtype, order=self.order),
        )

    def at_noise(self, numbers: Ints, scales: Floats | float = 1.0) -> Steps[Floats]:
        factors = np.full(len(numbers), scales)
        lazy = isinstance(self._margin, LazyMargin)
        draw, chunk = (self.noise.undrawn, _MAX_CHUNK_ROWS) if lazy else (self.noise.rows, None)
        return self.evaluate(len(numbers), lambda rows: draw(numbers[rows], factors[rows]), chunk)

    def combine(self, coefficients: Floats, directions: Floats) -> Floats:
        """coefficients @ directions, in the type and layout that the margin is given."""
        left = coefficients.astype(self.dtype, copy=False)
        right = directions.astype(self.dtype, copy=False)
        return np.asarray(np.dot(right.T, left.T).T if self.order == "F" else np.dot(left, right))

    def _call(self, samples: Floats | Undrawn) -> Floats:
        count = len(samples)
        answer = np.asarray(self._margin(samples))
        if answer.dtype.kind not in "fiu":
            raise ValueError(
                f"the margin must return real numbers, with failure at or below 0, "
                f"not {answer.dtype}"
            )
        if answer.ndim not in (1, 2) or len(answer) != count or answer.size == 0:
            raise ValueError(
                f"the margin must return shape ({count},) or ({count}, K) for samples of shape "
                f"{(count, self.dim)}, not {answer.shape}"
            )
        return np.array(answer.reshape(count, -1), dtype=np.float64, order="F")

    def _accept(self, values: Floats) -> Floats:
        if self.limits not in (0, values.shape[1]):
            raise ValueError(f"the margin returned {self.limits} limits, then {values.shape[1]}")
        self.limits = values.shape[1]
        self.calls += len(values)
        if not is_number(values):
            unknown = np.isnan(values)
            self.nan_calls += int(unknown.any(axis=1).sum())
            values = np.where(unknown, -_HUGE, values.clip(-_HUGE, _HUGE))
        return values
