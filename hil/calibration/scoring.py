"""Finds the values under which the rollouts make the recorded touchdowns likeliest."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from avionics.arrays import Floats
from avionics.flight.lanes import LANES
from avionics.landing.situation import ApproachSettings
from hil.calibration.evidence import Evidence
from hil.calibration.parameters import Values, changed
from hil.calibration.prediction import touchdowns, unseen_errors
from hil.calibration.records import GATES, Landing
from interfaces.errors import InputError

_SAMPLES = 2 * LANES
_RESOLUTION = np.array([1.0, 0.05, 0.05])  # of navigation's touchdown, for each of QUANTITIES
_WEIGHT = 1 / len(GATES)  # the gates of one landing share its outcome, so they count once
_DIFFERENCE = 0.1  # in prior deviations
_LONGEST_STEP = 2.0
_ITERATIONS = 12
_HALVINGS = 3
_WIDEST = 3.0  # of a scatter, over the misses that it is to explain
_NUDGE = 5.0  # m
_SETTLED = 0.05  # a smaller gain ends the search


class Likelihood:
    """A normal distribution is fitted to the rollouts from each gate of each landing."""

    def __init__(self, settings: ApproachSettings, landings: Sequence[Landing]) -> None:
        self._settings = settings
        self._cases = [
            (landing, gate, _SAMPLES, stream)
            for stream, landing in enumerate(landings)
            for gate in landing.gates
        ]
        self._unseen = np.array([unseen_errors(settings, *case) for case in self._cases])
        self._observed = np.array([landing.touchdown for landing, *_ in self._cases])

    def _moments(self, values: Values) -> tuple[Floats, Floats]:
        """The mean and standard deviation predicted for each observation."""
        settings = changed(self._settings, values)
        flown = np.array([touchdowns(settings, *case) for case in self._cases]) - self._unseen
        return flown.mean(axis=2), np.hypot(flown.std(axis=2), _RESOLUTION)

    def maximise(self, values_at: Callable[[Floats], Values], size: int) -> Values:
        """Fisher scoring over `size` numbers that have standard normal priors."""

        def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
            mean, sigma = self._moments(values_at(point))
            misfit = np.sum(((self._observed - mean) / sigma) ** 2 / 2 + np.log(sigma))
            return float(_WEIGHT * misfit + point @ point / 2), mean, sigma

        point = np.zeros(size)
        cost, mean, sigma = evaluate(point)
        if not math.isfinite(cost):
            raise InputError("the profile's model cannot fly these approaches; check [aircraft]")
        for _ in range(_ITERATIONS):
            nudged = [evaluate(point + _DIFFERENCE * axis)[1:] for axis in np.eye(size)]
            changes = [
                np.append((m - mean) / sigma, math.sqrt(2) * np.log(s / sigma)) for m, s in nudged
            ]
            misses = (self._observed - mean) / sigma
            residuals = np.append(misses, (misses**2 - 1) / math.sqrt(2))
            step = _step(np.nan_to_num(changes) / _DIFFERENCE, residuals, point)
            before = cost
            for halving in range(_HALVINGS + 1):
                trial = point + step / 2**halving
                if (result := evaluate(trial))[0] < cost:
                    point, (cost, mean, sigma) = trial, result
                    break
            if before - cost < _SETTLED:
                break
        return values_at(point)

    def scatter(
        self, values: Values, key: str, quantity: int, prior: Values, evidence: Evidence
    ) -> float:
        """The least sigma for `key` that predicts one of QUANTITIES as widely as `evidence` asks.

        What it adds to each prediction's variance is measured once, and taken to go as its square.
        """
        mean, with_it = (each[:, quantity] for each in self._moments(values))
        without = self._moments(values | {key: 0.0})[1][:, quantity] ** 2
        added = np.maximum(with_it**2 - without, 0.0) / values[key] ** 2
        squares = (self._observed[:, quantity] - mean) ** 2
        before = self._moments(prior)[1][:, quantity] ** 2

        def excess(sigma: float) -> float:
            variances = without + added * sigma**2
            return evidence.variance(*np.mean([before, squares] / variances, axis=1).tolist()) - 1

        widest = _WIDEST * math.sqrt(evidence.variance(before.mean(), squares.mean()))
        if excess(0.0) <= 0 or excess(widest) >= 0:
            return 0.0 if excess(0.0) <= 0 else widest
        return float(brentq(excess, 0.0, widest))

    def recentred(self, values: Values, key: str, like: Values) -> float:
        """The length for `key` that puts the mean touchdown as far along as it is with `like`."""
        nudged = values | {key: values[key] + _NUDGE}
        here, there, wanted = (self._moments(v)[0][:, 0].mean() for v in (values, nudged, like))
        return values[key] + _NUDGE * float((wanted - here) / max(there - here, _NUDGE / 4))


def _step(slopes: Floats, residuals: Floats, point: Floats) -> Floats:
    gradient = _WEIGHT * slopes @ residuals - point
    step = np.linalg.solve(_WEIGHT * slopes @ slopes.T + np.eye(len(point)), gradient)
    return step / max(float(np.abs(step).max()) / _LONGEST_STEP, 1.0)
