"""Finds the values under which the rollouts make the recorded touchdowns likeliest."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import approx_fprime, least_squares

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
_SHORTFALL = 0.03  # of a sigma, which costs as much as raising a number by one prior deviation
_EXCESS = 1.25  # a sigma may end this much wider than it need be, for another's sake
_LARGEST_RISE = 4.0  # in prior deviations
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

    def widen(self, values_at: Callable[[Floats], Values], size: int, factor: float) -> Values:
        """Raise `size` numbers from zero until every sigma is `factor` times the misses seen.

        Each gate and quantity counts alone: a wide prediction does not make up for a narrow one.
        Where the model cannot spread one quantity enough, the others are not blown up in trying.
        """
        gates = np.array([gate for _, gate, *_ in self._cases])

        def shortfalls(point: Floats) -> Floats:
            mean, sigma = self._moments(values_at(point))
            squares = (factor * (self._observed - mean) / sigma) ** 2
            return np.log([squares[gates == gate].mean(axis=0) for gate in np.unique(gates)]) / 2

        widest = np.minimum(shortfalls(np.zeros(size)), 0) - math.log(_EXCESS)

        def costs(point: Floats) -> Floats:
            short = shortfalls(point)
            return np.append((short - np.clip(short, widest, 0)) / _SHORTFALL, point)

        solution = least_squares(
            costs,
            np.zeros(size),
            lambda point: approx_fprime(point, costs, _DIFFERENCE),
            bounds=(0, _LARGEST_RISE),
            method="dogbox",
            ftol=_SETTLED,
            max_nfev=_ITERATIONS,
        )
        return values_at(solution.x)


def _step(slopes: Floats, residuals: Floats, point: Floats) -> Floats:
    gradient = _WEIGHT * slopes @ residuals - point
    step = np.linalg.solve(_WEIGHT * slopes @ slopes.T + np.eye(len(point)), gradient)
    return step / max(float(np.abs(step).max()) / _LONGEST_STEP, 1.0)
