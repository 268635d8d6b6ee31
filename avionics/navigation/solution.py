"""The filters of one unbroken run of GPS fixes, and the readings that go into them."""

import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import AltimeterRange, AutopilotEstimate, GpsFix
from avionics.navigation import faults
from avionics.navigation.air_data.estimator import AirEstimator, Motion
from avionics.navigation.air_data.pitot import Lift
from avionics.navigation.kalman.verdict import Verdict
from avionics.navigation.mapped_ground import MappedGround, mapped_ground
from avionics.navigation.position import horizontal
from avionics.navigation.position.horizontal import HorizontalBank
from avionics.navigation.position.vertical import VerticalBank
from avionics.navigation.sensors.altimeter import AltimeterStream
from avionics.navigation.sensors.inertial import Attitudes, Inertial
from avionics.navigation.sensors.trim import Trim
from avionics.navigation.settings import NavigationSettings
from avionics.terrain import Relief
from avionics.units import GRAVITY

MAP_RADIUS = 200e3  # m
_WIDEST_JUMP = 20e3  # m
_CLOCK_JITTER, _LONGEST_SLIP = 0.01, 30.0  # s
_LEARNING_PERIOD = 1.0  # s
_SUSPECTED = 0.01
_SAME_RUNWAY = 5.0  # m
_UNKNOWN_TILT = 0.99  # the cosine to expect on an approach, without an attitude
_LIFT_SPAN = 0.2  # s
_LIFT_BANK = 0.8  # the cosine


def rotate(east: float, north: float, angle: float) -> tuple[float, float]:
    """The vector whose bearing is greater by `angle`."""
    sine, cosine = math.sin(angle), math.cos(angle)
    return east * cosine + north * sine, north * cosine - east * sine


