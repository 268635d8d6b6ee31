"""Finds the values under which the rollouts make the recorded touchdowns likeliest."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.flight.lanes import LANES
from avionics.landing.situation import ApproachSettings
from hil.calibration.parameters import Values, changed
from hil.calibration.prediction import touchdowns, unseen_errors
from hil.calibration.records import GATES, Landing
from interfaces.errors import InputError

_SAMPLES = 2 * LANES
_RESOLUTION = np.array([1.0, 0.05, 0.05])  # of navigation's touchdown, for each of QUANTITIES
_WEIGHT = 1 / len(GATES)  # the gates of one landing share its outcome, so they count once
_FREEDOM = 3
_DIFFERENCE = 0.1  # in prior deviations
_LONGEST_STEP = 2.0
_ITERATIONS = 12
_HALVINGS = 3
_NUDGE, _LEAST_LEVERAGE = 5.0, 0.5  # m, and of its summed squared effect on the touchdowns
_SETTLED = 0.05  # a smaller gain ends the search


class Sides(NamedTuple):
    """Below and above each prediction's median, as (side, case, QUANTITIES).

    Each side is doubled, so that for a symmetric outcome it stands for the whole.
    """

    variances: Floats
    square_misses: Floats


class Likelihood:
    """Student's t is laid on the rollouts from each gate of each landing.

    Its tails let the usual landing set the middle. An odd one then widens only its own side.
    """

    def __init__(self, settings: ApproachSettings, landings: Sequence[Landing]) -> None:
        self._settings = settings
        self._cases = [
            (landing, gate, _SAMPLES, stream)
            for stream, landing in enumerate(landings)
            for gate in landing.gates
        ]
        self.gates = np.array([gate for _, gate, *_ in self._cases])
        self._unseen = np.array([unseen_errors(settings, *case) for case in self._cases])
        self._observed = np.array([landing.touchdown for landing, *_ in self._cases])

    def _flown(self, values: Values) -> Floats:
        """(case, QUANTITIES, samples), as navigation would see them."""
        settings = changed(self._settings, values)
        flown: Floats = np.array([touchdowns(settings, *case) for case in self._cases])
        return flown - self._unseen

    def _moments(self, values: Values) -> tuple[Floats, Floats]:
        """The mean and standard deviation predicted for each observation."""
        flown = self._flown(values)
        return flown.mean(axis=2), np.hypot(flown.std(axis=2), _RESOLUTION)

    def _misfit(self, mean: Floats, sigma: Floats) -> float:
        squares = ((self._observed - mean) / sigma) ** 2
        terms = (_FREEDOM + 1) / 2 * np.log1p(squares / _FREEDOM) + np.log(sigma)
        return _WEIGHT * float(terms.sum())

    def misfit(self) -> float:
        """Minus the logarithm of the likelihood, for the settings as they are."""
        return self._misfit(*self._moments({}))

    def maximise(self, values_at: Callable[[Floats], Values], size: int) -> Values:
        """Fisher scoring over `size` numbers that have standard normal priors."""

        def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
            mean, sigma = self._moments(values_at(point))
            return self._misfit(mean, sigma) + float(point @ point) / 2, mean, sigma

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
            pulls = _weights(misses) * misses
            residuals = np.append(pulls, (pulls * misses - 1) / math.sqrt(2))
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

    def sides(self, values: Values) -> Sides:
        flown = self._flown(values)
        middle = np.median(flown, axis=2)
        signs = np.array([-1, 1])[:, None, None]
        beyond = np.maximum(signs[..., None] * (flown - middle[..., None]), 0.0)
        missed = np.maximum(signs * (self._observed - middle), 0.0)
        return Sides(2 * np.mean(beyond**2, axis=3) + _RESOLUTION**2, 2 * missed**2)

    def offset(self, values: Values, key: str) -> float:
        """What to add to that length, for the median touchdowns to be nearest to those made."""
        nudged = values | {key: values[key] + _NUDGE}
        here, there = (np.median(self._flown(each)[:, 0], axis=1) for each in (values, nudged))
        leverage = (there - here) / _NUDGE
        misses = self._observed[:, 0] - here
        weighted = leverage * _weights(misses / max(np.median(abs(misses)), _RESOLUTION[0]))
        return float(weighted @ misses) / max(float(weighted @ leverage), _LEAST_LEVERAGE)


def _weights(misses: Floats) -> Floats:
    """What Student's t makes each count for, beside a normal. They are in sigmas."""
    return (_FREEDOM + 1) / (_FREEDOM + misses**2)


def _step(slopes: Floats, residuals: Floats, point: Floats) -> Floats:
    gradient = _WEIGHT * slopes @ residuals - point
    step = np.linalg.solve(_WEIGHT * slopes @ slopes.T + np.eye(len(point)), gradient)
    return step / max(float(np.abs(step).max()) / _LONGEST_STEP, 1.0)
