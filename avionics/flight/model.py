"""The constants of one rollout, in the form that the kernels read."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from avionics.flight.lanes import Real
from avionics.flight.settings import AircraftSettings, AutopilotSettings
from avionics.units import GRAVITY

NEVER = 1e9  # a time, in seconds


class Airframe(NamedTuple):
    """Speeds are true, forces are for unit mass, and a gain is the share closed in one step."""

    stall_speed: Real
    zero_lift_angle: Real
    lift_range: Real  # of the angle of attack, from no lift to the stall
    best_glide_speed: Real
    least_drag: Real
    side_force: Real
    wingspan: Real
    full_thrust: Real
    idle_thrust: Real
    engine_gain: Real
    rate_gain: Real
    flap_lift: Real  # the share of the greatest lift that a go-around gives up
    flap_gain: Real


class Laws(NamedTuple):
    minimum_speed: Real
    speed_lag: Real
    slope: Real  # tangent of the glide path
    path_altimeter_height: Real  # below this the glide path is flown on the altimeter
    flare_altimeter_height: Real
    height_lag: Real
    climb_gain: Real
    gust_rejection: Real
    max_sink: Real
    max_climb: Real
    track_lag: Real
    attitude_lag: Real
    max_pitch_rate: Real
    max_bank: Real
    max_flare_bank: Real
    flare_height: Real
    touchdown_sink: Real
    float_gain: Real
    idle_height: Real
    decrab_height: Real
    go_around_time: Real
    height_noise: Real
    track_noise: Real
    noise_memory: Real  # correlation from one step to the next


class Model(NamedTuple):
    step: Real
    turbulence: Real  # σ of the vertical gusts
    airframe: Airframe
    laws: Laws


@dataclass(frozen=True, slots=True)
class Conditions:
    """What differs from one approach, or one option, to the next."""

    slope: float
    turbulence: float
    density_ratio: float = 1.0
    altimeter_range: float | None = None
    go_around_time: float = NEVER


def build_model(
    aircraft: AircraftSettings, autopilot: AutopilotSettings, conditions: Conditions, step: float
) -> Model:
    true_per_indicated = conditions.density_ratio**-0.5
    full_thrust = GRAVITY * aircraft.thrust_to_weight
    altimeter_range = conditions.altimeter_range or 0.0
    retracted = aircraft.go_around_stall_speed or aircraft.stall_speed
    airframe = Airframe(
        stall_speed=aircraft.stall_speed * true_per_indicated,
        zero_lift_angle=aircraft.zero_lift_angle,
        lift_range=aircraft.stall_angle - aircraft.zero_lift_angle,
        best_glide_speed=aircraft.best_glide_speed * true_per_indicated,
        least_drag=GRAVITY / aircraft.best_glide_ratio,
        side_force=GRAVITY * aircraft.side_force,
        wingspan=aircraft.wingspan,
        full_thrust=full_thrust,
        idle_thrust=full_thrust * aircraft.idle_thrust,
        engine_gain=-math.expm1(-step / aircraft.engine_lag),
        rate_gain=-math.expm1(-step / aircraft.rate_lag),
        flap_lift=1 - (aircraft.stall_speed / retracted) ** 2,
        flap_gain=-math.expm1(-2 * step / aircraft.flap_time),
    )
    derived = {
        "minimum_speed": autopilot.minimum_speed * true_per_indicated,
        "slope": conditions.slope,
        "path_altimeter_height": altimeter_range * (autopilot.altimeter_use == "approach"),
        "flare_altimeter_height": altimeter_range * (autopilot.altimeter_use != "none"),
        "go_around_time": conditions.go_around_time,
        "noise_memory": math.exp(-step / autopilot.noise_time),
    }
    values = vars(autopilot) | derived
    return Model(step, conditions.turbulence, airframe, Laws(*map(values.get, Laws._fields)))
