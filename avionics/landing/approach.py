"""Follows the flight in and out of approaches, and says when there is one to assess."""

import math
from collections.abc import Sequence
from enum import Enum

from avionics.geodesy import LocalFrame, wrap_angle
from avionics.inputs import FlightPhase, FlightStatus, Imu, Input, LandingPlan, TerrainGrid
from avionics.landing.runway import Runway, configured_runway, planned_runway
from avionics.landing.situation import ApproachSettings, Situation
from avionics.landing.unassessed import UnassessedLanding
from avionics.navigation.belief import Belief, OwnShip, State
from avionics.terrain import Relief
from avionics.units import DEGREE, GRAVITY

_LINED_UP = 45 * DEGREE  # of the track, to begin assessing
_STILL_LINED_UP = 80 * DEGREE  # of track and heading, to go on; the model holds to here
_CONE = 0.25  # how far aside of the centre line an unannounced approach may be, per metre out
_CLIMB_AWAY = 15.0  # m above its lowest point, at which an unannounced approach is over
_CONTACT = 0.3  # m
_LIFT_OFF = 2.0  # m, beyond the height's own doubt
_LEVEL = 0.15  # m/s
_LEVEL_TIME = 1.5  # s of level motion at ground height that mean the wheels are down
_SLOWED = 0.7  # of the speed of the approach
_LOAD_TIME = 0.2  # s, smoothing of the load factor


class Stage(Enum):
    NONE = "not on an approach"
    DISTANT = "the approach is too far out to assess"
    NO_RUNWAY = "no straight final in the mission, and no runway in the profile"
    NO_POSITION = "no position"
    TURNING = "not lined up with the runway"
    FINAL = "on final"
    ON_GROUND = "on the ground"


