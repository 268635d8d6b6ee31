"""The own-ship sensors of a simulated aircraft (Kendall 2.4), and its autopilot's estimate."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from avionics.arrays import Floats, Vector
from avionics.geodesy import LocalFrame, wrap_angle
from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    GpsFix,
    Imu,
    Input,
)
from avionics.navigation.atmosphere import density_ratio, pressure_altitude, pressure_at
from avionics.navigation.sensors.inertial import to_local
from avionics.settings import Acceleration, Angle, Duration, Length, Rate, Settings, Speed
from avionics.units import DEGREE, GRAVITY
from hil.sim.estimator import EstimatorSettings, FollowedError
from hil.sim.faults import AutopilotError, BaseFault, FaultInjector
from hil.sim.truth import Truth

SampleRate = Annotated[Rate, Field(ge=0, le=1000)]  # 0: the aircraft has no such sensor
LengthSigma = Annotated[Length, Field(ge=0)]
SpeedSigma = Annotated[Speed, Field(ge=0)]
CorrelationTime = Annotated[Duration, Field(gt=0)]

_BATCH = 1024  # random numbers drawn at once
_CLOCK_TOLERANCE = 1e-6  # s
_BEST_CLAIM = 0.01  # m or m/s, since a claim of zero would read as none
_LEAST_TILT = 0.5  # the cosine beyond which no echo comes back


class GpsModel(Settings):
    rate: SampleRate = 5.0
    horizontal_sigma: LengthSigma = 1.0
    vertical_sigma: LengthSigma = 1.5
    correlation_time: CorrelationTime = 600.0
    horizontal_noise: LengthSigma = 0.1
    vertical_noise: LengthSigma = 0.15
    velocity_noise: SpeedSigma = 0.1
    latency: Annotated[Duration, Field(ge=0, le=1)] = 0.1  # of a fix behind its stamp


class BarometerModel(Settings):
    rate: SampleRate = 5.0
    noise: LengthSigma = 0.2
    sigma: LengthSigma = 0.5
    correlation_time: CorrelationTime = 900.0


class AltimeterModel(Settings):
    count: Annotated[int, Field(ge=0, le=2)] = 1
    rate: SampleRate = 10.0
    noise: LengthSigma = 0.05
    noise_per_height: Annotated[float, Field(ge=0)] = 0.005
    bias_sigma: LengthSigma = 0.05
    max_range: Annotated[Length, Field(gt=0)] = 40.0


class ImuModel(Settings):
    rate: SampleRate = 25.0
    noise: Annotated[Acceleration, Field(ge=0)] = 0.1
    bias_sigma: Annotated[Acceleration, Field(ge=0)] = 0.05
    correlation_time: CorrelationTime = 100.0


class AttitudeModel(Settings):
    rate: SampleRate = 25.0
    sigma: Annotated[Angle, Field(ge=0)] = 0.3 * DEGREE
    correlation_time: CorrelationTime = 20.0


class AirDataModel(Settings):
    rate: SampleRate = 10.0
    noise: SpeedSigma = 0.2
    has_pitot: bool = True


class SensorSettings(Settings):
    """A `sigma` is that of a slow Gauss-Markov error; `noise` is new with each sample."""

    gps: GpsModel = GpsModel()
    barometer: BarometerModel = BarometerModel()
    altimeter: AltimeterModel = AltimeterModel()
    imu: ImuModel = ImuModel()
    attitude: AttitudeModel = AttitudeModel()
    air_data: AirDataModel = AirDataModel()
    autopilot: EstimatorSettings = EstimatorSettings()


class _Source:
    """One sensor's clock and errors. Each has its own seed, so that none disturbs another."""

    def __init__(
        self,
        seed: np.random.SeedSequence,
        rate: float,
        sigmas: Sequence[float] = (),
        correlation_time: float = math.inf,
    ) -> None:
        self._normals = self._draw(np.random.default_rng(seed))
        self._period = 1 / rate if rate else math.inf
        self._due = -math.inf if rate else math.inf
        self._time = -math.inf
        self._sigmas, self._correlation_time = sigmas, correlation_time
        self.slow = [self.noise(sigma) for sigma in sigmas]

    @staticmethod
    def _draw(generator: np.random.Generator) -> Iterator[float]:
        while True:
            yield from generator.standard_normal(_BATCH).tolist()

    def noise(self, sigma: float) -> float:
        return sigma * next(self._normals)

    def ticks(self, time: float) -> bool:
        """Whether a sample is due. If so, the slow errors move on (Kendall Eq 2.19)."""
        if time + _CLOCK_TOLERANCE < self._due:
            return False
        self._due = (
            self._due + self._period if time < self._due + self._period else time + self._period
        )
        if self._time > -math.inf:
            kept = math.exp((self._time - time) / self._correlation_time)
            fresh = math.sqrt(1 - kept * kept)
            errors = zip(self.slow, self._sigmas, strict=True)
            self.slow = [kept * error + self.noise(fresh * sigma) for error, sigma in errors]
        self._time = time
        return True

    def blur(self, vector: Sequence[float], sigma: float, bias: Sequence[float]) -> Vector:
        x, y, z = (float(v + b + self.noise(sigma)) for v, b in zip(vector, bias, strict=True))
        return x, y, z


