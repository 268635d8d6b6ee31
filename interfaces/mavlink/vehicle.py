"""What the autopilot is doing: its mode, its mission and the phase of flight."""

import math

from avionics.geodesy import GeoPoint
from avionics.inputs import FlightPhase, FlightStatus, Input, LandingPlan
from interfaces.mavlink import modes
from interfaces.mavlink.autoland import announced_course, autoland_approach
from interfaces.mavlink.installation import Installation
from interfaces.mavlink.mission import (
    LAND,
    LOITERS,
    VTOL_LAND,
    Firmware,
    Mission,
    NoApproachError,
    final_approach,
    is_flown,
    next_landing,
)
from interfaces.mavlink.terrain import AutopilotTerrain

VTOL_TYPES = range(19, 26)  # MAV_TYPE
FIXED_WING_TYPES = (1, *VTOL_TYPES)
# Why a landing is not assessed.
VERTICAL, DEEP_STALL = "the landing is vertical", "the landing is a deep stall"
BY_HAND, SPIRAL = "the landing is flown by hand", "the landing is a spiral"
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
        self.has_rotors = False  # a VTOL aircraft
        self.hovering = False  # on those rotors
        self.mode: int | None = None
        self.armed = False
        self.flying = False
        self.landed_state = 0
        self.landed_state_time = -math.inf
        self.home_altitude: float | None = None
        self.position: GeoPoint | None = None  # the autopilot's estimate
        self.mission = mission
        self.current = 0
        self.landing: int | None = None  # the mission's item that the plan is for
        self.landing_point: GeoPoint | None = None
        self.no_plan: str | None = "there is no mission"  # why there is no landing point
        # The places, in 1e-7 degrees, whose terrain the plan rests on, and its altitude there.
        self.terrain_places: dict[tuple[int, int], float | None] = {}
        self.terrain = AutopilotTerrain()
        self._given = mission
        self._final_fix: GeoPoint | None = None
        self._plan_outdated = True
        self._last_flown = 0  # the item before the current one
        self._left_at: GeoPoint | None = None  # where that item was left
        self._home_place: tuple[float, float] | None = None
        self._autoland_course: float | None = None
        self._aborted = self._approach_begun = False
        self._status: tuple[object, ...] = ()
        self._status_time = -math.inf

    def identify(self, firmware: Firmware, *, fixed_wing: bool, has_rotors: bool = False) -> None:
        identity = (firmware, fixed_wing, has_rotors)
        if identity == (self.firmware, self.fixed_wing, self.has_rotors):
            return
        self.firmware, self.fixed_wing, self.has_rotors = identity
        self._plan_outdated = True
        if self._given is not None and firmware is Firmware.PX4:
            self.mission = [item.renumbered(-1) for item in self._given[1:]]

    def set_mode(self, mode: int) -> None:
        if mode != self.mode:
            self._plan_outdated |= modes.ARDUPLANE_AUTOLAND in (mode, self.mode)
            self.mode, self._approach_begun = mode, False

    def set_armed(self, armed: bool) -> None:
        if self.armed and not armed:  # the next take-off gives AUTOLAND another direction
            self._autoland_course = None
        self.armed = armed

    def set_parameter(self, name: str, value: float) -> None:
        self._plan_outdated |= self.installation.set(name, value)

    def set_mission(self, mission: Mission | None) -> None:
        """Ignored when the user has supplied the mission."""
        if self._given is None and mission != self.mission:
            self.mission = mission
            self._plan_outdated = True

    def set_current(self, current: int) -> None:
        if current != self.current:
            if is_flown(self.mission or (), self.current):
                self._last_flown, self._left_at = self.current, self.position
            self.current = current
            self._plan_outdated = True
            self._aborted = False

    def set_home(self, altitude: float, step: float = _HOME_STEP) -> None:
        if self.home_altitude is None or abs(altitude - self.home_altitude) > step:
            self.home_altitude = altitude
            self._plan_outdated = True

    def set_home_position(self, home: GeoPoint) -> None:
        place = (home.latitude_deg, home.longitude_deg)
        self._plan_outdated |= place != self._home_place
        self._home_place = place
        self.set_home(home.altitude)

    def set_terrain(self, place: tuple[int, int], altitude: float) -> None:
        """ArduPlane's terrain shifts a little at arming, when it is matched to the ground."""
        self.terrain.hear(place, altitude)
        if place not in self.terrain_places or not math.isfinite(altitude):
            return
        known = self.terrain_places[place]
        if known is None or abs(altitude - known) > _HOME_STEP:
            self.terrain_places[place] = altitude
            self._plan_outdated = True

    def hear(self, text: str) -> None:
        """Take from a status text what ArduPlane says nowhere else."""
        if text.startswith("Landing aborted"):  # the landing item stays current as it climbs away
            self._aborted = True
        elif text.startswith("Landing approach start"):
            self._aborted, self._approach_begun = False, True
            if self.landing is not None and self._current_command in LOITERS:
                self.set_current(self.landing)  # MISSION_CURRENT comes too late to place the exit
        elif (course := announced_course(text)) is not None:
            self._autoland_course, self._plan_outdated = course, True

    @property
    def in_autoland(self) -> bool:
        ardupilot = self.firmware is Firmware.ARDUPILOT
        return ardupilot and self.fixed_wing and self.mode == modes.ARDUPLANE_AUTOLAND

    @property
    def automatic(self) -> bool:
        if self.firmware is Firmware.ARDUPILOT:
            return self.in_autoland or (self.fixed_wing and self.mode == modes.ARDUPLANE_AUTO)
        returning = self.mode == modes.PX4_RETURN and self._on_landing_item
        return returning or self.mode == modes.PX4_MISSION

    @property
    def _current_command(self) -> int | None:
        mission = self.mission or ()
        return mission[self.current].command if 0 <= self.current < len(mission) else None

    @property
    def _on_landing_item(self) -> bool:
        return self._current_command in (LAND, VTOL_LAND)

    def _not_assessed(self, time: float) -> str | None:
        """Why a landing, made as the aircraft now flies, would not be assessed."""
        assert self.mode is not None
        ardupilot = self.firmware is Firmware.ARDUPILOT
        q_mode = ardupilot and self.mode in modes.ARDUPLANE_ON_ROTORS
        if self.hovering or q_mode or not self.fixed_wing:
            return VERTICAL
        if modes.is_flown_by_hand(self.firmware, self.mode):
            return BY_HAND
        if self.in_autoland:
            return self.no_plan
        says_landing = self.reports_landed_state(time) and self.landed_state == LANDING
        if not self.automatic:
            return (
                SPIRAL if not ardupilot and (says_landing or self.mode == modes.PX4_LAND) else None
            )
        if not (says_landing or self._on_landing_item):
            return None
        if self.installation.lands_in_deep_stall:  # even with no mission to look at
            return DEEP_STALL
        return VERTICAL if self.no_plan == VERTICAL else None

    def reports_landed_state(self, time: float) -> bool:
        return self.landed_state != 0 and time - self.landed_state_time <= _LANDED_STATE_LIFE

    def phase(self, time: float) -> FlightPhase:
        if self.mode is None:
            return FlightPhase.UNKNOWN
        if self.reports_landed_state(time):
            flying, landing = self.landed_state != ON_GROUND, self.landed_state == LANDING
        elif self.in_autoland:
            flying, landing = self.flying, self._approach_begun
        else:
            flying, landing = self.flying, self._on_landing_item and not self._aborted
        if not (flying and self.armed):
            return FlightPhase.ON_GROUND
        if landing and self.automatic and not self._not_assessed(time):
            return FlightPhase.LANDING
        return FlightPhase.IN_AIR

    def status(self, time: float, *, repeat: bool = False) -> list[Input]:
        """The status if it has changed or, with `repeat`, is about a second old."""
        if self.mode is None:
            return []
        state = (self.phase(time), self.armed, self.automatic, self._not_assessed(time))
        due = repeat and abs(time - self._status_time) >= _STATUS_PERIOD
        if state == self._status and not due:
            return []
        self._status, self._status_time = state, time
        return [FlightStatus(time, *state)]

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
        known, self.terrain_places, self.landing = self.terrain_places, {}, None

        def terrain(point: GeoPoint) -> float | None:
            place = (round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7))
            return self.terrain_places.setdefault(place, known.get(place))

        if not self.fixed_wing:
            raise NoApproachError("the vehicle is not a fixed-wing aircraft")
        if self.installation.lands_in_deep_stall:
            raise NoApproachError(DEEP_STALL)
        if self.in_autoland:
            return autoland_approach(self._home(), self._autoland_course, self.installation)
        if not self.mission:
            raise NoApproachError("there is no mission")
        landing = self.landing = next_landing(self.mission, self.current)
        on_rotors = self.installation.lands_on_rotors(self.firmware, has_rotors=self.has_rotors)
        if on_rotors or self.mission[landing].command == VTOL_LAND:
            raise NoApproachError(VERTICAL)
        return final_approach(
            self.mission,
            landing,
            self.home_altitude,
            self.firmware,
            terrain,
            start=self._last_flown if self.current == landing else self.current,
            left_at=self._left_at if self.current == landing else None,
            loiter_radius=self.installation.loiter_radius,
        )

    def _home(self) -> GeoPoint | None:
        if self._home_place is None or self.home_altitude is None:
            return None
        return GeoPoint(*self._home_place, self.home_altitude)
