"""What navigation assumes of the sensors, the ground and the aircraft."""

from typing import Annotated, Literal

from pydantic import Field

from avionics.settings import (
    Acceleration,
    Angle,
    Duration,
    Length,
    Probability,
    Rate,
    Settings,
    Speed,
)
from avionics.units import DEGREE, HOUR

PositiveLength = Annotated[Length, Field(gt=0)]
PositiveSpeed = Annotated[Speed, Field(gt=0)]
PositiveDuration = Annotated[Duration, Field(gt=0)]
PositiveAcceleration = Annotated[Acceleration, Field(gt=0)]
FaultRate = Annotated[Rate, Field(gt=0, le=1 / HOUR)]


class GpsSettings(Settings):
    """The slow errors are floors under what the receiver claims (Kendall Eq 2.19)."""

    horizontal_sigma: PositiveLength = 1.5
    vertical_sigma: PositiveLength = 2.0
    correlation_time: PositiveDuration = 600.0
    horizontal_noise: PositiveLength = 0.2
    vertical_noise: PositiveLength = 0.2
    velocity_noise: PositiveSpeed = 0.2
    # By which its velocity and the change of its position slowly differ; twice that vertically.
    velocity_sigma: PositiveSpeed = 0.02
    velocity_scale_sigma: Annotated[float, Field(gt=0, le=0.05)] = 0.003  # a share of the speed
    latency: Annotated[Duration, Field(ge=0, le=1)] = 0.1  # of a fix behind its stamp; refined
    latency_sigma: Annotated[Duration, Field(ge=0, le=1)] = 0.1
    jump_rate: FaultRate = 3e-3 / HOUR
    drift_rate: FaultRate = 1e-4 / HOUR  # of position and velocity together
    position_drift_rate: FaultRate = 1e-3 / HOUR  # while the velocity stays true


class BarometerSettings(Settings):
    noise: PositiveLength = 0.3
    flow_sigma: PositiveLength = 0.5  # from the airflow about the static port
    sigma: PositiveLength = 1.0  # of the autopilot's barometric height, since it was zeroed
    correlation_time: PositiveDuration = 900.0
    fault_rate: FaultRate = 3e-3 / HOUR


class AltimeterSettings(Settings):
    noise: PositiveLength = 0.08
    noise_per_height: Annotated[float, Field(ge=0, le=0.5)] = 0.008  # Kendall Eq 2.27
    bias_sigma: PositiveLength = 0.1
    max_range: PositiveLength = 40.0  # for a sensor that does not state its own
    max_tilt: Annotated[Angle, Field(gt=0, le=60 * DEGREE)] = 35 * DEGREE
    fault_rate: FaultRate = 1e-3 / HOUR


class ImuSettings(Settings):
    noise_density: Annotated[float, Field(gt=0)] = 0.1  # m/s per √s; raised to what is observed
    bias_sigma: PositiveAcceleration = 0.2  # with the gravity that attitude errors let in
    correlation_time: PositiveDuration = 20.0
    upset_rate: FaultRate = 1e-4 / HOUR  # at which it misses a jolt
    manoeuvre_density: Annotated[float, Field(gt=0)] = 2.5  # m/s per √s, without an IMU


class AutopilotSettings(Settings):
    """How a healthy autopilot's estimate departs from the sensor that it follows."""

    height_source: Literal["barometer", "gps"] = "barometer"
    horizontal_noise: PositiveLength = 1.0
    horizontal_wander: PositiveLength = 0.3
    vertical_wander: PositiveLength = 0.35
    climb_noise: PositiveSpeed = 0.15
    climb_wander: PositiveSpeed = 0.12
    horizontal_drift_sigma: PositiveSpeed = 0.02
    vertical_drift_sigma: PositiveSpeed = 0.005
    fault_rate: FaultRate = 1e-3 / HOUR


