"""Subset simulation: a population walks down a ladder of ever rarer events (Mumm III.B)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from avionics.arrays import Bools, Floats, Ints
from avionics.rare.evidence import SMALLEST, Measurement, blame
from avionics.rare.model import Model, Steps, failing

Proposal = Callable[[Model, Floats, float], Floats]  # rows and a spread to candidate rows

CHAIN_STEPS = 10  # and so a tenth of the population survives each level
_MOST_NUMBERS = 2**24  # in a population
_ACCEPTANCE = 0.35
_FIRST_SPREAD, _WIDEST_SPREAD = 0.7, 1.0
_INWARD_SCALES = (1.0, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4)
_OUTWARD_SCALES = (1.0, 1.1, 1.2, 1.4, 1.7, 2.0, 2.5, 3.2, 4.0, 6.0, 9.0)
_LEAST_FIRST_RATE = 0.02
_TRIAL_ROWS = 128
_TRIAL_BISECTIONS = 5


@dataclass(frozen=True)
class Population:
    """Distinct states of Markov chains."""

    rows: Floats
    values: Floats
    visits: Floats  # how many steps a chain spent in each
    ancestors: Ints  # the independent sample from which each descends

    def __getitem__(self, which: Bools | Ints) -> "Population":
        return Population(*(column[which] for column in vars(self).values()))

    def nearest(self) -> Floats:
        """The most likely member, as a (1, dim) array."""
        return self.rows[[np.linalg.norm(self.rows, axis=1).argmin()]].astype(float)

    def pick(self, count: int, offset: float) -> "Population":
        """Systematic resampling in proportion to visits."""
        totals = np.cumsum(self.visits)
        return self[np.searchsorted(totals, (np.arange(count) + offset) * (totals[-1] / count))]


@dataclass(frozen=True)
class Outcome:
    failures: Population
    probability: float
    rungs: Floats  # (levels, 2): the scale at each level, and the probability there
    extra_variance: float  # relative, from corrections that the ancestors do not show

    def measurement(self, among: Bools | None = None) -> Measurement | None:
        """The error comes from the spread among ancestors, so it includes every correlation."""
        part = self.failures if among is None else self.failures[among]
        total = part.visits.sum()
        if total == 0:
            return None
        concentration = float(np.sum((np.bincount(part.ancestors, part.visits) / total) ** 2))
        return Measurement(
            max(float(self.probability * total / self.failures.visits.sum()), SMALLEST),
            math.sqrt(concentration + self.extra_variance),
            1 / concentration,
            part.visits @ blame(part.values) / total,
        )


class Ladder(Protocol):
    scale: float  # the margin is given this multiple of each row
    at_bottom: bool

    def inside(self, values: Floats) -> Bools: ...

    def lower(self, population: Population) -> Steps[Population]:
        """Move to the next event, and return the members that are in it."""

    def overlap(self, population: Population) -> Steps[float]:
        """The share of the present event that lies in the one before."""


class MarginLadder:
    """Events are levels of the margin, each limit in units of its own spread."""

    def __init__(self) -> None:
        self.scale = 1.0
        self.at_bottom = False
        self._level = math.inf
        self._spreads: Floats | None = None

    def _scores(self, values: Floats) -> Floats:
        if self._spreads is None:
            self._spreads = limit_spreads(values)
        return np.asarray((values / self._spreads).min(axis=1))

    def inside(self, values: Floats) -> Bools:
        return self._scores(values) <= self._level

    def lower(self, population: Population) -> Steps[Population]:
        yield from ()
        scores, visits = self._scores(population.values), population.visits
        level = np.quantile(scores, 1 / CHAIN_STEPS, weights=visits, method="inverted_cdf")
        if level > 0 and visits[scores <= level].sum() > visits.sum() / 2:  # a plateau
            level = scores[scores < level].max(initial=0)
        self._level = max(float(level), 0.0)
        self.at_bottom = self._level == 0
        return population[scores <= self._level]

    def overlap(self, population: Population) -> Steps[float]:
        yield from ()
        return 1.0


class ScaleLadder:
    """Events are failures of inflated or shrunken inputs, at scales that approach one.

    Only the sign of the margin is used, so flat, stepped and misleading margins do no harm.
    """

    def __init__(self, model: Model, scale: float) -> None:
        self._model = model
        self.scale = scale
        self.at_bottom = False
        self._previous: float | None = None

    @classmethod
    def find(cls, model: Model, *, inward: bool) -> Steps["ScaleLadder | None"]:
        """A ladder from the first scale at which failure is common; None if it never is."""
        scales, rates = _INWARD_SCALES if inward else _OUTWARD_SCALES, []
        for scale in scales:
            values = yield from model.at_noise(model.noise.take(_TRIAL_ROWS), scale)
            rates.append(failing(values).mean())
            if rates[-1] >= 1 / CHAIN_STEPS:
                break
        best = int(np.argmax(rates))
        return cls(model, scales[best]) if rates[best] >= _LEAST_FIRST_RATE else None

    def inside(self, values: Floats) -> Bools:
        return failing(values)

    def lower(self, population: Population) -> Steps[Population]:
        values = population.values
        if self._previous is None:
            self._previous = self.scale
        else:
            self._previous, self.scale = self.scale, (yield from self._next_scale(population))
            values = yield from self._model.at(population.rows, self.scale)
        self.at_bottom = self.scale == 1
        lowered = Population(population.rows, values, population.visits, population.ancestors)
        return lowered[failing(values)]

    def overlap(self, population: Population) -> Steps[float]:
        if self._previous is None or self._previous == self.scale:
            return 1.0
        return (yield from self._rate(population.pick(_TRIAL_ROWS, 0.5).rows, self._previous))

    def _next_scale(self, population: Population) -> Steps[float]:
        rows = population.pick(_TRIAL_ROWS, 0.5).rows
        if (yield from self._rate(rows, 1.0)) >= 0.5 / CHAIN_STEPS:
            return 1.0
        rare, common = 1.0, self.scale
        for _ in range(_TRIAL_BISECTIONS):
            middle = math.sqrt(rare * common)
            enough = (yield from self._rate(rows, middle)) >= 1 / CHAIN_STEPS
            rare, common = (rare, middle) if enough else (middle, common)
        return math.sqrt(rare * common)

    def _rate(self, rows: Floats, scale: float) -> Steps[float]:
        return float(failing((yield from self._model.at(rows, scale))).mean())


def limit_spreads(values: Floats) -> Floats:
    """A positive scale for each limit, that outliers do not disturb."""
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84], axis=0)
    return np.asarray(np.where(high > low, high - low, np.abs(middle) + (middle == 0)))


def population_size(model: Model, calls: float, probability: float) -> int:
    """The largest population that can reach a probability like this within so many calls."""
    levels = math.ceil(math.log(max(probability, SMALLEST)) / -math.log(CHAIN_STEPS)) + 0.3
    return int(min(calls / levels, _MOST_NUMBERS / model.dim)) // CHAIN_STEPS * CHAIN_STEPS


def split(model: Model, ladder: Ladder, propose: Proposal, size: int) -> Steps[Outcome | None]:
    """Walk the ladder down. None if the population dies out or the calls run out."""
    numbers = model.noise.take(size)
    values = yield from model.at_noise(numbers, ladder.scale)
    population = Population(model.noise.rows(numbers), values, np.ones(size), np.arange(size))
    probability, extra_variance, spread = 1.0, 0.0, _FIRST_SPREAD
    rungs = []
    while not ladder.at_bottom:
        survivors = yield from ladder.lower(population)
        probability *= survivors.visits.sum() / population.visits.sum()
        # At the bottom the walk serves only to measure the overlap.
        chains = min(size // CHAIN_STEPS, _TRIAL_ROWS // 2 if ladder.at_bottom else size)
        if probability == 0 or model.left < chains * CHAIN_STEPS + _TRIAL_ROWS:
            return None
        seeds = survivors.pick(chains, model.random.random())
        population, spread = yield from _walk(model, ladder, propose, seeds, spread)
        overlap = yield from ladder.overlap(population)
        if overlap == 0:
            return None
        probability /= overlap
        rungs.append((ladder.scale, probability))
        extra_variance += (1 - overlap) / (overlap * _TRIAL_ROWS)
    return Outcome(survivors, probability, np.array(rungs), extra_variance)


def _walk(
    model: Model, ladder: Ladder, propose: Proposal, seeds: Population, spread: float
) -> Steps[tuple[Population, float]]:
    """Grow a chain from each seed, steering the proposal's spread to a steady acceptance."""
    count = len(seeds.rows)
    rows, values, ancestors = [seeds.rows], [seeds.values], [seeds.ancestors]
    current, states, stored = seeds.rows.copy(order=model.order), np.arange(count), count
    history = [states.copy()]
    for _ in range(CHAIN_STEPS - 1):
        candidates = propose(model, current, spread)
        margins = yield from model.at(candidates, ladder.scale)
        moved = np.flatnonzero(ladder.inside(margins) & (candidates != current).any(axis=1))
        rows.append(candidates[moved])
        values.append(margins[moved])
        ancestors.append(seeds.ancestors[moved])
        current[moved] = rows[-1]
        states[moved] = stored + np.arange(len(moved))
        stored += len(moved)
        history.append(states.copy())
        spread = min(spread * math.exp(len(moved) / count - _ACCEPTANCE), _WIDEST_SPREAD)
    visits = np.bincount(np.concatenate(history)).astype(float)
    grown = Population(np.vstack(rows), np.vstack(values), visits, np.concatenate(ancestors))
    return grown, spread


def modified_metropolis(model: Model, rows: Floats, spread: float) -> Floats:
    """Each input takes its own Metropolis step under the normal density (Au and Beck)."""
    steps = model.noise.rows(model.noise.take(len(rows)), spread)
    # -2 ln U, for a uniform U, is the sum of two squared normals.
    allowance = model.noise.draw(len(rows)) ** 2 + model.noise.draw(len(rows)) ** 2
    steps *= steps * (2 * rows + steps) < allowance
    return rows + steps


def crank_nicolson(model: Model, rows: Floats, spread: float) -> Floats:
    """All inputs step together, in a way that leaves the normal density as it is."""
    candidates = model.noise.rows(model.noise.take(len(rows)), spread)
    candidates += math.sqrt(1 - spread**2) * rows
    return candidates
