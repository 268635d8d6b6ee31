"""Glide path, flare, decrab and go-around laws, flown on the autopilot's own erring estimate."""

import math
from typing import NamedTuple

from avionics.flight.aircraft import GRAVITY, Airflow, Command, attack_for, plus
from avionics.flight.approximations import blend, clamp, cosine, ramp, sine
from avionics.flight.atmosphere import begun
from avionics.flight.lanes import Real, physics
from avionics.flight.model import Laws, Model
from avionics.flight.state import Angles, Errors, Flight, Hold, Noise, Triple


class Estimate(NamedTuple):
    position: Triple
    flare_height: Real  # the height that the flare is flown on


@physics
def _height(flight: Flight, altimeter_height: Real) -> Real:
    """Its own altitude, handing over to the altimeter in the top tenth of that sensor's range."""
    height, errors = flight.body.position.up, flight.errors
    share = ramp(10.0 - 10.0 * max(height + errors.depth, 0.01) / max(altimeter_height, 1e-6))
    return height + blend(errors.position.up, errors.altimeter + errors.depth, share)


@physics
def estimate_of(laws: Laws, flight: Flight) -> Estimate:
    along, right, _ = plus(flight.body.position, flight.errors.position, 1.0)
    right += laws.track_noise * flight.errors.track_noise
    noise = laws.height_noise * flight.errors.height_noise
    return Estimate(
        Triple(along, right, _height(flight, laws.path_altimeter_height) + noise),
        _height(flight, laws.flare_altimeter_height) + noise,
    )


@physics
def _below(gate: Real, height: Real) -> Real:
    """Switches on over the top tenth below `gate`, and never for a gate of zero."""
    return ramp(10.0 - 10.0 * max(height, 1e-3) / max(gate, 1e-6))


@physics
def next_flare(laws: Laws, flight: Flight, estimate: Estimate) -> Real:
    return max(flight.flare, _below(laws.flare_height, estimate.flare_height))


@physics
def _landing_climb(laws: Laws, flight: Flight, estimate: Estimate) -> Real:
    deviations = flight.case.deviations
    slope = laws.slope + deviations.slope
    path_sink = slope * flight.body.velocity.along
    low = slope * (flight.case.aim - estimate.position.along) - estimate.position.up
    on_path = low / laws.height_lag - path_sink
    harder = deviations.touchdown_sink / laws.touchdown_sink  # a softer flare still comes down
    softer = laws.float_gain * max(-harder, 0.0)
    last_sink = laws.touchdown_sink * (1.0 + max(harder, 0.0)) / (1.0 + softer)
    flare_sink = blend(last_sink, path_sink, ramp(estimate.flare_height / laws.flare_height))
    return blend(clamp(on_path, -laws.max_sink, laws.max_climb), -flare_sink, flight.flare)


@physics
def sustainable_climb(model: Model, air: Airflow, thrust_left: Real) -> Real:
    """The climb that full throttle can hold at the present speed."""
    return air.speed * (model.airframe.full_thrust * thrust_left - air.drag) / GRAVITY


@physics
def _bank(model: Model, flight: Flight, estimate: Estimate, air: Airflow, flare: Real) -> Real:
    laws, velocity = model.laws, flight.body.velocity
    steepest = 0.5 * abs(velocity.along)
    left = flight.case.deviations.track - estimate.position.right
    drift = clamp(left / laws.track_lag, -steepest, steepest)
    # A third of the outer lag damps the track at 0.87 of critical.
    wanted = (drift - velocity.right) * 3.0 / laws.track_lag
    from_sideslip = -model.airframe.side_force * air.loading * air.sideslip
    limit = blend(laws.max_bank, laws.max_flare_bank, flare)
    return clamp((wanted - from_sideslip) / GRAVITY, -limit, limit)


@physics
def going_around(model: Model, time: Real) -> Real:
    """How much of the step that starts at `time` comes after the go-around has begun."""
    return ramp((time - model.laws.go_around_time) / model.step + 1.0)