class ApproachTracker:
    def __init__(self, settings: ApproachSettings) -> None:
        self.approach = 0
        self.stage = Stage.NONE
        self.runway: Runway | None = None
        self.height: float | None = None  # above the landing point
        self.distance: float | None = None  # to go
        self.unassessed = UnassessedLanding()
        self._settings = settings
        self._status: FlightStatus | None = None
        self._plan: LandingPlan | None = None
        self._grid: TerrainGrid | None = None
        self._relief: Relief | None = None  # of that grid about the runway, once it is asked for
        self._runway_source: tuple[LandingPlan | None, LocalFrame] | None = None
        self._runway_is_planned = False
        self._load_factor = 1.0
        self._updated = self._load_time = -math.inf
        self._active = False
        self._lowest = math.inf
        self._height_offset = 0.0  # the belief's height minus the plain difference of altitudes
        self._height_sigma = 0.0
        self._level_since: float | None = None
        self._flying_speed = 0.0  # over the ground, when it was last clear of it

    def hear(self, inputs: Sequence[Input]) -> None:
        for item in inputs:
            if isinstance(item, Imu):
                self._smooth_load_factor(item)
            elif isinstance(item, FlightStatus):
                self._status = item
            elif isinstance(item, LandingPlan):
                self._plan = item
            elif isinstance(item, TerrainGrid):
                self._grid, self._relief = item, None

    def update(self, now: float, inputs: Sequence[Input], own: OwnShip | None) -> None:
        self.hear(inputs)
        if own is not None:
            self._place_runway(own.frame)
        self.stage, self._updated = self._stage(now, own), now
        if self._status is not None:
            ground = self.runway.landing_point.altitude if self.runway else None
            self.unassessed.update(self._status, own, ground)

    def situation(self, belief: Belief) -> Situation:
        """The approach as `belief` has it. Only on final."""
        assert self.runway is not None
        fresh = belief.time - self._load_time < 1.0
        load_factor = self._load_factor if fresh else 1.0
        return Situation(self.approach, self._true_course, self.runway.slope, belief, load_factor)

    def relief(self, level_radius: float) -> Relief | None:
        """The ground about the runway, if a map has been given."""
        if self._relief is None and self._grid and self.runway:
            point = self.runway.landing_point
            self._relief = Relief(self._grid, point, self._true_course, level_radius)
        return self._relief

    @property
    def _true_course(self) -> float:
        assert self.runway is not None
        assert self._runway_source is not None
        _, frame = self._runway_source
        return self.runway.course + frame.convergence(self.runway.landing_point)

    def correct_height(self, belief: Belief) -> None:
        """Take the belief's height, which knows where the ground really is."""
        assert self.height is not None
        likeliest = belief.hypotheses[0]
        since = likeliest.mean[State.VELOCITY_UP] * (belief.time - self._updated)
        self._height_offset += float(likeliest.mean[State.HEIGHT] - since) - self.height
        self.height = float(likeliest.mean[State.HEIGHT])
        self._height_sigma = math.sqrt(likeliest.covariance[State.HEIGHT, State.HEIGHT])

    def _smooth_load_factor(self, imu: Imu) -> None:
        if imu.time > self._load_time:
            share = -math.expm1((self._load_time - imu.time) / _LOAD_TIME)
            load_factor = min(max(-imu.specific_force[2] / GRAVITY, 0.0), 2.0)
            self._load_factor += share * (load_factor - self._load_factor)
            self._load_time = imu.time

    def _place_runway(self, frame: LocalFrame) -> None:
        if self._runway_source == (self._plan, frame):
            return
        self._runway_source, self._relief = (self._plan, frame), None
        aim_offset, fallback = self._settings.autopilot.aim_offset, self._settings.landing.runway
        self.runway = planned_runway(self._plan, frame, aim_offset) if self._plan else None
        self._runway_is_planned = self.runway is not None
        if self.runway is None and fallback is not None:
            self.runway = configured_runway(fallback, frame)

    def _stage(self, now: float, own: OwnShip | None) -> Stage:
        status, runway = self._status, self.runway
        phase = status.phase if status else FlightPhase.UNKNOWN
        self.height = self.distance = None
        if phase is FlightPhase.ON_GROUND or (status and not status.armed):
            self._set_active(False)
            return Stage.ON_GROUND
        if status and status.not_assessed:
            self._set_active(False)
            return Stage.NONE
        if own is None or runway is None:
            self._set_active(phase is FlightPhase.LANDING)
            missing = Stage.NO_POSITION if own is None else Stage.NO_RUNWAY
            return missing if self._active else Stage.NONE

        (along, right), (east, north, climb) = runway.offset(own.position), own.velocity.tolist()
        height = own.position.item(2) - runway.landing_point.altitude + self._height_offset
        track = wrap_angle(math.atan2(east, north) - runway.course)
        if phase is FlightPhase.LANDING or (
            phase is FlightPhase.IN_AIR and self._runway_is_planned
        ):
            self._set_active(phase is FlightPhase.LANDING)
        else:
            self._set_active(self._looks_like_approach(own, along, right, height, track))
        if not self._active:
            return Stage.NONE

        self.height, self.distance = height, -along
        self._lowest = min(self._lowest, height)
        if self._is_down(now, height, climb, math.hypot(east, north)):
            return Stage.ON_GROUND
        if not self._is_lined_up(own, track, runway.course):
            return Stage.TURNING
        reach = self._settings.landing.horizon * math.hypot(east, north)
        return Stage.DISTANT if -along > reach and self.stage is not Stage.FINAL else Stage.FINAL

    def _set_active(self, active: bool) -> None:
        if active != self._active:
            self.approach += active
            self.stage = Stage.NONE
            self._lowest = math.inf
            self._height_offset = self._height_sigma = self._flying_speed = 0.0
        self._active = active

    def _looks_like_approach(
        self, own: OwnShip, along: float, right: float, height: float, track: float
    ) -> bool:
        """For an autopilot that does not announce its landing, or lands by the profile's runway."""
        assert self.runway is not None
        if self._active:
            turned_away = abs(track) > _STILL_LINED_UP and self.stage is not Stage.ON_GROUND
            return height < self._lowest + _CLIMB_AWAY and not turned_away
        path_sink = self.runway.slope * math.hypot(*own.velocity[:2])
        return bool(
            abs(track) < _LINED_UP
            and abs(right) < -along * _CONE
            and _LIFT_OFF < height < -along * self.runway.slope * 2
            and own.velocity[2] < -path_sink / 2
        )

    def _is_lined_up(self, own: OwnShip, track: float, course: float) -> bool:
        heading = wrap_angle(own.attitude[2] - course) if own.attitude else track
        limit = _STILL_LINED_UP if self.stage is Stage.FINAL else _LINED_UP
        return abs(track) < limit and abs(heading) < _STILL_LINED_UP

    def _is_down(self, now: float, height: float, climb: float, speed: float) -> bool:
        """Autopilots report the ground only seconds after touchdown, so watch for it here."""
        if height >= _LIFT_OFF:
            self._flying_speed = speed
        # A rangefinder that sits high on the airframe never reads as low as the contact.
        slowed = speed < _SLOWED * self._flying_speed
        may_be_down = height < (_LIFT_OFF if slowed else _CONTACT) + 3 * self._height_sigma
        if self.stage is Stage.ON_GROUND:
            return height < _LIFT_OFF + 3 * self._height_sigma
        if not may_be_down or abs(climb) > _LEVEL:
            self._level_since = None
        elif self._level_since is None:
            self._level_since = now
        rolling = self._level_since is not None and now - self._level_since > _LEVEL_TIME
        return rolling or (height < _CONTACT and self.stage is Stage.FINAL)