class TerrainSettings(Settings):
    elevation_sigma: PositiveLength = 0.3  # of the landing point's altitude in the plan
    runway_radius: Annotated[Length, Field(ge=0)] = 100.0  # level ground about the landing point
    slope_sigma: Annotated[float, Field(ge=0, le=0.2)] = 0.01  # of the ground beyond that
    feature_spacing: PositiveLength = 500.0  # between trees, ditches and buildings
    feature_length: PositiveLength = 20.0
    # A mistyped elevation, or a barometer that has wandered since it was zeroed.
    wrong_elevation_probability: Annotated[float, Field(ge=0, le=0.5)] = 0.1
    wrong_elevation_sigma: PositiveLength = 2.0
    # Ground that slopes more than `slope_sigma` allows, and perhaps inside `runway_radius`.
    hillside_probability: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    hillside_slope: Annotated[float, Field(gt=0, le=0.2)] = 0.035  # the usual, up or down


class AirSettings(Settings):
    airspeed_noise: PositiveSpeed = 0.3
    airspeed_scale_sigma: Annotated[float, Field(ge=0, le=0.5)] = 0.03
    heading_sigma: Annotated[Angle, Field(ge=0, le=30 * DEGREE)] = 3 * DEGREE  # with sideslip
    wind_sigma: PositiveSpeed = 5.0  # before it is measured
    shear_sigma: Annotated[Rate, Field(gt=0)] = 0.004
    pitot_fault_rate: FaultRate = 1e-2 / HOUR


class ThrustSettings(Settings):
    """A healthy engine gives at least `assured_share` × `full_thrust` × throttle ^ exponent.

    In a profile, the aircraft's figures take the place of these defaults.
    """

    full_thrust: PositiveAcceleration = 8.0  # per unit mass, at the approach speed
    assured_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    throttle_exponent: Annotated[float, Field(ge=1, le=3)] = 2.0
    model_sigma: PositiveAcceleration = 0.7  # of thrust less drag
    glide_ratio: Annotated[float, Field(ge=1, le=70)] = 7.0  # at the approach speed
    parasite_share: Annotated[float, Field(ge=0, le=1)] = 0.5  # of the drag at that speed
    approach_speed: PositiveSpeed = 16.0
    max_throttle: Annotated[float, Field(ge=0.1, le=1)] = 1.0  # which gives `full_thrust`
    spool_time: PositiveDuration = 0.5
    failure_rate: FaultRate = 1e-3 / HOUR


class NavigationSettings(Settings):
    gps: GpsSettings = GpsSettings()
    barometer: BarometerSettings = BarometerSettings()
    altimeter: AltimeterSettings = AltimeterSettings()
    imu: ImuSettings = ImuSettings()
    autopilot: AutopilotSettings = AutopilotSettings()
    terrain: TerrainSettings = TerrainSettings()
    air: AirSettings = AirSettings()
    thrust: ThrustSettings = ThrustSettings()
    timing_sigma: Annotated[Duration, Field(ge=0, le=0.5)] = 0.015  # of a sample's stamp
    stale_after: Annotated[Duration, Field(gt=0, le=10)] = 2.0
    drift_sigma: PositiveSpeed = 1.0  # how fast a faulty sensor drifts
    fault_duration: Annotated[Duration, Field(ge=10, le=HOUR)] = 120.0
    continuity_risk: Probability = 1e-5  # of a false alarm in 15 s (Kendall Eq 2.47)
    integrity_risk: Annotated[float, Field(ge=1e-15, le=0.1)] = 1e-7  # beyond a protection level
    useful_protection: PositiveLength = 300.0  # a wider protection level is reported unavailable
    negligible_probability: Annotated[float, Field(ge=0, le=1e-2)] = 1e-5  # a belief may blur this
    # Of the faults of the more reliable of two height sensors, those that the other shares.
    common_cause_share: Annotated[float, Field(ge=0, le=1)] = 0.1