@physics
def _holding(hold: Hold, time: Real, landing: Real) -> Real:
    return landing if time * (1.0 - hold.luck) < hold.typical * hold.luck else 0.0


@physics
def command_of(
    model: Model, flight: Flight, estimate: Estimate, air: Airflow, thrust_left: Real, time: Real
) -> Command:
    airframe, laws, body = model.airframe, model.laws, flight.body
    roll, pitch, yaw = body.attitude
    landing = 1.0 - going_around(model, time)
    flare, held = flight.flare * landing, flight.case.uncorrected

    climb = _landing_climb(laws, flight, estimate)
    climb = blend(climb, held.climb.value, _holding(held.climb, time, landing))
    climb = blend(laws.max_climb, climb, landing)
    speed_held = _holding(held.acceleration, time, landing)
    spare_speed = (air.speed - laws.minimum_speed) / laws.speed_lag
    affordable = sustainable_climb(model, air, thrust_left) + air.speed * spare_speed / GRAVITY
    climb = blend(min(climb, affordable), climb, max(flare, speed_held))

    # Looking one attitude lag ahead damps the path, as an accelerometer loop does.
    coming = body.velocity.up + laws.attitude_lag * (air.lift * cosine(roll) - GRAVITY)
    correction = laws.climb_gain * (climb - coming) - laws.gust_rejection * air.updraught
    path_angle = (climb + correction) / air.speed
    wanted_pitch = clamp(path_angle, -0.5, 0.5) + attack_for(airframe, air.loading, 1.0)
    pitch_rate = clamp(
        (wanted_pitch - pitch) / laws.attitude_lag, -laws.max_pitch_rate, laws.max_pitch_rate
    )

    decrab = _below(laws.decrab_height, estimate.flare_height) * landing
    turn = GRAVITY * sine(roll) / air.speed
    yaw_rate = blend(turn + air.sideslip / laws.attitude_lag, -yaw / laws.attitude_lag, decrab)
    bank = _bank(model, flight, estimate, air, flare)
    bank = blend(bank, held.bank.value, _holding(held.bank, time, landing))
    roll_rate = (bank - roll) / laws.attitude_lag
    level_turn = turn * sine(roll) / cosine(roll)

    acceleration = (flight.case.target_speed - air.speed) / laws.speed_lag
    thrust = air.drag + GRAVITY * climb / air.speed
    thrust += blend(acceleration, held.acceleration.value, speed_held)
    thrust = clamp(thrust / max(thrust_left, 1e-3), airframe.idle_thrust, airframe.full_thrust)
    # A flare is never taken back, whatever the altimeter goes on to read.
    flared = min(estimate.flare_height, 0.9 * laws.flare_height)  # where `_below` is fully on
    height = blend(estimate.flare_height, flared, flare)
    thrust = blend(thrust, airframe.idle_thrust, _below(laws.idle_height, height))
    return Command(
        Angles(roll_rate, pitch_rate + level_turn, yaw_rate),
        blend(airframe.full_thrust, thrust, landing),
    )


@physics
def next_errors(model: Model, flight: Flight, noise: Noise, time: Real) -> Errors:
    errors, faults, step = flight.errors, flight.case.faults, model.step
    speed, _, climb = flight.body.velocity
    drift = Triple(
        faults.drift.along,
        faults.drift.right + speed * begun(faults.new_track_drift, time, step),
        faults.drift.up + speed * begun(faults.new_height_drift, time, step),
    )
    altimeter_drift = faults.altimeter_drift + speed * begun(faults.new_altimeter_drift, time, step)
    memory = model.laws.noise_memory
    renewal = math.sqrt(1.0 - memory * memory)
    return Errors(
        plus(errors.position, drift, step),
        errors.altimeter + step * blend(altimeter_drift, -climb, faults.altimeter_stuck),
        memory * errors.track_noise + renewal * noise.track,
        memory * errors.height_noise + renewal * noise.height,
        errors.depth,
    )
