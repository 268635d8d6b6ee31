"""The navigation stage: inputs in; own ship, belief and report out."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame, wrap_angle
from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    FlightPhase,
    FlightStatus,
    GpsFix,
    Imu,
    Input,
)
from avionics.navigation import faults
from avionics.navigation.air_data import pitot
from avionics.navigation.atmosphere import pressure_altitude
from avionics.navigation.belief import Air, Belief, OwnShip
from avionics.navigation.integrity import diagnosis
from avionics.navigation.integrity.receivers import Receivers
from avionics.navigation.integrity.reporting import full_report
from avionics.navigation.performance import Performance
from avionics.navigation.position import horizontal, hypotheses, vertical_events, vertical_model
from avionics.navigation.report import NavigationReport
from avionics.navigation.sensors.altimeter import AltimeterStream
from avionics.navigation.sensors.inertial import Attitudes
from avionics.navigation.sensors.plausibility import PositionStream, is_plausible
from avionics.navigation.sensors.trim import Trim
from avionics.navigation.settings import NavigationSettings
from avionics.navigation.solution import MAP_RADIUS, Solution
from avionics.terrain import Relief

MAX_DELAY = 2.0  # s; an older sample is dropped
_STILL = (0.0, 0.0, 0.0)
_MAX_LEAD = 1.0  # s by which a stamp may be ahead of the clock
_RESTART_AFTER = 10.0  # s without a usable fix
_SETTLING_TIME = 1.0  # s
_COLD_START = 3.0  # s of attitudes with no fix
_COLD_SIGMAS = (15.0, 25.0)  # m, horizontal and vertical
_REVIEW_PERIOD = 0.1  # s
_APPROACH_LAPSE = 15.0  # s without a request for a belief
_ALTIMETER_AGE = 0.5  # s for which a range stands as the height


class Navigator:
    """Estimates the aircraft's state, its sensors' faults and its autopilot's errors.

    An approach lasts from the first call of `belief` until `begin_approach`, a new landing point,
    or 15 s without such a call.
    """

    def __init__(self, settings: NavigationSettings, engines: int = 1) -> None:
        self._settings, self._engines = settings, engines
        self._counters: Counter[str] = Counter()
        self._handlers: dict[type, Callable[[Any], bool]] = {
            Attitude: self._add_attitude,
            Imu: self._add_imu,
            GpsFix: self._add_gps,
            AutopilotEstimate: self._add_autopilot,
            Barometer: self._add_barometer,
            AltimeterRange: self._add_altimeter,
            AirData: self._add_air_data,
            FlightStatus: self._add_status,
        }
        self._frame: LocalFrame | None = None
        horizontal.catalogue(settings)  # now, rather than in the tick of the first fix
        vertical_events.catalogue(settings)
        pitot.catalogue(settings)
        self._forget()

    def _forget(self) -> None:
        self._now = self._belief_asked = self._reviewed = -math.inf
        self._began = math.inf  # the first attitude
        self._solution: Solution | None = None
        self._armed: bool | None = None
        self._restart_due = self._grounded = self._in_air = False
        self._attitudes, self._trim = Attitudes(), Trim()
        self._receivers, self._autopilot = Receivers(self._settings), PositionStream()
        self._altimeters: dict[int, AltimeterStream] = {}
        self._barometer: tuple[float, float] | None = None  # time and pressure altitude

    def update(self, now: float, inputs: Sequence[Input]) -> None:
        if now < self._now - MAX_DELAY:
            self._counters["restarts"] += 1
            self._forget()
        self._now = now
        solution = self._solution
        if solution and solution.landing_point and now - self._belief_asked > _APPROACH_LAPSE:
            solution.end_approach()
        # Attitudes first, since other readings are turned by them.
        for sample in sorted(inputs, key=lambda each: (type(each) is not Attitude, each.time)):
            handler = self._handlers.get(type(sample))
            if handler is None:
                continue
            if sample.time < now - MAX_DELAY:
                self._counters["too_late"] += 1
            elif not (sample.time <= now + _MAX_LEAD and is_plausible(sample)):
                self._counters["implausible"] += 1
            elif not handler(sample):
                self._counters["repeated"] += 1
        if self._solution and now - self._reviewed >= _REVIEW_PERIOD:
            self._reviewed = now
            diagnosis.review(self._solution, self._altimeters, now)
            self._counters["resets"] += diagnosis.readmit(self._solution, now)

    def _add_attitude(self, sample: Attitude) -> bool:
        self._began = min(self._began, sample.time)
        gyroscopes = self._solution.inertial.gyroscopes(sample.time) if self._solution else None
        return self._attitudes.add(sample, gyroscopes)

    def _add_imu(self, sample: Imu) -> bool:
        attitude = self._attitudes.at(sample.time)
        if self._solution is None or attitude is None:
            return True
        return self._solution.inertial.add(sample, attitude, self._solution.convergence)

    def _add_gps(self, fix: GpsFix) -> bool:
        receivers, solution = self._receivers, self._solution
        if not receivers.add(fix, self._speed(fix.velocity), solution):
            return False
        if fix.receiver != receivers.in_use:
            return True
        lost = solution is not None and fix.time - solution.gps_used > self._patience(solution)
        if solution is None or lost or self._restart_due or solution.is_far_afield:
            self._counters["restarts"] += lost
            self._restart_due = False
            if (solution is None and fix.time - self._began > _COLD_START) or (
                lost and self._grounded
            ):
                fix = _converging(fix)
            solution = self._solution = Solution(
                self._settings,
                self._engines,
                self._frame_for(fix),
                self._attitudes,
                self._trim,
                fix,
            )
            solution.vertical.follow_status(armed=self._armed is not False, grounded=self._grounded)
        solution.add_gps(fix, of_two=receivers.are_two)
        return True

    def _patience(self, solution: Solution) -> float:
        """How long the filters go on with no fix. A restart would forget a fault that is known."""
        in_doubt = solution.suspects_a_fault and not self._grounded
        return self._settings.fault_duration if in_doubt else _RESTART_AFTER

    def _speed(self, velocity: Sequence[float] | None) -> float:
        if velocity is not None:
            return math.hypot(*velocity)
        return self._solution.horizontal.speed if self._solution else 0.0

    def _frame_for(self, fix: GpsFix) -> LocalFrame:
        frame = self._frame
        if frame is None or not math.hypot(*frame.position(fix.position)[:2]) < MAP_RADIUS / 2:
            frame = self._frame = LocalFrame(fix.position)
        return frame

    def _add_autopilot(self, estimate: AutopilotEstimate) -> bool:
        fresh = self._autopilot.add(
            estimate.time, estimate.position, self._speed(estimate.velocity)
        )
        if fresh and self._solution:
            self._solution.add_autopilot(estimate)
        return fresh

    def _add_barometer(self, sample: Barometer) -> bool:
        altitude = pressure_altitude(sample.pressure)
        if self._barometer is None or sample.time > self._barometer[0]:
            self._barometer = sample.time, altitude
        if self._solution:
            self._solution.vertical.fuse_barometer(sample.time, altitude)
        return True

    def _add_altimeter(self, sample: AltimeterRange) -> bool:
        if sample.sensor not in self._altimeters:
            self._altimeters[sample.sensor] = AltimeterStream(self._settings.altimeter.max_range)
        stream = self._altimeters[sample.sensor]
        if self._grounded and sample.range is not None:
            stream.add_standing(sample.range)
        if self._solution:
            self._solution.add_altimeter(sample.sensor, sample, stream)
        else:
            stream.add(sample, None)
        return True

    def _add_air_data(self, sample: AirData) -> bool:
        if (solution := self._solution) is None:
            return True
        solution.air.cruising = self._in_air and solution.landing_point is None
        return solution.air.add(sample, solution.motion)

    def _add_status(self, status: FlightStatus) -> bool:
        """Arming sets the autopilot's datum, and what went wrong on the apron is past."""
        self._restart_due |= self._armed is False and status.armed
        self._armed = status.armed
        self._grounded = not status.armed or status.phase is FlightPhase.ON_GROUND
        self._in_air = status.armed and status.phase is FlightPhase.IN_AIR
        if self._solution:
            self._solution.vertical.follow_status(armed=status.armed, grounded=self._grounded)
        return True

    def own_ship(self, now: float) -> OwnShip | None:
        """None before the first fix. Without GPS it coasts, and its covariance grows."""
        solution = self._solution
        if solution is None:
            return None
        mean, covariance = solution.estimate(now)
        attitude, angles, rates = self._attitudes.at(now, self._settings.stale_after), None, _STILL
        if attitude is not None:
            heading = wrap_angle(attitude.heading - solution.convergence)
            angles, rates = (attitude.roll, attitude.pitch, heading), attitude.angular_rate
        return OwnShip(
            now,
            solution.frame,
            mean[:3],
            mean[3:],
            covariance,
            angles,
            rates,
            self._height(solution, now, float(mean[2])),
            self._pressure_altitude(solution, now, float(mean[5])),
            max(now - solution.gps_used, 0.0),
        )

    def air(self, own: OwnShip) -> Air | None:
        """None without air data."""
        if self._solution is None or not self._solution.air.is_fresh(own.time):
            return None
        return self._solution.air.air(own.time, float(own.position[2]))

    @property
    def performance(self) -> Performance | None:
        """The thrust and drag that the cruise has shown, if it has shown any."""
        return self._solution.air.fit.performance if self._solution else None

    def _height(self, solution: Solution, now: float, altitude: float) -> float | None:
        if solution.vertical.plan_altitude is not None:
            return altitude - solution.vertical.ground_elevation
        for sensor, stream in self._altimeters.items():
            trusted = not solution.vertical.best_faults & faults.ALTIMETER[sensor]
            if trusted and now - stream.last_valid < _ALTIMETER_AGE:
                tilt = solution.tilt(stream.last_valid)
                return None if tilt is None else stream.range * tilt
        return None

    def _pressure_altitude(self, solution: Solution, now: float, climb: float) -> float | None:
        if self._barometer is None or solution.vertical.best_faults & faults.BAROMETER:
            return None
        age = now - self._barometer[0]
        return self._barometer[1] + climb * age if age <= self._settings.stale_after else None

    def unavailable(self, now: float) -> str | None:
        """Why `belief` is None, in a pilot's words."""
        solution, stale_after = self._solution, self._settings.stale_after
        if solution is None:
            only_estimate = self._autopilot.newest > -math.inf
            return (
                "no GPS fix, only the autopilot's own estimate" if only_estimate else "no GPS fix"
            )
        if now - solution.gps_used > stale_after:
            return "GPS lost" if now - self._receivers.newest > stale_after / 2 else "GPS erratic"
        if stale_after < now - self._attitudes.newest < math.inf:
            return "attitude lost"
        if stale_after < now - self._autopilot.newest < math.inf:
            return "autopilot position lost"
        if solution.gps_used - solution.started < _SETTLING_TIME:
            return "navigation starting"
        for sensor in diagnosis.watched(solution, self._altimeters):
            if diagnosis.is_unexplained(sensor, now):
                return f"{sensor.name} disagrees with the other sensors"
        return None

    def begin_approach(self) -> None:
        """Forget the terrain, and what was concluded about the altimeters from it."""
        if self._solution:
            self._solution.end_approach()

    def belief(
        self, now: float, landing_point: GeoPoint, relief: Relief | None = None
    ) -> Belief | None:
        """Positions are from the landing point, and directions are true.

        `relief` is that of a map about the landing point, for what the altimeters should read.
        """
        solution, self._belief_asked = self._solution, now
        if solution is None:
            return None
        solution.relief = relief
        if solution.landing_point != landing_point:
            solution.vertical.mountings = {n: each.mounting for n, each in self._altimeters.items()}
            solution.aim_at(landing_point)
        if self.unavailable(now):
            return None
        altimeter = diagnosis.autopilot_altimeter(solution, self._altimeters, now)
        if altimeter is not None:
            solution.vertical.expect_altimeter(altimeter)
        steering = hypotheses.Steering(
            solution.autopilot_position(now), altimeter, solution.tilt(now) or 1.0
        )
        level = hypotheses.horizontal_marginal(
            solution.horizontal,
            now,
            steering,
            solution.landing_position,
            solution.frame.convergence(landing_point),
        )
        upright = hypotheses.vertical_marginal(solution.vertical, now, steering)
        attitude = self._attitudes.at(now, math.inf) or _along_path(solution, now)
        combined = hypotheses.combine(
            level, upright, altimeter, self._settings.negligible_probability
        )
        return Belief(
            now,
            self._receivers.with_rival(combined),
            (attitude.roll, attitude.pitch, wrap_angle(attitude.heading)),
            attitude.angular_rate,
            solution.air.air(now, solution.vertical.best.item(vertical_model.ALTITUDE)),
            None if altimeter is None else self._altimeters[altimeter].max_range,
            None if altimeter is None else solution.vertical.feature(),
            0.0 if relief is None else solution.vertical.ground_rise,
        )

    def report(self, now: float) -> NavigationReport:
        if self._solution is None:
            return NavigationReport(now, self.unavailable(now))
        return full_report(
            self._solution, self._altimeters, self._receivers, now, self.unavailable(now)
        )

    def counters(self) -> dict[str, int]:
        """Samples dropped, by cause; restarts and resets; wild samples and alarms since a start."""
        counters = dict.fromkeys(("too_late", "implausible", "repeated", "restarts", "resets"), 0)
        sensors = diagnosis.watched(self._solution, self._altimeters) if self._solution else ()
        monitors = [sensor.monitor for sensor in sensors]
        counters["outliers"] = sum(monitor.outliers for monitor in monitors)
        counters["alarms"] = sum(monitor.alarms for monitor in monitors)
        return counters | self._counters


