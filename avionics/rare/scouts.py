"""Inflated samples that look for failure regions which the known failure points do not explain.

A scout is a standard normal row z, sent out to a few times its length. If it fails there, bisection
finds the scale s at which it starts to fail. It is explained if s z is in or near the half-space of
a known point. Scouts go by the sign of the margin, so its slope and units cannot hide a region, and
a half-space is hit as often in a thousand dimensions as in one.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from avionics.arrays import Floats, Ints
from avionics.rare.model import Model, Steps, failing
from avionics.rare.search import Point, crossing

_BISECTIONS = 3
_FOLLOWED_SHORTFALL = 0.6  # in the scout's own sigmas, from the nearest known half-space
_UNEXPLAINED_SHORTFALL = 1.0
_LEAST_SCALE = 1.2
_AT_WIDEST = 0.5  # the share of scouts sent to the widest scale; the rest spread below it
_MOST_TRACED = 256


class Scouts:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._sent: Floats = np.empty(0)  # the scale of every scout
        self.widest_hit_rate = 0.0
        # Of the scouts that failed outside the half-spaces known at the time:
        self._rows: Floats = np.empty((0, model.dim))
        self._onsets: Floats = np.empty(0)  # the scale at which each starts to fail
        self._stands_for: Floats = np.empty(0)  # above 1 if there were too many to trace
        self._failures: list[tuple[float, Floats]] = []  # a scale just past the onset, and margins
        self._followed = np.empty(0, dtype=bool)

    def send(self, count: int, widest: float, points: Floats) -> Steps[None]:
        model = self._model
        spread = np.minimum(model.random.random(count) / (1 - _AT_WIDEST), 1)
        scales = _LEAST_SCALE * (widest / _LEAST_SCALE) ** spread
        numbers = model.noise.take(count)
        values = yield from model.at_noise(numbers, scales)
        hits = np.flatnonzero(failing(values))
        self.widest_hit_rate = np.sum(spread[hits] == 1) / (_AT_WIDEST * count)
        rows = model.noise.rows(numbers[hits])
        strays = np.flatnonzero(_shortfalls(rows, scales[hits], points) > 0)
        traced = strays[: min(max(count // 8, 1), _MOST_TRACED)]
        if len(traced):
            chosen = hits[traced]
            yield from self._trace(numbers[chosen], scales[chosen], values[chosen])
            self._rows = np.vstack([self._rows, rows[traced]])
            self._followed = np.append(self._followed, np.zeros(len(traced), dtype=bool))
            weight = np.full(len(traced), len(strays) / len(traced))
            self._stands_for = np.append(self._stands_for, weight)
        self._sent = np.sort(np.append(self._sent, scales))

    def _trace(self, numbers: Ints, outer: Floats, failed: Floats) -> Steps[None]:
        inner = np.ones(len(numbers))
        safe = yield from self._model.at_noise(numbers)
        outer = np.where(failing(safe), 1.0, outer)
        failed = np.where(failing(safe)[:, None], safe, failed)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(inner * outer)
            values = yield from self._model.at_noise(numbers, middle)
            fails = failing(values)
            inner, outer = np.where(fails, inner, middle), np.where(fails, middle, outer)
            safe[~fails], failed[fails] = values[~fails], values[fails]
        self._onsets = np.append(self._onsets, inner + (outer - inner) * crossing(safe, failed))
        self._failures += zip(outer.tolist(), failed, strict=True)

    def next_lead(self, points: Floats) -> tuple[int, Point] | None:
        """The least explained scout that has not been followed yet."""
        shortfalls = np.where(self._followed, 0, _shortfalls(self._rows, self._onsets, points))
        if shortfalls.max(initial=0) < _FOLLOWED_SHORTFALL:
            return None
        index = int(shortfalls.argmax() if len(points) else self._first_to_fail())
        self._followed[index] = True
        scale, values = self._failures[index]
        return index, Point(scale * self._rows[index], values)

    def _first_to_fail(self) -> np.intp:
        return np.where(self._followed, np.inf, self._onsets).argmin()

    def dismiss(self, index: int) -> None:
        """The search has accounted for this scout."""
        self._stands_for[index] = 0

    def unexplained(self, points: Floats) -> float:
        """The probability of unexplained failures, extrapolated to scale 1 as a half-space's."""
        shortfalls = _shortfalls(self._rows, self._onsets, points)
        open_ = np.flatnonzero((shortfalls > _UNEXPLAINED_SHORTFALL) & (self._stands_for > 0))
        open_ = open_[np.argsort(self._onsets[open_])]
        onsets = self._onsets[open_]
        went_as_far = len(self._sent) - np.searchsorted(self._sent, onsets)
        fractions = np.cumsum(self._stands_for[open_]) / np.maximum(went_as_far, 1)
        # Where most scouts fail the extrapolation says nothing, and nearer onsets say more.
        usable = fractions < 0.25
        usable[:1] = True
        masses = ndtr(onsets * ndtri(np.minimum(fractions, 0.5)))
        return float(masses[usable & (fractions <= 16 * fractions[:1])].max(initial=0))


def _shortfalls(rows: Floats, scales: Floats, points: Floats) -> Floats:
    """How far each scaled row is from the nearest point's half-space, in units of its scale."""
    distances = np.linalg.norm(points, axis=1)
    gaps = distances / scales[:, None] - rows @ points.T.astype(rows.dtype) / distances
    return np.asarray(gaps.min(axis=1, initial=np.inf))
