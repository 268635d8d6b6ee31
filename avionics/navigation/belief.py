"""What navigation hands to the later stages."""

from dataclasses import dataclass
from enum import IntEnum

from avionics.arrays import Floats, Vector
from avionics.geodesy import LocalFrame
from avionics.navigation.performance import Performance


@dataclass(frozen=True, slots=True)
class OwnShip:
    """The best single estimate of the aircraft, in `frame`."""

    time: float
    frame: LocalFrame
    position: Floats
    velocity: Floats
    covariance: Floats  # 6 × 6, of position and velocity
    attitude: Vector | None  # roll, pitch and heading in the frame; None when stale
    angular_rate: Vector  # body axes
    height: float | None  # above the ground, where that is known
    pressure_altitude: float | None  # on the standard atmosphere, to compare with ADS-B
    gps_age: float  # since GPS last contributed


class State(IntEnum):
    """Rows of a hypothesis. An error is the reading, or the autopilot's estimate, minus truth."""

    EAST = 0  # of the landing point
    NORTH = 1
    HEIGHT = 2  # above the ground at the landing point
    VELOCITY_EAST = 3
    VELOCITY_NORTH = 4
    VELOCITY_UP = 5
    AUTOPILOT_ERROR_EAST = 6
    AUTOPILOT_ERROR_NORTH = 7
    AUTOPILOT_ERROR_HEIGHT = 8  # of its altitude minus the plan's landing altitude
    AUTOPILOT_DRIFT_EAST = 9
    AUTOPILOT_DRIFT_NORTH = 10
    AUTOPILOT_DRIFT_HEIGHT = 11
    ALTIMETER_ERROR = 12  # of the altimeter the autopilot uses, terrain aside; 0 without one
    ALTIMETER_DRIFT = 13  # 0 when it is stuck


@dataclass(frozen=True, slots=True, eq=False)  # hashed by identity, to key a cache
class Hypothesis:
    """A Gaussian over `State`, given one account of which sensors are sound."""

    fault: str | None  # in a pilot's words, such as "altimeter stuck"; None if all are sound
    probability: float
    mean: Floats
    covariance: Floats
    altimeter_stuck: bool = False  # the reading is frozen, so its error grows with the descent


@dataclass(frozen=True, slots=True)
class Air:
    """The air around the aircraft, and how well the engine pushes through it."""

    airspeed: float | None  # true; None without a sensor that is believed
    density_ratio: float  # to sea-level standard
    throttle: float | None  # None in reverse thrust too
    wind: Floats  # east and north, the way the air moves, at the aircraft's height
    wind_covariance: Floats  # 2 × 2
    turbulence: float  # observed standard deviation of the gusts along the path
    shear: float  # growth of the tailwind, in m/s per metre flown
    shear_sigma: float
    thrust_loss_probability: float
    thrust_fraction: float  # of the commanded thrust that is left, given a loss
    pitot_fault: str | None = None  # why the pitot is not believed, such as "pitot stuck"
    performance: Performance | None = None  # None until the aircraft has cruised


@dataclass(frozen=True, slots=True)
class Feature:
    """A tree or a ditch under the altimeter. It is no fault, but an autopilot follows it too."""

    depth: float  # what it adds to the reading; negative for a tree
    lasts: float  # the chance that it goes on as far as the runway


@dataclass(frozen=True, slots=True)
class Belief:
    """All that is known about the aircraft on an approach. Faults stay in it."""

    time: float
    hypotheses: tuple[Hypothesis, ...]  # likeliest first; the probabilities sum to one
    attitude: Vector
    angular_rate: Vector
    air: Air
    altimeter_range: float | None  # the autopilot's altimeter reads below this; None without one
    feature: Feature | None = None
    ground_rise: float = 0.0  # under the aircraft, above the landing point; 0 with no map
