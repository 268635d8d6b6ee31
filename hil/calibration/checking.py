"""How well a profile predicts landings: the share of them inside its 95 % intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtri

from avionics.arrays import Floats
from avionics.landing.situation import ApproachSettings
from hil.calibration.prediction import observed, touchdowns, unseen_errors
from hil.calibration.records import QUANTITIES, Landing

CHECKED_GATES = (30.0, 10.0)
LEVEL = 0.95

_REACH = float(ndtri((1 + LEVEL) / 2))
_SAMPLES = 512
_BY_CHANCE = 0.002  # so that six checks of a true profile fail together about once in a hundred


class Trial(NamedTuple):
    """One prediction, against what happened. The arrays are of QUANTITIES."""

    landing: str
    gate: float
    error: Floats
    sigma: Floats


@dataclass(frozen=True, slots=True)
class Coverage:
    height: float
    quantity: str
    landings: int
    inside: int
    half_width: float  # of the interval, on average
    bias: float  # the outcome minus the prediction, on average

    @property
    def too_low(self) -> bool:
        return bool(bdtr(self.inside, self.landings, LEVEL) < _BY_CHANCE)


def trials_of(
    settings: ApproachSettings, landing: Landing, stream: int, truth: Floats | None = None
) -> list[Trial]:
    """Against navigation's touchdown, or against the `truth` where a simulator knows it."""
    trials, landing = [], observed(settings, landing)
    for gate in (gate for gate in CHECKED_GATES if gate in landing.gates):
        case = (settings, landing, gate, _SAMPLES, stream)
        flown = touchdowns(*case) - (unseen_errors(*case) if truth is None else 0)
        outcome = landing.touchdown if truth is None else truth
        trials.append(Trial(landing.name, gate, outcome - flown.mean(axis=1), flown.std(axis=1)))
    return trials


def coverage_of(trials: Sequence[Trial]) -> list[Coverage]:
    coverage = []
    for gate in sorted({trial.gate for trial in trials}, reverse=True):
        pairs = np.array([(trial.error, trial.sigma) for trial in trials if trial.gate == gate])
        for quantity, (error, sigma) in zip(QUANTITIES, pairs.T, strict=True):
            reach = _REACH * sigma
            inside = int(np.sum(np.abs(error) <= reach))
            coverage.append(
                Coverage(
                    gate, quantity, len(error), inside, float(reach.mean()), float(error.mean())
                )
            )
    return coverage
