"""The one interface to every method."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from avionics.arrays import Floats
from avionics.rare.auto import auto
from avionics.rare.classic import cross_entropy, sde, subset
from avionics.rare.model import BudgetSpentError, Margin, Model, Steps
from avionics.rare.result import Estimate
from avionics.rare.run import Run

_METHODS: dict[str, Callable[[Run], Steps[None]]] = {
    "auto": auto,
    "mc": Run.count_plain,
    "ce": cross_entropy,
    "sde": sde,
    "subset": subset,
}
METHODS = tuple(_METHODS)

_DOUBLE_STEP = 0.01  # sigma; wide enough for a simulator's rounding, and for float32 inside it
_SINGLE_STEP = 0.1
_BASIS_TOLERANCE = 1e-3
_PLAIN_CALLS = 80_000  # all miss a region of 1e-4 with a chance of exp(-8)
_METHOD_CALLS = 120_000  # of the budget, that the default plain sampling leaves alone


class Estimation:
    """The probability that `margin` is at or below zero, as a job that works one batch at a time.

    Args:
        margin: Maps (n, dim) standard normals to (n,) values, or to (n, K) values for K limits of
            which any may fail. A NaN counts as a failure.
        dim: The number of inputs.
        method: One of `METHODS`.
        seed: An integer or a tuple of integers. The same arguments give the same result.
        max_calls: The most rows that the margin is given in all.
        plain_calls: How many of those go first to plain samples, which can refute an estimate that
            misses a region. They stop sooner once 16 have failed. By default what `max_calls` has
            beyond 120,000, up to 80,000; or 0 if there is a threshold.
        relative_error: Stop at this standard error.
        threshold: Stop once the probability is clearly on one side of this.
        convex: The caller's word that the safe set is convex. It allows a bound from inflated
            samples, which `auto` tries first when there is a threshold.
        basis: (m, dim) orthonormal rows in which to search. Sampling is in all dimensions.
        start: Failure points of a similar problem, such as an earlier `Estimate.points`.
        dtype: float64 for samples in C order, or float32 for samples in Fortran order.
        step: Of finite differences, in sigma: 0.01 for float64 and 0.1 for float32 by default.
        executor: Threads that share each batch with the caller's. The result does not depend on it.
    """

    def __init__(
        self,
        margin: Margin,
        dim: int,
        *,
        method: str = "auto",
        seed: int | tuple[int, ...] = 0,
        max_calls: int = 200_000,
        plain_calls: int | None = None,
        relative_error: float = 0.05,
        threshold: float | None = None,
        convex: bool = False,
        basis: ArrayLike | None = None,
        start: ArrayLike | None = None,
        dtype: DTypeLike = np.float64,
        step: float | None = None,
        executor: Executor | None = None,
    ) -> None:
        if method not in _METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
        single = np.dtype(dtype) == np.float32
        if step is None:
            step = _SINGLE_STEP if single else _DOUBLE_STEP
        dim, max_calls = _whole("dim", dim), _whole("max_calls", max_calls)
        if plain_calls is None:
            spare = max(max_calls - _METHOD_CALLS, 0)
            plain_calls = min(spare, _PLAIN_CALLS) if threshold is None else 0
        self._run = Run(
            Model(margin, dim, seed=seed, max_calls=max_calls, single=single, executor=executor),
            target_error=_between("relative_error", relative_error, math.inf),
            threshold=None if threshold is None else _between("threshold", threshold, 1),
            convex=convex,
            basis=None if basis is None else _orthonormal(_rows("basis", basis, dim)),
            start=_rows("start", () if start is None else start, dim),
            step=_between("step", step, math.inf),
            points=np.empty((0, dim)),
        )
        self._steps = _work(self._run, method, _whole("plain_calls", plain_calls, least=0))
        self.done = False

    def advance(self) -> None:
        """Work through one batch, of about a thousand calls."""
        try:
            next(self._steps)
        except (StopIteration, BudgetSpentError):
            self.done = True

    def result(self) -> Estimate:
        """What the batches so far show. Its bound holds after any number of them."""
        return self._run.result()


def estimate(
    margin: Margin,
    dim: int,
    *,
    method: str = "auto",
    seed: int | tuple[int, ...] = 0,
    max_calls: int = 200_000,
    **options: Any,
) -> Estimate:
    """The probability that `margin` is at or below zero. The options are those of `Estimation`."""
    job = Estimation(margin, dim, method=method, seed=seed, max_calls=max_calls, **options)
    while not job.done:
        job.advance()
    return job.result()


def _work(run: Run, method: str, plain_calls: int) -> Steps[None]:
    # Plain samples go first, so that no result is trusted before they have had their say.
    yield from run.check(plain_calls)
    yield from _METHODS[method](run)


def _whole(name: str, value: float, least: int = 1) -> int:
    if not (least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _between(name: str, value: float, most: float) -> float:
    if not 0 < value < most:
        raise ValueError(f"{name} must be above 0 and below {most}, not {value!r}")
    return float(value)


def _rows(name: str, value: ArrayLike, dim: int) -> Floats:
    rows = np.atleast_2d(np.asarray(value, dtype=float))
    if rows.size == 0:
        return np.empty((0, dim))
    if rows.ndim != 2 or rows.shape[1] != dim:
        raise ValueError(f"{name} must have shape (n, {dim}), not {rows.shape}")
    if not math.isfinite(rows.sum()):
        raise ValueError(f"{name} must be finite")
    return rows


def _orthonormal(basis: Floats) -> Floats:
    # One round trip of an irregular vector costs far less than the Gram matrix.
    probe = np.sin(np.arange(1.0, len(basis) + 1) ** 2)
    if not len(basis) or np.abs(basis @ (probe @ basis) - probe).max() > _BASIS_TOLERANCE:
        raise ValueError("basis must have one or more orthonormal rows")
    return basis
