"""Importance sampling: a mixture inside a subspace, and plain noise in all other directions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from avionics.arrays import Bools, Floats, Ints
from avionics.rare.evidence import Tally
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Model, Steps, failing
from avionics.rare.run import Run

_REMEMBERED_NUMBERS = 2**18  # coordinates of failures kept for fitting the next proposal
_WITNESSES = 16  # the heaviest failures, which are always kept


class Samples(NamedTuple):
    numbers: Ints  # of their rows of noise
    coordinates: Floats
    values: Floats

    def only(self, which: Bools | Ints) -> "Samples":
        return Samples(self.numbers[which], self.coordinates[which], self.values[which])


class Frame:
    """Coordinates along orthonormal directions, or the inputs themselves if there are none."""

    def __init__(self, model: Model, directions: Floats | None) -> None:
        self.model = model
        self.size = model.dim if directions is None else len(directions)
        self._directions = None if directions is None else directions.astype(model.dtype)

    def coordinates(self, points: Floats) -> Floats:
        return points if self._directions is None else np.asarray(points @ self._directions.T)

    def points(self, samples: Samples) -> Floats:
        noise = self.model.noise.rows(samples.numbers)
        return self._move(noise, samples.coordinates - self.coordinates(noise)).astype(float)

    def sample(self, count: int, place: Callable[[slice, Floats], Floats]) -> Steps[Samples]:
        """Fresh noise whose coordinates `place` has moved."""
        numbers = self.model.noise.take(count)
        coordinates = np.empty((count, self.size))

        def build(rows: slice) -> Floats:
            noise = self.model.noise.rows(numbers[rows])
            normals = self.coordinates(noise)
            coordinates[rows] = place(rows, normals)
            return self._move(noise, coordinates[rows] - normals)

        return Samples(numbers, coordinates, (yield from self.model.evaluate(count, build)))

    def draw(self, count: int, mixture: Mixture) -> Steps[Samples]:
        components = mixture.choose(self.model.random.random(count))
        return self.sample(count, lambda rows, normals: mixture.place(components[rows], normals))

    def _move(self, noise: Floats, moves: Floats) -> Floats:
        noise += moves if self._directions is None else self.model.combine(moves, self._directions)
        return noise


class Sampler:
    """A fixed proposal, and the tally of its samples."""

    def __init__(self, frame: Frame, mixture: Mixture) -> None:
        self._frame = frame
        self._mixture = mixture
        self.tally = Tally()
        self._failures: list[tuple[Samples, Floats]] = []

    def measure(self, run: Run, most: int) -> Steps[None]:
        """Sample until the run has enough, or for this many calls."""
        model = self._frame.model
        last_call = model.calls + min(most, model.left)
        while model.calls < last_call and not run.enough(self.tally.measurement()):
            yield from self.sample(min(BATCH_ROWS, last_call - model.calls))
            run.measured = self.tally.measurement()
            run.remember(run.measured)
            run.unreached = self.unreached(run)

    def sample(self, count: int) -> Steps[None]:
        samples = yield from self._frame.draw(count, self._mixture)
        failures = samples.only(failing(samples.values))
        log_weights = self._mixture.log_weights(failures.coordinates)
        full = len(self.tally.log_weights) * self._frame.size > _REMEMBERED_NUMBERS
        kept = np.argsort(-log_weights)[: _WITNESSES if full else None]
        self._failures.append((failures.only(kept), log_weights[kept]))
        self.tally.add(count, log_weights, failures.values)

    def log_weights(self, points: Floats) -> Floats:
        return self._mixture.log_weights(self._frame.coordinates(points).astype(float))

    def log_reach(self, probability: float) -> float:
        """The weight at which one sample would account for all of this probability."""
        return math.log(probability) + math.log(self.tally.samples)

    def refitted(self) -> Mixture:
        failures, log_weights = self._remembered()
        return self._mixture.refitted(failures.coordinates, log_weights)

    def witnesses(self) -> "Witnesses":
        failures, log_weights = self._remembered()
        heaviest = np.argsort(-log_weights)[:_WITNESSES]
        chosen = failures.only(heaviest)
        parts = np.exp(log_weights[heaviest]) / self.tally.samples
        return Witnesses(self._frame.points(chosen), chosen.values, parts)

    def missed(self, witnesses: "Witnesses", probability: float) -> float:
        """The probability that an earlier sampler found where this one hardly ever goes."""
        beyond = self.log_weights(witnesses.points) > self.log_reach(probability)
        return float(witnesses.parts[beyond].sum())

    def unreached(self, run: Run) -> float:
        """The share of the plain samples that failed where this sampler hardly ever goes."""
        if not (run.plain_failures and run.measured):
            return 0.0
        log_weights = self.log_weights(np.array(run.plain_failures))
        beyond = log_weights > self.log_reach(run.measured.probability)
        return float(beyond.mean()) * run.plain.hits / run.plain.samples

    def _remembered(self) -> tuple[Samples, Floats]:
        failures, log_weights = zip(*self._failures, strict=True)
        columns = map(np.concatenate, zip(*failures, strict=True))
        return Samples(*columns), np.concatenate(log_weights)


class Witnesses(NamedTuple):
    """A sampler's heaviest failures, heaviest first: they show where its proposal was too thin."""

    points: Floats
    values: Floats
    parts: Floats  # of its estimate
