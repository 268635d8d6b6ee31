"""Importance sampling: a mixture inside a subspace, and plain noise in all other directions."""

import math

import numpy as np

from avionics.arrays import Floats
from avionics.rare.evidence import Tally
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Model, Steps, failing
from avionics.rare.run import Run

_MOST_REMEMBERED = 8192  # failures kept for fitting the next proposal
_REACHED_SAMPLES = 200


class Sampler:
    def __init__(self, model: Model, directions: Floats, mixture: Mixture) -> None:
        self._model = model
        self._directions = directions.astype(model.dtype)
        self.mixture = mixture
        self.tally = Tally()
        self._failures: list[Floats] = []

    def failures(self) -> tuple[Floats, Floats]:
        """The subspace coordinates and log weights of the earliest failures."""
        coordinates = np.concatenate(self._failures)
        return coordinates, self.tally.log_weights[: len(coordinates)]

    def log_weights(self, points: Floats) -> Floats:
        return self.mixture.log_weights((points @ self._directions.T).astype(float))

    def log_reach(self, probability: float) -> float:
        """The weight up to which the samples so far measure a probability of this size well."""
        return math.log(probability) + math.log(self.tally.samples / _REACHED_SAMPLES)

    def sample(self, count: int) -> Steps[None]:
        model, directions = self._model, self._directions
        numbers = model.noise.take(count)
        components = self.mixture.choose(model.random.random(count))
        coordinates = np.empty((count, len(directions)))

        def build(rows: slice) -> Floats:
            samples = model.noise.rows(numbers[rows])
            normals = samples @ directions.T
            coordinates[rows] = self.mixture.place(components[rows], normals)
            samples += model.combine(coordinates[rows] - normals, directions)
            return samples

        values = yield from model.evaluate(count, build)
        failed = failing(values)
        if len(self.tally.log_weights) < _MOST_REMEMBERED:
            self._failures.append(coordinates[failed])
        self.tally.add(count, self.mixture.log_weights(coordinates[failed]), values[failed])

    def measure(self, run: Run, most: int) -> Steps[None]:
        """Sample until the run has enough, or for this many calls."""
        last_call = self._model.calls + min(most, self._model.left)
        while self._model.calls < last_call and not run.enough(self.tally.measurement()):
            # Large tallies grow by a tenth at a time, so that summing them stays cheap.
            count = max(BATCH_ROWS, self.tally.samples // 10 // BATCH_ROWS * BATCH_ROWS)
            yield from self.sample(min(count, last_call - self._model.calls))
            run.measured = self.tally.measurement()
