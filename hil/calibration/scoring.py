"""Finds the values under which the rollouts make the recorded touchdowns likeliest."""

import math
from collections.abc import Callable, Sequence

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
_DIFFERENCE = 0.1  # in prior deviations
_LONGEST_STEP = 2.0
_ITERATIONS = 12
_HALVINGS = 3
_SETTLED = 0.05  # of the log-likelihood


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
        self.observed = np.concatenate([landing.touchdown for landing, *_ in self._cases])

    def moments(self, values: Values) -> tuple[Floats, Floats]:
        """The mean and standard deviation predicted for each of `observed`."""
        settings = changed(self._settings, values)
        flown = np.array([touchdowns(settings, *case) for case in self._cases]) - self._unseen
        return flown.mean(axis=2).ravel(), np.hypot(flown.std(axis=2), _RESOLUTION).ravel()

    def maximise(
        self,
        values_at: Callable[[Floats], Values],
        size: int,
        errors_of: Callable[[Floats], Floats],
        *,
        rising: bool = False,
    ) -> Values:
        """Fisher scoring over `size` numbers that have standard normal priors.

        `errors_of` gives the misses of the predicted means. With `rising`, no number is negative.
        """

        def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
            mean, sigma = self.moments(values_at(point))
            misfit = np.sum((errors_of(mean) / sigma) ** 2 / 2 + np.log(sigma))
            return float(_WEIGHT * misfit + point @ point / 2), mean, sigma

        point = np.zeros(size)
        cost, mean, sigma = evaluate(point)
        if not math.isfinite(cost):
            raise InputError("the profile's model cannot fly these approaches; check [aircraft]")
        for _ in range(_ITERATIONS):
            nudged = [evaluate(point + _DIFFERENCE * axis)[1:] for axis in np.eye(size)]
            misses = errors_of(mean) / sigma
            slopes = np.array(
                [
                    np.append(misses - errors_of(m) / sigma, math.sqrt(2) * np.log(s / sigma))
                    for m, s in nudged
                ]
            )
            residuals = np.append(misses, (misses**2 - 1) / math.sqrt(2))
            step = _step(np.nan_to_num(slopes) / _DIFFERENCE, residuals, point, rising)
            before = cost
            for halving in range(_HALVINGS + 1):
                trial = np.maximum(point + step / 2**halving, 0 if rising else -np.inf)
                if (result := evaluate(trial))[0] < cost:
                    point, (cost, mean, sigma) = trial, result
                    break
            if before - cost < _SETTLED:
                break
        return values_at(point)


def _step(slopes: Floats, residuals: Floats, point: Floats, rising: bool) -> Floats:
    gradient = _WEIGHT * slopes @ residuals - point
    information = _WEIGHT * slopes @ slopes.T + np.eye(len(point))
    free = (point > 0) | (gradient > 0) | (not rising)
    step = np.zeros(len(point))
    step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
    return step / max(float(np.abs(step).max()) / _LONGEST_STEP, 1.0)