class Solution:
    def __init__(
        self,
        settings: NavigationSettings,
        engines: int,
        frame: LocalFrame,
        attitudes: Attitudes,
        trim: Trim,
        fix: GpsFix,
    ) -> None:
        self.settings = settings
        self.frame = frame
        self.attitudes = attitudes
        self.convergence = frame.convergence(fix.position)
        self.inertial = Inertial(settings.imu, trim)
        position = frame.position(fix.position)
        self.horizontal = HorizontalBank(settings, self.inertial, fix.time, position)
        self.vertical = VerticalBank(settings, self.inertial, fix.time, fix.position.altitude)
        let_in = trim.doubt * settings.imu.bias_sigma
        for axis in range(2):
            self.horizontal.widen(horizontal.IMU_CORRECTION + axis, let_in**2)
        self._trim, self._learnt = trim, fix.time
        self.air = AirEstimator(settings, engines)
        self._clock_offset, self._receiver, self._of_two = fix.clock_offset, fix.receiver, False
        self.elevation, self.thrust, self.vagueness = Verdict(), Verdict(), Verdict()
        self.last_reset = -math.inf, ""  # when, and to which sensor
        self.started = fix.time
        self.landing_point: GeoPoint | None = None
        self.landing_position: Floats = np.zeros(3)
        self.relief: Relief | None = None  # about that point
        self._autopilot: AutopilotEstimate | None = None

    @property
    def gps_used(self) -> float:
        """When a whole fix was last accounted for."""
        return max(min(self.horizontal.gps.last_used, self.vertical.gps.last_used), self.started)

    @property
    def suspects_a_fault(self) -> bool:
        sensors = faults.GPS | faults.BAROMETER | faults.AUTOPILOT | sum(faults.ALTIMETER)
        banks = (self.horizontal, self.vertical)
        return any(bank.probability_of(sensors) > _SUSPECTED for bank in banks)

    def aim_at(self, landing_point: GeoPoint) -> None:
        """Begin an approach, unless this is the one under way with its home point nudged."""
        position = self.frame.position(landing_point)
        if self.landing_point is None or math.dist(position, self.landing_position) > _SAME_RUNWAY:
            self.vertical.begin_approach(landing_point.altitude)
        else:
            self.vertical.move_plan(landing_point.altitude)
        self.landing_point, self.landing_position = landing_point, position
        self._locate()

    def end_approach(self) -> None:
        self.landing_point = None
        self.vertical.end_approach()

    def _locate(self) -> None:
        east, north, *velocity = self.horizontal.best[: horizontal.IMU_CORRECTION].tolist()
        place = (east - self.landing_position[0], north - self.landing_position[1])
        mapped = MappedGround()
        if self.relief is not None:
            true = (np.array(rotate(x, y, self.convergence)) for x, y in (place, velocity))
            mapped = mapped_ground(self.relief, self.horizontal.time, *true)
        self.vertical.locate(math.hypot(*place), math.hypot(*velocity), mapped)

    def _is_near(self, position: Floats) -> bool:
        return math.dist(position[:2], self.horizontal.best[:2]) < _WIDEST_JUMP

    @property
    def is_far_afield(self) -> bool:
        """Whether the map has begun to stretch, and there is no approach to interrupt."""
        return self.landing_point is None and math.hypot(*self.horizontal.best[:2]) > MAP_RADIUS

    def _follow_clock(self, offset: float | None) -> None:
        """A step in the way that the stamps are aligned is no motion of the aircraft."""
        before, self._clock_offset = self._clock_offset, offset
        if offset is not None and before is not None and abs(offset - before) > _CLOCK_JITTER:
            step = min(max(offset - before, -_LONGEST_SLIP), _LONGEST_SLIP)
            self.horizontal.slip(step)
            self.vertical.slip(step)

    def _follow_receiver(self, receiver: int, *, of_two: bool) -> None:
        if of_two and not self._of_two:
            self.horizontal.expect_two_receivers()
        if receiver != self._receiver:
            self.horizontal.change_receiver()
            self.vertical.change_receiver()
        self._receiver, self._of_two = receiver, of_two

    def add_gps(self, fix: GpsFix, *, of_two: bool) -> None:
        """`of_two` says that the aircraft has another receiver."""
        self._follow_clock(fix.clock_offset)
        self._follow_receiver(fix.receiver, of_two=of_two)
        position = self.frame.position(fix.position)
        if not self._is_near(position):
            return
        self.convergence = self.frame.convergence(fix.position)
        velocity = None if fix.velocity is None else rotate(*fix.velocity, -self.convergence)
        self.horizontal.fuse_gps(fix, position, velocity)
        self.vertical.fuse_gps(fix, self.horizontal.gps_latency, self.horizontal.acceleration)
        if self.landing_point is not None:
            self._locate()
        span = fix.time - self._learnt
        if span >= _LEARNING_PERIOD:
            self._learnt = fix.time
            self.horizontal.learn(span)
            self.vertical.learn(span)
            self._learn_trim(fix.time, min(span, 2 * _LEARNING_PERIOD))

    def _learn_trim(self, time: float, span: float) -> None:
        level, attitude = self.horizontal, self.attitudes.at(time)
        felt = self.inertial.acceleration(time) is not None
        if attitude is None or not felt or level.best_faults & faults.VELOCITY_FOLLOWS:
            return
        states = slice(horizontal.IMU_CORRECTION, horizontal.GPS_ERROR)
        east, north = level.best[states].tolist()
        heading = attitude.heading - self.convergence
        share = self._trim.take((east, north), attitude.roll, heading, span)
        level.gaussians.means[:, states] -= (share * east, share * north)

    def add_autopilot(self, estimate: AutopilotEstimate) -> None:
        if self._autopilot is None or estimate.time > self._autopilot.time:
            self._autopilot = estimate
        if self.horizontal.autopilot.admits(estimate.time):
            position = self.frame.position(estimate.position)
            if self._is_near(position):
                self.horizontal.fuse_autopilot(estimate.time, position)
        self.vertical.fuse_autopilot(
            estimate.time, estimate.position.altitude, estimate.velocity[2]
        )

    def tilt(self, time: float) -> float | None:
        """The cosine of an altimeter's beam from the vertical; None if it is of no use."""
        if self.attitudes.newest == -math.inf:
            return _UNKNOWN_TILT
        attitude = self.attitudes.at(time, self.settings.stale_after)
        if attitude is None:
            return None
        tilt = math.cos(attitude.roll) * math.cos(attitude.pitch)
        return tilt if tilt >= math.cos(self.settings.altimeter.max_tilt) else None

    def add_altimeter(self, sensor: int, sample: AltimeterRange, stream: AltimeterStream) -> None:
        tilt = None if self.landing_point is None else self.tilt(sample.time)
        if tilt is None:
            stream.add(sample, None)
            return
        self.vertical.expect_altimeter(sensor)
        if sample.range is None:
            clearance = self.vertical.clearance_at(self.vertical.time)
            stream.add(sample, float(clearance.row @ self.vertical.best + clearance.offset) / tilt)
        else:
            stream.add(sample, sample.range)
            self.vertical.fuse_altimeter(sensor, sample.time, sample.range, tilt, stream)

    def estimate(self, time: float) -> tuple[Floats, Floats]:
        """The mean and covariance of position and velocity, over all hypotheses."""
        moments, path = np.zeros((7, 6)), self.inertial.at(time)
        self.horizontal.estimate(time, path, moments)
        self.vertical.estimate(time, path, moments)
        return moments[6], moments[:6]

    def true_velocity(self, mean: Floats) -> Vector:
        east, north, up = mean[3:].tolist()
        return (*rotate(east, north, self.convergence), up)

    def motion(self, time: float) -> Motion | None:
        if time - self.gps_used > self.settings.stale_after:
            return None
        mean, covariance = self.estimate(time)
        attitude = self.attitudes.at(time)
        variance = float(max(covariance[3, 3], covariance[4, 4]))
        heading = None if attitude is None else attitude.heading
        velocity, (east, north, up) = self.true_velocity(mean), self.inertial.at(time)[1]
        felt = (*rotate(east, north, self.convergence), up)
        lift = self._lift(time, velocity[2], up)
        return Motion(float(mean[2]), velocity, variance, heading, felt, lift)

    def _lift(self, time: float, climb: float, felt_climb: float) -> Lift | None:
        """Over the last moment, by which an airspeed reading lags. None in a steep bank."""
        attitude = self.attitudes.at(time - _LIFT_SPAN / 2, _LIFT_SPAN)
        if attitude is None or time - self.inertial.newest > _LIFT_SPAN:
            return None
        bank = math.cos(attitude.roll)
        if bank < _LIFT_BANK:
            return None
        gained = felt_climb - self.inertial.at(time - _LIFT_SPAN)[1][2]
        weight = GRAVITY * bank
        variance = self.inertial.density(time - _LIFT_SPAN, time, True) / _LIFT_SPAN / weight**2
        load_factor = (GRAVITY + gained / _LIFT_SPAN) / weight
        return Lift(load_factor, variance, attitude.pitch, bank, climb - gained / 2)

    def autopilot_position(self, time: float) -> Floats | None:
        """Its last estimate, carried forward as the aircraft has moved since."""
        if self._autopilot is None:
            return None
        then = self._autopilot.time
        step = time - then
        east, north, up = self._autopilot.velocity
        up *= -1 if self.vertical.best_faults & faults.CLIMB_INVERTED else 1
        velocity = (*rotate(east, north, -self.convergence), up)
        (start, rate), (end, _) = self.inertial.at(then), self.inertial.at(time)
        moved = [(velocity[i] - rate[i]) * step + end[i] - start[i] for i in range(3)]
        return self.frame.position(self._autopilot.position) + moved
