"""A scenario in motion: an aircraft, its sensors, its autopilot's reports and the traffic."""

import math

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import FlightPhase, FlightStatus, Input, LandingPlan
from avionics.landing.runway import configured_runway
from avionics.processor import TICK
from hil.sim.accident_path import most_likely_accident
from hil.sim.aircraft import BuiltInAircraft
from hil.sim.faults import BaseFault
from hil.sim.jsbsim.aircraft import JsbsimAircraft
from hil.sim.scenario import Scenario
from hil.sim.sensors import Sensors
from hil.sim.traffic import Traffic
from hil.sim.truth import Truth
from hil.sim.upsets import upsets_of
from interfaces.profiles import Profile
from interfaces.terrain.survey import TerrainSurvey

_STATUS_TICKS = 25
_ROLL_OUT = 3.0  # s on the ground, during which an autopilot still says that it is landing


class Simulation:
    """Each `step` is one TICK. Its frame's origin is the landing point."""

    def __init__(self, scenario: Scenario, profile: Profile, seed: int, start: float = 0.0) -> None:
        self.scenario = scenario
        self.go_around_time: float | None = None
        self._profile, self._start, self._ticks = profile, start, 0
        place = scenario.runway
        self.frame = LocalFrame(GeoPoint(place.latitude_deg, place.longitude_deg, place.altitude))
        self._runway = configured_runway(place, self.frame)
        kind = JsbsimAircraft if scenario.simulator == "jsbsim" else BuiltInAircraft
        self.aircraft = kind(profile, scenario, self._runway, TICK, seed)
        sensors, faults = scenario.sensors, list[BaseFault](scenario.faults)
        self.path = most_likely_accident(scenario, profile) if scenario.accident_path else None
        if self.path is not None:
            assert isinstance(self.aircraft, BuiltInAircraft)
            self.aircraft.follow(self.path)
            sensors, faults = self.path.sensors, [*scenario.faults, *self.path.faults]
        self._sensors = Sensors(sensors, self.frame, [seed, 1], faults)
        self._traffic = scenario.traffic and Traffic(scenario.traffic, self.frame, [seed, 2])
        self._survey = TerrainSurvey(profile)
        self._altimeter_error = self._read_error = 0.0
        self._climbing = False
        # When a shear or an engine failure began. Ground that is not as planned always was so.
        self._setback = (
            start if scenario.terrain.slope or scenario.terrain.elevation_error else None
        )

    @property
    def time(self) -> float:
        return self._start + self._ticks * TICK

    @property
    def finished(self) -> bool:
        elapsed, touchdown = self._ticks * TICK, self.aircraft.touchdown
        if touchdown is not None:
            return elapsed > touchdown.time + _ROLL_OUT
        if self.go_around_time is not None and self._climbing:
            return self.time > self.go_around_time + self._profile.autopilot.recovery_time
        return elapsed > self.scenario.duration

    @property
    def onset(self) -> float | None:
        """When the first thing went wrong, if anything has."""
        onsets = [*self._sensors.onsets, self._setback]
        return min((time for time in onsets if time is not None), default=None)

    @property
    def plan(self) -> LandingPlan:
        """The mission from which the autopilot would draw this scenario's glide path."""
        runway, height = self._runway, self.scenario.start_height
        along = self._profile.autopilot.aim_offset - height / runway.slope
        fix = np.append(runway.rotation.T @ [along, 0], runway.landing_point.altitude + height)
        return LandingPlan(self.time, self.frame.point(fix), runway.landing_point)

    def go_around(self) -> None:
        if self.go_around_time is None and self.aircraft.touchdown is None:
            self.go_around_time = self.time
            self.aircraft.go_around()

    def step(self) -> list[Input]:
        """Move on to the next `time`, and return what the aircraft then reports."""
        inputs: list[Input] = [] if self._ticks else self._survey.update(self.time, [self.plan])
        self._ticks += 1
        self.aircraft.step()
        truth = self.aircraft.truth(self.time)
        self._climbing = truth.velocity[2] > 0
        inputs += self._sensors.read(truth)
        self._steer(truth)
        setbacks = (self.scenario.shear, self.scenario.engine_failure)
        if self._setback is None and any(s and self.aircraft.height < s.below for s in setbacks):
            self._setback = self.time
        if self._ticks % _STATUS_TICKS == 1:
            landing = self._ticks * TICK > self.scenario.lead_in and self.go_around_time is None
            phase = FlightPhase.LANDING if landing else FlightPhase.IN_AIR
            inputs.append(FlightStatus(self.time, phase, armed=True, automatic=True))
        return inputs + (self._traffic.read(truth) if self._traffic else [])

    def _steer(self, truth: Truth) -> None:
        """The autopilot flies on its own estimate, and on its first altimeter while that reads."""
        sensors, ranges = self._sensors, self._sensors.ranges
        error = sensors.autopilot_error
        error[2] += self.scenario.terrain.elevation_error
        if not ranges or ranges[0] is None:
            self._read_error = float(error[2])
        elif sensors.ranges_are_new:
            roll, pitch, _ = truth.attitude
            self._read_error = ranges[0] * math.cos(roll) * math.cos(pitch) - self.aircraft.height
        gain = TICK / self.scenario.altimeter_lag
        self._altimeter_error += gain * (self._read_error - self._altimeter_error)
        upsets = upsets_of(sensors.active_faults(self.time))
        error[2] += upsets.height_offset
        self.aircraft.steer_on(error, self._altimeter_error + upsets.height_offset)
        self.aircraft.misread(sensors.airspeed_error, sensors.heading_error)
        self.aircraft.suffer(upsets)
