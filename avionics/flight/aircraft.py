"""Six degrees of freedom, with tracked body rates in place of moments (Kendall 2.2)."""

import math
from typing import NamedTuple

import numpy as np

from avionics import units
from avionics.flight.approximations import blend, clamp, cosine, relaxation, sine
from avionics.flight.lanes import Real, physics
from avionics.flight.model import Airframe, Model
from avionics.flight.state import Angles, Body, Flight, Triple

GRAVITY = np.float32(units.GRAVITY)
_STEEPEST = np.float32(1.5)  # the polynomials hold to here, and Euler angles stay regular


class Axes(NamedTuple):
    """The body's axes in the runway frame (the columns of Eq 2.3)."""

    nose: Triple
    wing: Triple
    belly: Triple


class Airflow(NamedTuple):
    speed: Real
    forward: Real  # the direction of travel through the air, in body axes
    sideslip: Real
    attack: Real
    updraught: Real  # with ground effect and flaps counted as the wind that would lift as much
    loading: Real  # dynamic pressure over its value at the stall speed
    lift: Real
    drag: Real


class Command(NamedTuple):
    rates: Angles
    thrust: Real


@physics
def body_axes(attitude: Angles) -> Axes:
    sr, cr = sine(attitude.roll), cosine(attitude.roll)
    sp, cp = sine(attitude.pitch), cosine(attitude.pitch)
    sy, cy = sine(attitude.yaw), cosine(attitude.yaw)
    return Axes(
        Triple(cp * cy, cp * sy, sp),
        Triple(sr * sp * cy - cr * sy, sr * sp * sy + cr * cy, -sr * cp),
        Triple(cr * sp * cy + sr * sy, cr * sp * sy - sr * cy, -cr * cp),
    )


@physics
def dot(a: Triple, b: Triple) -> Real:
    return a.along * b.along + a.right * b.right + a.up * b.up


@physics
def plus(a: Triple, b: Triple, times: Real) -> Triple:
    return Triple(a.along + times * b.along, a.right + times * b.right, a.up + times * b.up)


@physics
def cushion_of(airframe: Airframe, flight: Flight) -> Real:
    """The factor on lift from ground effect, which begins one wingspan up."""
    nearness = max(1.0 - max(flight.body.position.up, 0.0) / airframe.wingspan, 0.0)
    return 1.0 + flight.case.ground_effect * nearness * nearness


@physics
def least_drag(airframe: Airframe, flight: Flight) -> Real:
    return airframe.least_drag * flight.case.deviations.drag


@physics
def airflow(airframe: Airframe, flight: Flight, axes: Axes, wind: Triple) -> Airflow:
    motion = plus(flight.body.velocity, wind, -1.0)
    speed = max(math.sqrt(dot(motion, motion)), 0.1 * airframe.stall_speed)
    inverse = 1.0 / speed
    attack = dot(motion, axes.belly) * inverse
    loading = (speed / airframe.stall_speed) * (speed / airframe.stall_speed)

    cushion = cushion_of(airframe, flight)
    lift_share = clamp((attack - airframe.zero_lift_angle) / airframe.lift_range, -1.0, 1.0)
    lift_share -= flight.lift_lost
    load_factor = loading * lift_share

    # A parabolic polar: parasite and induced drag are equal at the best glide speed.
    parasite = speed / airframe.best_glide_speed
    induced = load_factor * airframe.best_glide_speed * inverse
    return Airflow(
        speed,
        dot(motion, axes.nose) * inverse,
        dot(motion, axes.wing) * inverse,
        attack,
        wind.up + speed * airframe.lift_range * (lift_share * (cushion - 1.0) - flight.lift_lost),
        loading,
        GRAVITY * load_factor * cushion,
        0.5 * least_drag(airframe, flight) * (parasite * parasite + induced * induced),
    )


@physics
def attack_for(airframe: Airframe, loading: Real, load_factor: Real) -> Real:
    """The angle of attack that carries `load_factor`, or the stall angle if none does."""
    return airframe.zero_lift_angle + airframe.lift_range * min(load_factor / loading, 1.0)


@physics
def _acceleration(model: Model, axes: Axes, air: Airflow, thrust: Real) -> Triple:
    """Eq 2.5, written in the runway frame, where it has no rotation terms."""
    airframe = model.airframe
    forward = thrust - air.drag * air.forward + air.lift * air.attack - GRAVITY * axes.nose.up
    side = -(airframe.side_force * air.loading + air.drag) * air.sideslip - GRAVITY * axes.wing.up
    down = -air.lift * air.forward - air.drag * air.attack - GRAVITY * axes.belly.up
    # A light wing sheds a change of lift within one step, so take its mean over the step.
    heave_rate = GRAVITY * air.loading / (airframe.lift_range * air.speed)
    down *= relaxation(heave_rate * model.step)
    total = Triple(forward * axes.nose.along, forward * axes.nose.right, forward * axes.nose.up)
    return plus(plus(total, axes.wing, side), axes.belly, down)


@physics
def _turned(attitude: Angles, rates: Angles, step: Real) -> Angles:
    """Eq 2.4."""
    sr, cr = sine(attitude.roll), cosine(attitude.roll)
    yaw_rate = (sr * rates.pitch + cr * rates.yaw) / cosine(attitude.pitch)
    roll = attitude.roll + step * (rates.roll + sine(attitude.pitch) * yaw_rate)
    pitch = attitude.pitch + step * (cr * rates.pitch - sr * rates.yaw)
    yaw = attitude.yaw + step * yaw_rate
    return Angles(
        clamp(roll, -_STEEPEST, _STEEPEST),
        clamp(pitch, -_STEEPEST, _STEEPEST),
        clamp(yaw, -_STEEPEST, _STEEPEST),
    )


@physics
def next_body(
    model: Model, body: Body, axes: Axes, air: Airflow, command: Command, thrust_left: Real
) -> Body:
    gain = model.airframe.rate_gain
    rates = Angles(  # Eq 2.6
        blend(body.rates.roll, command.rates.roll, gain),
        blend(body.rates.pitch, command.rates.pitch, gain),
        blend(body.rates.yaw, command.rates.yaw, gain),
    )
    acceleration = _acceleration(model, axes, air, body.thrust * thrust_left)
    return Body(
        plus(body.position, plus(body.velocity, acceleration, 0.5 * model.step), model.step),
        plus(body.velocity, acceleration, model.step),
        _turned(body.attitude, rates, model.step),
        rates,
        blend(body.thrust, command.thrust, model.airframe.engine_gain),
    )
