"""An approach at one instant: all that its assessment needs."""

import math
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.flight.atmosphere import height_factors
from avionics.flight.settings import AircraftSettings, AutopilotSettings
from avionics.landing.behaviour import Behaviour
from avionics.landing.runway import runway_rotation
from avionics.landing.settings import LandingSettings
from avionics.navigation.belief import Air, Belief, Hypothesis, State
from avionics.settings import Settings
from avionics.terrain import Relief
from avionics.units import DEGREE

CLIMB_OUT_HEIGHT = 60.0  # m, where the profile gives none
WIND_LAG = 3.0  # m. On a descent, the wind estimate is that of this much higher up.


class ApproachSettings(Settings):
    """The sections of a profile that the landing assessment reads."""

    aircraft: AircraftSettings
    autopilot: AutopilotSettings
    landing: LandingSettings


@dataclass(frozen=True, slots=True)
class Situation:
    approach: int  # counts the approaches of a flight, from 1
    course: float  # true, like the directions of the belief
    slope: float  # tangent of the glide path
    belief: Belief
    load_factor: float
    behaviour: Behaviour | None = None  # None where the approach has not been observed
    relief: Relief | None = None  # None with no map: the ground is then level
    climb_out_height: float = CLIMB_OUT_HEIGHT  # at which a go-around turns away

    @property
    def rotation(self) -> Floats:
        return runway_rotation(self.course)


def textbook_situation(
    settings: ApproachSettings,
    height: float,
    *,
    slope: float = 3 * DEGREE,
    tailwind: float = 0.0,
    crosswind: float = 0.0,
    height_sigma: float = 0.3,
    track_sigma: float = 1.0,
    altimeter: bool = True,
) -> Situation:
    """On the glide path of a north-facing runway, as far as the autopilot knows.

    For warming up, benchmarks and studies. The winds are at 20 ft; the sigmas are those of the
    autopilot's navigation error, which is also all the doubt about the true position.
    """
    autopilot = settings.autopilot
    wind = np.array([crosswind, tailwind]) * height_factors(height)[0]
    airspeed = autopilot.approach_speed + autopilot.headwind_share * max(-wind[1], 0)
    crab = math.asin(-wind[0] / airspeed)
    speed = airspeed * math.cos(crab) + wind[1]

    mean = np.zeros(len(State))
    mean[State.NORTH] = autopilot.aim_offset - height / math.tan(slope)
    mean[State.HEIGHT] = height
    mean[State.VELOCITY_NORTH] = speed
    mean[State.VELOCITY_UP] = -speed * math.tan(slope)
    spread = np.zeros((len(State), 3))
    spread[: State.VELOCITY_EAST] = errors = np.diag([track_sigma, track_sigma, height_sigma])
    spread[State.AUTOPILOT_ERROR_EAST : State.AUTOPILOT_DRIFT_EAST] = -errors
    spread[State.ALTIMETER_ERROR] = -errors[2]

    estimate = np.array([crosswind, tailwind]) * height_factors(height + WIND_LAG)[0]
    air = Air(airspeed, 1.0, None, estimate, np.zeros((2, 2)), 0.0, 0.0, 0.0, 0.0, 0.0)
    hypothesis = Hypothesis(None, 1.0, mean, spread @ spread.T)
    altimeter_range = 10 * height if altimeter else None
    belief = Belief(0.0, (hypothesis,), (0.0, 0.0, crab), (0.0, 0.0, 0.0), air, altimeter_range)
    return Situation(1, 0.0, math.tan(slope), belief, load_factor=1.0)
