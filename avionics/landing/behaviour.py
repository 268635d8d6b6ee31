"""What this approach is doing, with the doubt about it. Rollouts draw from this."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.flight.settings import AircraftSettings

_BRIEFEST = 4.0  # s that a departure is taken to have lasted when it is first seen


class Normal(NamedTuple):
    mean: float
    sigma: float = 0.0


class Joint(NamedTuple):
    """Normal quantities whose errors go together."""

    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, *independent: Normal) -> "Joint":
        means, sigmas = np.array(independent).T
        return cls(means, np.diag(sigmas**2))


class Axis(Enum):
    """What an autopilot regulates on final."""

    HEIGHT = "height"
    TRACK = "track"
    SPEED = "speed"


class Departure(NamedTuple):
    """The hypothesis that on one axis the aircraft goes on as it is going, and is not corrected."""

    held: Normal  # the climb rate, the bank or the acceleration that it keeps
    probability: float = 0.0
    age: float = 0.0  # s since it began, if it has
    test_ratio: float = 0.0  # the model's recent misses, over the most that chance explains

    @property
    def typical_rest(self) -> float:
        """The median of the time that it has still to run. What has lasted long lasts longer."""
        return _BRIEFEST + self.age


@dataclass(frozen=True, slots=True)
class Behaviour:
    """Paths are those that the autopilot steers for, in its own estimate. Speeds are true."""

    path: Joint  # how far above the planned one it ends, and how much steeper it is
    track: Normal  # right of the centre line
    target_speed: Normal
    airspeed: Normal | None  # at present
    vertical_wind: Joint  # the present gust, an updraught that lasts, and the climb's correction
    aircraft: AircraftSettings  # the profile's, as the cruise has corrected it
    forces: Joint  # full thrust and drag, over that aircraft's
    turbulence: Normal  # the vertical gusts' σ, and the σ of its logarithm
    departures: dict[Axis, Departure]
    climb_noise: float = 0.0  # the part of the belief's σ of the climb that is so corrected
    stall_sigma: float = 0.0  # of the stall speed, as a share of it
    seen: tuple[str, ...] = ()  # whatever is unusual, in a pilot's words


def lasting_onsets(rate: float, duration: float) -> float:
    """The chance that a departure begins within `duration` and lasts to its end."""
    return -math.expm1(-rate * _BRIEFEST * math.log1p(duration / _BRIEFEST))
