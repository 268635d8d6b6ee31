"""Inflated samples that look for failure regions which the known failure points do not explain.

A ray is a standard normal row z, sent out to a few times its length. If it fails there, bisection
finds its onset, the scale s at which it starts to fail. It is explained if s z is in or near the
half-space of a known point. Rays go by the sign of the margin, so its slope and units cannot hide
a region, and a half-space is hit as often in a thousand dimensions as in one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, ndtr, ndtri

from avionics.arrays import Bools, Floats, Ints
from avionics.rare.model import Model, Steps, failing
from avionics.rare.search import Point, crossing

_LEAST_SCALE = 1.2
_AT_WIDEST = 0.5  # the share of rays sent to the widest scale; the rest spread below it
_MOST_TRACED = 128
_RETREATS = (0.6, 0.35, 0.15)  # of the way from scale 1 to the widest
_BISECTIONS = 3
_SLACKS = (1.0, 0.5, 0.15)  # how near is near, in the ray's own sigmas
_FOLLOWED = 0.6  # of the slack: rays are followed sooner than they count as unexplained
_CONTROLS = 128
_TELLING_SIGMAS = 3.0  # the rays that say most went about this far towards a region
_IN_VIEW = 0.6
_SCALES_TRIED = 16
_RATE_DOUBT = 1.5
_UNLIKELY = 2e-3
_FARTHER = 1.5  # times a ray's scale, to see whether its region ends
_UNLUCKY_MISSES = 3  # added to every count: no hits in n means a rate under 3/n, 19 times in 20


@dataclass(frozen=True)
class _Party:
    """Rays that fail at their scales."""

    numbers: Ints
    scales: Floats
    values: Floats
    stands_for: Floats  # above 1 where there were too many to trace them all

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: Bools | Ints | slice) -> "_Party":
        return _Party(*(column[which] for column in vars(self).values()))

    def __add__(self, other: "_Party") -> "_Party":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Party(*map(np.concatenate, pairs))

    def thinned(self, most: int) -> "_Party":
        kept = self[:most]
        factor = max(len(self) / most, 1)
        return _Party(kept.numbers, kept.scales, kept.values, kept.stands_for * factor)


class Rays:
    def __init__(self, model: Model, points: Floats) -> None:
        self._model = model
        self._points: Floats = np.empty((0, model.dim))
        self._nearest = np.inf
        self._sent: Floats = np.empty(0)  # the scale meant for every ray, in order
        self._controls = model.noise.draw(_CONTROLS)
        # For each slack, the scale at which each control would be explained by mere chance:
        self._masked_at = np.full((len(_SLACKS), _CONTROLS), np.inf)
        # Of the rays that failed outside the half-spaces known at the time:
        self._strays: _Party | None = None
        self._rows: Floats = np.empty((0, model.dim), dtype=model.dtype)
        self._onsets: Floats = np.empty(0)
        self._shortfalls: Floats = np.empty(0)
        self._followed: Bools = np.empty(0, dtype=bool)
        self._puzzling: list[int] = []
        self.learn(points)

    @property
    def any_failed(self) -> bool:
        return self._strays is not None

    def send(self, count: int, widest: float) -> Steps[None]:
        """Each stops short of the known half-spaces, where its failure would say nothing."""
        model = self._model
        spread = np.minimum(model.random.random(count) / (1 - _AT_WIDEST), 1)
        meant = _LEAST_SCALE * (widest / _LEAST_SCALE) ** spread
        scales, numbers = meant.copy(), model.noise.take(count)

        def build(rows: slice) -> Floats:
            samples = model.noise.rows(numbers[rows])
            reach = _masking_scales(samples, self._points, _SLACKS[-1])
            scales[rows] = np.minimum(meant[rows], np.maximum(reach, 1))
            samples *= scales[rows, None].astype(model.dtype)
            return samples

        values = yield from model.evaluate(count, build)
        strays = _Party(numbers, scales, values, np.ones(count))[failing(values)]
        if len(strays):
            strays = yield from self._select(strays, widest, min(count // 16 + 1, _MOST_TRACED))
            yield from self._trace(strays)
        self._sent = np.sort(np.append(self._sent, meant))

    def _select(self, party: _Party, widest: float, most: int) -> Steps[_Party]:
        """Thin a crowd, sparing those that fail soonest: they point to the likeliest regions."""
        selected = party[:0]
        for retreat in _RETREATS:
            if len(party) <= most or len(party) > self._model.left // 8:
                break
            scales = np.minimum(party.scales, 1 + (widest - 1) * retreat)
            values = yield from self._model.at_noise(party.numbers, scales)
            selected += party[~failing(values)].thinned(most // 2 + 1)
            party = _Party(party.numbers, scales, values, party.stands_for)[failing(values)]
        return selected + party.thinned(most)

    def _trace(self, party: _Party) -> Steps[None]:
        inner = np.ones(len(party))
        safe = yield from self._model.at_noise(party.numbers)
        outer = np.where(failing(safe), 1.0, party.scales)
        failed = np.where(failing(safe)[:, None], safe, party.values)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(inner * outer)
            values = yield from self._model.at_noise(party.numbers, middle)
            fails = failing(values)
            inner, outer = np.where(fails, inner, middle), np.where(fails, middle, outer)
            safe[~fails], failed[fails] = values[~fails], values[fails]
        traced = _Party(party.numbers, outer, failed, party.stands_for)
        rows = self._model.noise.rows(party.numbers)
        onsets = inner + (outer - inner) * crossing(safe, failed)
        self._strays = traced if self._strays is None else self._strays + traced
        self._rows = np.vstack([self._rows, rows])
        self._onsets = np.append(self._onsets, onsets)
        self._shortfalls = np.append(self._shortfalls, _shortfalls(rows, onsets, self._points))
        self._followed = np.append(self._followed, np.zeros(len(party), dtype=bool))

    def lead(self, *, soonest: bool) -> tuple[int, Point] | None:
        """A ray to follow: the least explained, or the unexplained one that fails soonest."""
        least = self._slack() * (1 if soonest else _FOLLOWED)
        open_ = np.flatnonzero((self._shortfalls > least) & ~self._followed)
        if self._strays is None or not len(open_):
            return None
        order = self._onsets if soonest or not len(self._points) else -self._shortfalls
        index = int(open_[order[open_].argmin()])
        self._followed[index] = True
        position = self._strays.scales[index] * self._rows[index].astype(float)
        return index, Point(position, self._strays.values[index])

    def dismiss(self, index: int) -> None:
        """This ray has been followed all the way to a failure point."""
        self._shortfalls[index] = 0

    def puzzle_over(self, index: int) -> None:
        """The search could not follow this ray, so only half its inflation is taken off."""
        self._puzzling.append(index)

    def learn(self, points: Floats) -> None:
        self._points = np.vstack([self._points, points])
        self._nearest = np.linalg.norm(points, axis=1).min(initial=self._nearest)
        shortfalls = _shortfalls(self._rows, self._onsets, points)
        self._shortfalls = np.minimum(self._shortfalls, shortfalls)
        masked_at = [_masking_scales(self._controls, points, slack) for slack in _SLACKS]
        self._masked_at = np.minimum(self._masked_at, masked_at)

    def _slack(self) -> float:
        """The widest slack that leaves most rays in view: among many points, some are near."""
        in_view = np.mean(self._masked_at >= self._nearest / _TELLING_SIGMAS, axis=1) >= _IN_VIEW
        return float(_SLACKS[in_view.argmax() if in_view.any() else -1])

    def unexplained(self) -> float:
        """The probability of the failures that no point explains, extrapolated to scale 1.

        At any scale, the share of the rays in view that fail limits how near a hidden half-space
        can be. The tightest such limit is used, unless the soonest failure speaks against it: a
        narrow region is hit less often at wide scales than a half-space would be.
        """
        as_half_space = min(map(self._extrapolate, _SLACKS, self._masked_at))
        open_ = self._shortfalls > self._slack()
        return max(as_half_space, float(self._each_alone()[open_].max(initial=0)))

    def passed_through(self) -> Steps[float]:
        """The same for the unexplained rays that are safe again farther out."""
        open_ = np.flatnonzero(self._shortfalls > self._slack())
        if self._strays is None or not len(open_):
            return 0.0
        party = self._strays[open_]
        values = yield from self._model.at_noise(party.numbers, _FARTHER * party.scales)
        return float(self._each_alone()[open_[~failing(values)]].max(initial=0))

    def outnumber(self, scales: Floats, rates: Floats) -> bool:
        """Whether more rays failed than these failure rates at these falling scales allow."""
        if self._strays is None:
            return False
        probits = ndtri(np.minimum(rates, 0.5))

        def rate(scale: Floats) -> Floats:
            return np.asarray(ndtr(np.interp(1 / scale, 1 / scales, probits)))

        seen_at = np.sort(self._strays.scales)
        stopped_short = np.searchsorted(self._sent, seen_at)
        expected = np.append(0, np.cumsum(rate(self._sent)))[stopped_short]
        expected += rate(seen_at) * self._went_as_far(seen_at)
        chances = gammainc(np.arange(len(seen_at)) + 1, _RATE_DOUBT * expected)  # Poisson's tail
        return bool((chances[seen_at <= scales[0]] < _UNLIKELY).any())

    def _each_alone(self) -> Floats:
        """The probability that each stray would stand for, were it the only one."""
        rarities = ndtri(1 / (1 + self._went_as_far(self._onsets)))
        credited = self._onsets.copy()
        credited[self._puzzling] = (1 + credited[self._puzzling]) / 2
        return np.asarray(ndtr(credited * rarities))

    def _went_as_far(self, scales: Floats) -> Ints:
        return np.maximum(len(self._sent) - np.searchsorted(self._sent, scales), 1)

    def _extrapolate(self, slack: float, masked_at: Floats) -> float:
        open_ = np.flatnonzero(self._shortfalls > slack)
        open_ = open_[np.argsort(self._onsets[open_])]
        onsets = self._onsets[open_]
        weights = self._strays.stands_for[open_] if self._strays else np.empty(0)
        scales = np.append(onsets, self._sent[:: -max(len(self._sent) // _SCALES_TRIED, 1)])
        scales = np.append(scales, masked_at[masked_at < self._sent[-1]].clip(1))
        earlier = np.searchsorted(onsets, scales)
        failures = np.append(0, np.cumsum(weights))[earlier]
        failures += _UNLUCKY_MISSES * np.maximum.accumulate(np.append(weights, 1))[earlier]
        masked = np.searchsorted(np.sort(masked_at), scales, side="right")
        watched = np.maximum(self._went_as_far(scales) * (1 - masked / _CONTROLS), 1)
        return float(ndtr(scales * ndtri(np.minimum(failures / watched, 0.5))).min())


def _depths(rows: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The distance of each point, and the component of each row towards it."""
    distances = np.linalg.norm(points, axis=1)
    return distances, rows @ points.T.astype(rows.dtype) / distances


def _shortfalls(rows: Floats, scales: Floats, points: Floats) -> Floats:
    """How far each scaled row is from the nearest point's half-space, in units of its scale."""
    distances, components = _depths(rows, points)
    return np.asarray((distances / scales[:, None] - components).min(axis=1, initial=np.inf))


def _masking_scales(rows: Floats, points: Floats, slack: float) -> Floats:
    """The scale at which each row's shortfall falls to the slack; very large if it never does."""
    distances, components = _depths(rows, points)
    return np.asarray(1 / ((components + slack) / distances).max(axis=1, initial=1e-9))
