"""Importance sampling: a mixture inside a subspace, and plain noise in all other directions."""

import math
from collections.abc import Callable

import numpy as np

from avionics.arrays import Floats
from avionics.rare.evidence import Tally
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Model, Steps, failing
from avionics.rare.run import Run

_REMEMBERED_NUMBERS = 2**20  # coordinates of failures kept for fitting the next proposal


class Frame:
    """Coordinates along orthonormal directions, or the inputs themselves if there are none."""

    def __init__(self, model: Model, directions: Floats | None) -> None:
        self.model = model
        self.size = model.dim if directions is None else len(directions)
        self._directions = None if directions is None else directions.astype(model.dtype)

    def coordinates(self, points: Floats) -> Floats:
        return points if self._directions is None else np.asarray(points @ self._directions.T)

    def sample(
        self, count: int, place: Callable[[slice, Floats], Floats]
    ) -> Steps[tuple[Floats, Floats]]:
        """Coordinates and margins of fresh noise whose coordinates `place` has moved."""
        model = self.model
        numbers = model.noise.take(count)
        coordinates = np.empty((count, self.size))

        def build(rows: slice) -> Floats:
            samples = model.noise.rows(numbers[rows])
            normals = self.coordinates(samples)
            coordinates[rows] = place(rows, normals)
            if self._directions is None:
                samples[:] = coordinates[rows]
            else:
                samples += model.combine(coordinates[rows] - normals, self._directions)
            return samples

        return coordinates, (yield from model.evaluate(count, build))

    def draw(self, count: int, mixture: Mixture) -> Steps[tuple[Floats, Floats]]:
        components = mixture.choose(self.model.random.random(count))
        return self.sample(count, lambda rows, normals: mixture.place(components[rows], normals))


class Sampler:
    """A fixed proposal, and the tally of its samples."""

    def __init__(self, frame: Frame, mixture: Mixture) -> None:
        self._frame = frame
        self._mixture = mixture
        self.tally = Tally()
        self._failures: list[Floats] = []

    def failures(self) -> tuple[Floats, Floats]:
        """The coordinates and log weights of the failures, or of the earliest if there are many."""
        coordinates = np.concatenate(self._failures)
        return coordinates, self.tally.log_weights[: len(coordinates)]

    def log_weights(self, points: Floats) -> Floats:
        return self._mixture.log_weights(self._frame.coordinates(points).astype(float))

    def log_reach(self, probability: float) -> float:
        """The weight at which one sample would account for all of this probability."""
        return math.log(probability) + math.log(self.tally.samples)

    def missed(self, earlier: "Sampler", probability: float) -> float:
        """The probability that an earlier sampler found where this one hardly ever goes."""
        coordinates, log_weights = earlier.failures()
        beyond = self._mixture.log_weights(coordinates) > self.log_reach(probability)
        return float(np.exp(log_weights[beyond]).sum()) / earlier.tally.samples

    def measure(self, run: Run, most: int) -> Steps[None]:
        """Sample until the run has enough, or for this many calls."""
        model = self._frame.model
        last_call = model.calls + min(most, model.left)
        while model.calls < last_call and not run.enough(self.tally.measurement()):
            yield from self.sample(min(BATCH_ROWS, last_call - model.calls))
            run.measured = self.tally.measurement()

    def sample(self, count: int) -> Steps[None]:
        coordinates, values = yield from self._frame.draw(count, self._mixture)
        failed = failing(values)
        if len(self.tally.log_weights) * self._frame.size < _REMEMBERED_NUMBERS:
            self._failures.append(coordinates[failed])
        self.tally.add(count, self._mixture.log_weights(coordinates[failed]), values[failed])
