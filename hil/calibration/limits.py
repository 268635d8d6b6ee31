"""The touchdown limits that a fitted aircraft does not meet, and those that it would."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from avionics.arrays import Floats
from avionics.flight.state import Outcome
from avionics.landing.situation import ApproachSettings
from avionics.units import DEGREE
from hil.calibration.prediction import landings_from, observed
from hil.calibration.records import Landing

_SAMPLES = 1024
_TAIL = 0.98  # the quantile that sets a normal tail's σ, since a flare's outcomes are lopsided
_ROOM = 4.0  # by which a risk must be under the threshold, for its bound to be
_UNITS = {"m": 1.0, "m/s": 1.0, "deg": DEGREE}


@dataclass(frozen=True, slots=True)
class UnmetLimit:
    key: str
    unit: str
    limit: float  # in that unit
    risk: float  # of breaking it, on average over the landings
    would_meet: float  # the limit that every one of them would have been shown to meet


def unmet_limits(
    settings: ApproachSettings, landings: Sequence[Landing], decided_at: Sequence[float]
) -> list[UnmetLimit]:
    """As predicted from the gate nearest to the height at which each landing was decided."""
    outcomes = []
    for stream, (landing, height) in enumerate(zip(landings, decided_at, strict=True)):
        _, gate = min((abs(gate - height), gate) for gate in landing.gates)
        outcomes.append(
            landings_from(settings, observed(settings, landing), gate, _SAMPLES, stream)
        )
    threshold, unmet = settings.landing.threshold, []
    for of_each in zip(*map(_excursions, outcomes), strict=True):
        key, unit, side, _ = of_each[0]
        values = side * np.array([each[-1] for each in of_each])
        middle, high = np.quantile(values, [0.5, _TAIL], axis=1)
        sigma = np.maximum(high - middle, 1e-6) / ndtri(_TAIL)
        limit = getattr(settings.landing.limits, key)
        if (risk := float(ndtr((middle - side * limit) / sigma).mean())) > threshold:
            enough = side * float(np.max(middle - ndtri(threshold / _ROOM) * sigma))
            scale = _UNITS[unit]
            unmet.append(
                UnmetLimit(f"landing.limits.{key}", unit, limit / scale, risk, enough / scale)
            )
    return sorted(unmet, key=lambda each: -each.risk)


def _excursions(outcome: Outcome) -> Iterator[tuple[str, str, int, Floats]]:
    """Each limit's key and unit, whether it is a most (1) or a least (−1), and what it limits."""
    (along, right, _), (roll, pitch, yaw) = np.array(outcome.position), np.array(outcome.attitude)
    yield "short", "m", 1, -along
    yield "long", "m", 1, along
    yield "off_centre", "m", 1, abs(right)
    yield "sink", "m/s", 1, np.asarray(outcome.sink)
    yield "lowest_pitch", "deg", -1, pitch
    yield "highest_pitch", "deg", 1, pitch
    yield "bank", "deg", 1, abs(roll)
    yield "crab", "deg", 1, abs(yaw)