class Sensors:
    """Read it at every step of a simulation. Each sensor answers at its own rate.

    The simulated autopilot steers on the truth plus `autopilot_error`, `airspeed_error` and
    `heading_error`, and on `ranges`.
    """

    def __init__(
        self,
        settings: SensorSettings,
        frame: LocalFrame,
        seed: int | Sequence[int],
        faults: Sequence[BaseFault] = (),
    ) -> None:
        self._settings, self._frame = settings, frame
        gps, barometer, altimeter = settings.gps, settings.barometer, settings.altimeter
        imu, attitude = settings.imu, settings.attitude
        seeds = iter(np.random.SeedSequence(seed).spawn(8))
        gps_sigmas = (gps.horizontal_sigma, gps.horizontal_sigma, gps.vertical_sigma)
        self._gps = _Source(next(seeds), gps.rate, gps_sigmas, gps.correlation_time)
        self._barometer = _Source(
            next(seeds), barometer.rate, [barometer.sigma], barometer.correlation_time
        )
        self._imu = _Source(next(seeds), imu.rate, [imu.bias_sigma] * 3, imu.correlation_time)
        self._attitude = _Source(
            next(seeds), attitude.rate, [attitude.sigma] * 3, attitude.correlation_time
        )
        self._air_data = _Source(next(seeds), settings.air_data.rate)
        self._estimator = _Source(next(seeds), settings.autopilot.rate)
        self._altimeters = [
            _Source(next(seeds), altimeter.rate, [altimeter.bias_sigma])
            for _ in range(altimeter.count)
        ]
        self._level_error = FollowedError(settings.autopilot, 2)
        self._height_error = FollowedError(settings.autopilot, 1)
        self._stages = [
            FaultInjector(f for f in faults if _stage(f) == stage) for stage in range(3)
        ]
        self._own_error: Floats = np.zeros(3)
        self.ranges: list[float | None] = [None] * altimeter.count  # as last read, faults included
        self.ranges_are_new = False  # in this step, whether or not the link passed them on
        self.airspeed_error = self.heading_error = 0.0  # from faults alone

    @property
    def autopilot_error(self) -> Floats:
        """Its estimated position minus the true one."""
        return self._followed_error + self._own_error

    @property
    def _followed_error(self) -> Floats:
        return np.concatenate([self._level_error.value, self._height_error.value])

    @property
    def onsets(self) -> list[float | None]:
        return [onset for stage in self._stages for onset in stage.onsets]

    def active_faults(self, now: float) -> Iterator[tuple[BaseFault, float]]:
        return self._stages[0].active(now)

    def read(self, truth: Truth) -> list[Input]:
        now, height = truth.time, float(truth.position[2] - truth.ground_elevation)
        sensor_faults, autopilot_faults, link_faults = self._stages
        samples = list(self._sample(truth, height))
        inputs = sensor_faults.apply(now, samples, height)
        self.ranges_are_new = any(isinstance(sample, AltimeterRange) for sample in inputs)
        for sound_sample, sample in zip(samples, inputs, strict=True):
            self._tell_autopilot(sample, sound_sample, truth)
        estimates = [self._estimate(truth)] if self._estimator.ticks(now) else []
        for sound, told in zip(
            estimates, autopilot_faults.apply(now, estimates, height), strict=True
        ):
            assert isinstance(told, AutopilotEstimate)
            self._own_error = np.zeros(3)
            if told is not sound:
                self._own_error = self._frame.position(told.position) - self._frame.position(
                    sound.position
                )
            inputs.append(told)
        return link_faults.apply(now, inputs, height)

    def _sample(self, truth: Truth, height: float) -> Iterator[Input]:
        now, settings = truth.time, self._settings
        if self._attitude.ticks(now):
            roll, pitch, heading = self._attitude.blur(truth.attitude, 0.0, self._attitude.slow)
            yield Attitude(now, roll, pitch, wrap_angle(heading), truth.angular_rate)
        if self._imu.ticks(now):
            force = self._imu.blur(truth.specific_force, settings.imu.noise, self._imu.slow)
            yield Imu(now, force, truth.angular_rate)
        if self._gps.ticks(now):
            yield self._fix(truth)
        if self._barometer.ticks(now):
            error = self._barometer.slow[0] + self._barometer.noise(settings.barometer.noise)
            yield Barometer(now, pressure_at(float(truth.position[2]) + error))
        for number, source in enumerate(self._altimeters):
            if source.ticks(now):
                reading = self._range(source, truth, height)
                yield AltimeterRange(now, reading, settings.altimeter.max_range, number)
        if self._air_data.ticks(now):
            indicated = truth.airspeed * math.sqrt(density_ratio(float(truth.position[2])))
            airspeed = abs(indicated + self._air_data.noise(settings.air_data.noise))
            yield AirData(now, airspeed if settings.air_data.has_pitot else None, truth.throttle)

    def _lagging(self, truth: Truth) -> tuple[Floats, Floats]:
        """The position and velocity that the GPS describes: those of a moment ago."""
        latency = self._settings.gps.latency
        acceleration = np.array(to_local(truth.specific_force, *truth.attitude)) - (0, 0, GRAVITY)
        velocity = truth.velocity - acceleration * latency
        return truth.position - (velocity + truth.velocity) * (latency / 2), velocity

    def _fix(self, truth: Truth) -> GpsFix:
        model, source = self._settings.gps, self._gps
        position, velocity = self._lagging(truth)
        noises = (model.horizontal_noise, model.horizontal_noise, model.vertical_noise)
        position += [error + source.noise(n) for error, n in zip(source.slow, noises, strict=True)]
        east, north, _ = source.blur(velocity.tolist(), model.velocity_noise, (0.0, 0.0, 0.0))
        sigmas = (model.horizontal_sigma, model.vertical_sigma, model.velocity_noise)
        level, upright, speed = (max(sigma, _BEST_CLAIM) for sigma in sigmas)
        return GpsFix(truth.time, self._frame.point(position), (east, north), level, upright, speed)

    def _range(self, source: _Source, truth: Truth, height: float) -> float | None:
        """Kendall Eq 2.27, along the body's down axis."""
        model = self._settings.altimeter
        tilt = math.cos(truth.attitude[0]) * math.cos(truth.attitude[1])
        noise = source.noise(math.hypot(model.noise, model.noise_per_height * height))
        reading = max(height + source.slow[0] + noise, 0.0) / max(tilt, _LEAST_TILT)
        return reading if tilt > _LEAST_TILT and reading < model.max_range else None

    def _tell_autopilot(self, sample: Input, sound: Input, truth: Truth) -> None:
        on_gps = self._settings.autopilot.height_source == "gps"
        if isinstance(sample, GpsFix):
            error = self._frame.position(sample.position) - self._lagging(truth)[0]
            self._level_error.follow(truth.time, error[:2])
            if on_gps:
                self._height_error.follow(truth.time, error[2:])
        elif isinstance(sample, Barometer) and not on_gps:
            altitude = pressure_altitude(sample.pressure)
            self._height_error.follow(truth.time, altitude - truth.position[2:])
        elif isinstance(sample, AltimeterRange):
            self.ranges[sample.sensor] = sample.range
        elif isinstance(sample, AirData) and isinstance(sound, AirData):
            self.airspeed_error = (sample.airspeed or 0.0) - (sound.airspeed or 0.0)
        elif isinstance(sample, Attitude) and isinstance(sound, Attitude):
            self.heading_error = wrap_angle(sample.heading - sound.heading)

    def _estimate(self, truth: Truth) -> AutopilotEstimate:
        noise = self._settings.autopilot.velocity_noise
        bias = self._stages[0].gps_velocity_error(truth.time).tolist()
        velocity = self._estimator.blur(truth.velocity.tolist(), noise, bias)
        position = self._frame.point(truth.position + self._followed_error)
        return AutopilotEstimate(truth.time, position, velocity)


def _stage(fault: BaseFault) -> int:
    """Faults act on the sensors, then on the autopilot's estimate, then on the link."""
    return 2 if fault.on_link else int(isinstance(fault, AutopilotError))
