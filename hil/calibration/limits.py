"""The touchdown limits that a fitted aircraft does not meet, and those that it would."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from avionics.arrays import Floats
from avionics.flight.state import Outcome
from avionics.landing.situation import ApproachSettings
from avionics.units import DEGREE
from hil.calibration.prediction import many_landings, observed
from hil.calibration.records import Landing

_SAMPLES = 1 << 16
_TAIL = np.array([0.99, 0.9995])  # quantiles, through which a normal tail is drawn
_ROOM = 100.0  # by which a sound risk must be under the threshold, for faults and a bound to fit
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
    for landing, height in zip(landings, decided_at, strict=True):
        _, gate = min((abs(gate - height), gate) for gate in landing.gates)
        outcomes.append(many_landings(settings, observed(settings, landing).gates[gate], _SAMPLES))
    threshold, unmet = settings.landing.threshold, []
    for of_each in zip(*map(_excursions, outcomes), strict=True):
        key, unit, side, _ = of_each[0]
        limit, scale = float(getattr(settings.landing.limits, key)), _UNITS[unit]
        values = side * np.array([each[-1] for each in of_each])
        risk, enough = _tail(values, side * limit, threshold / _ROOM)
        if risk > threshold:
            key = f"landing.limits.{key}"
            unmet.append(UnmetLimit(key, unit, limit / scale, risk, side * enough / scale))
    return sorted(unmet, key=lambda each: -each.risk)


def _tail(values: Floats, limit: float, allowed: float) -> tuple[float, float]:
    """The mean risk that a row exceeds `limit`, and a limit at which no row's exceeds `allowed`."""
    (near, far), (near_score, far_score) = np.quantile(values, _TAIL, axis=1), ndtri(_TAIL)
    sigma = np.maximum(far - near, 1e-6) / (far_score - near_score)
    middle = far - far_score * sigma
    risks = np.where(limit < far, np.mean(values > limit, axis=1), ndtr((middle - limit) / sigma))
    return float(risks.mean()), float(np.max(middle - ndtri(allowed) * sigma))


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
