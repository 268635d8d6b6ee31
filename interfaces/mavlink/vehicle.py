"""What the autopilot is doing: its mode, its mission and the phase of flight."""

import math

from avionics.geodesy import GeoPoint
from avionics.inputs import FlightPhase, FlightStatus, Input, LandingPlan
from interfaces.mavlink.installation import Installation
from interfaces.mavlink.mission import (
    LAND,
    Firmware,
    Mission,
    NoApproachError,
    final_approach,
    next_landing,
)

FIXED_WING_TYPES = (1, *range(19, 26))  # MAV_TYPE: aeroplanes, then the VTOL kinds
ARDUPLANE_AUTO = 10
PX4_HOLD, PX4_MISSION, PX4_RETURN = 0x03040000, 0x04040000, 0x05040000
ON_GROUND, IN_AIR, LANDING = 1, 2, 4  # MAV_LANDED_STATE

_LANDED_STATE_LIFE = 3.0  # s
_STATUS_PERIOD = 0.9  # s; under the heartbeat's, so that jitter skips none
_HOME_STEP = 0.1  # m; a smaller move of home does not re-issue the plan


class Vehicle:
    """Telemetry and onboard logs set the attributes; `status` and `plan` turn them into inputs."""

    def __init__(self, mission: Mission | None = None) -> None:
        """A `mission` given here begins with home, as mission files do."""
        self.firmware = Firmware.ARDUPILOT
        self.installation = Installation()
        self.fixed_wing = True
        self.hovering = False  # a VTOL aircraft, on its rotors
        self.mode: int | None = None
        self.armed = False
        self.flying = False
        self.landed_state = 0
        self.landed_state_time = -math.inf
        self.home_altitude: float | None = None
        self.mission = mission
        self.current = 0
        self.landing_point: GeoPoint | None = None
        self.no_plan: str | None = "there is no mission"  # why there is no landing point
        # The places, in 1e-7 degrees, whose terrain the plan rests on, and its altitude there.
        self.terrain_places: dict[tuple[int, int], float | None] = {}
        self._given = mission
        self._final_fix: GeoPoint | None = None
        self._plan_outdated = True
        self._aborted = False
        self._status: FlightStatus | None = None

    def identify(self, firmware: Firmware, *, fixed_wing: bool) -> None:
        if (firmware, fixed_wing) == (self.firmware, self.fixed_wing):
            return
        self.firmware, self.fixed_wing, self._plan_outdated = firmware, fixed_wing, True
        if self._given is not None and firmware is Firmware.PX4:
            self.mission = [item.renumbered(-1) for item in self._given[1:]]

    def set_parameter(self, name: str, value: float) -> None:
        self._plan_outdated |= self.installation.set(name, value)

    def set_mission(self, mission: Mission | None) -> None:
        """Ignored when the user has supplied the mission."""
        if self._given is None and mission != self.mission:
            self.mission = mission
            self._plan_outdated = True

    def set_current(self, current: int) -> None:
        if current != self.current:
            self.current = current
            self._plan_outdated = True
            self._aborted = False

    def set_home(self, altitude: float, step: float = _HOME_STEP) -> None:
        if self.home_altitude is None or abs(altitude - self.home_altitude) > step:
            self.home_altitude = altitude
            self._plan_outdated = True

    def set_terrain(self, place: tuple[int, int], altitude: float) -> None:
        """ArduPlane's terrain shifts a little at arming, when it is matched to the ground."""
        if place not in self.terrain_places or not math.isfinite(altitude):
            return
        known = self.terrain_places[place]
        if known is None or abs(altitude - known) > _HOME_STEP:
            self.terrain_places[place] = altitude
            self._plan_outdated = True

    def hear(self, text: str) -> None:
        """ArduPlane keeps the landing item current while it climbs away."""
        if text.startswith("Landing aborted"):
            self._aborted = True
        elif text.startswith("Landing approach start"):
            self._aborted = False

    @property
    def automatic(self) -> bool:
        if self.firmware is Firmware.ARDUPILOT:
            return self.fixed_wing and self.mode == ARDUPLANE_AUTO
        return self.mode == PX4_MISSION or (self.mode == PX4_RETURN and self._on_landing_item)

    @property
    def _on_landing_item(self) -> bool:
        mission = self.mission or ()
        return 0 <= self.current < len(mission) and mission[self.current].command == LAND

    def reports_landed_state(self, time: float) -> bool:
        return self.landed_state != 0 and time - self.landed_state_time <= _LANDED_STATE_LIFE

    def phase(self, time: float) -> FlightPhase:
        if self.mode is None:
            return FlightPhase.UNKNOWN
        if self.reports_landed_state(time):
            flying, landing = self.landed_state != ON_GROUND, self.landed_state == LANDING
        else:
            flying, landing = self.flying, self._on_landing_item and not self._aborted
        if not (flying and self.armed):
            return FlightPhase.ON_GROUND
        if landing and self.automatic and self.fixed_wing and not self.hovering:
            return FlightPhase.LANDING
        return FlightPhase.IN_AIR

    def status(self, time: float, *, repeat: bool = False) -> list[Input]:
        """The status if it has changed or, with `repeat`, is about a second old."""
        if self.mode is None:
            return []
        old, new = self._status, FlightStatus(time, self.phase(time), self.armed, self.automatic)
        if old is not None:
            same = (old.phase, old.armed, old.automatic) == (new.phase, new.armed, new.automatic)
            if same and not (repeat and abs(time - old.time) >= _STATUS_PERIOD):
                return []
        self._status = new
        return [new]

    def plan(self, time: float) -> list[Input]:
        """The landing plan if it has changed."""
        if not self._plan_outdated:
            return []
        self._plan_outdated = False
        approach: tuple[GeoPoint | None, GeoPoint | None]
        try:
            approach, self.no_plan = self._approach(), None
        except NoApproachError as error:
            approach, self.no_plan = (None, None), str(error)
        if approach == (self._final_fix, self.landing_point):
            return []
        self._final_fix, self.landing_point = approach
        return [LandingPlan(time, *approach)]

    def _approach(self) -> tuple[GeoPoint | None, GeoPoint]:
        known, self.terrain_places = self.terrain_places, {}

        def terrain(point: GeoPoint) -> float | None:
            place = (round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7))
            return self.terrain_places.setdefault(place, known.get(place))

        if not self.fixed_wing:
            raise NoApproachError("the vehicle is not a fixed-wing aircraft")
        if not self.mission:
            raise NoApproachError("there is no mission")
        landing = next_landing(self.mission, self.current)
        return final_approach(self.mission, landing, self.home_altitude, self.firmware, terrain)