def _converging(fix: GpsFix) -> GpsFix:
    """A receiver that has just found its satellites is further out than it claims."""
    return replace(
        fix,
        horizontal_sigma=max(fix.horizontal_sigma or 0.0, _COLD_SIGMAS[0]),
        vertical_sigma=max(fix.vertical_sigma or 0.0, _COLD_SIGMAS[1]),
    )


def _along_path(solution: Solution, time: float) -> Attitude:
    """The attitude to assume of an aircraft that has never reported one."""
    east, north, up = solution.true_velocity(solution.estimate(time)[0])
    return Attitude(time, 0.0, math.atan2(up, math.hypot(east, north)), math.atan2(east, north))


def warm_up() -> None:
    """Compile or load every kernel, by flying a few seconds of a made-up approach."""
    navigator, runway = Navigator(NavigationSettings()), GeoPoint(0.0, 0.0, 0.0)
    for second in np.arange(0.0, 3.0, 0.5).tolist():
        fix = GpsFix(second, GeoPoint(second * 1e-4 - 0.004, 0.0, 30.0), (0.0, 11.0))
        navigator.update(second, [fix, AltimeterRange(second, 30.0), AirData(second, 11.0, 0.5)])
        navigator.belief(second, runway)
        navigator.report(second)
    navigator.begin_approach()
    navigator.belief(second, runway)
