"""One step of aircraft, air and autopilot together. The rollout and the simulator both fly this."""

import math

from avionics.flight.aircraft import (
    GRAVITY,
    Airflow,
    Command,
    airflow,
    attack_for,
    body_axes,
    cushion_of,
    next_body,
    plus,
)
from avionics.flight.approximations import blend, clamp, exponential
from avionics.flight.atmosphere import begun, next_gusts, next_shear_wind, wind_at
from avionics.flight.autopilot import command_of, estimate_of, going_around, next_errors, next_flare
from avionics.flight.lanes import Real, physics
from avionics.flight.model import Model
from avionics.flight.state import Angles, Body, Flight, Noise, Triple


@physics
def airflow_of(model: Model, flight: Flight) -> Airflow:
    return airflow(model.airframe, flight, body_axes(flight.body.attitude), wind_at(model, flight))


@physics
def thrust_left(model: Model, flight: Flight, time: Real) -> Real:
    faults = flight.case.faults
    return max(faults.thrust_left - begun(faults.engine_failure, time, model.step), 0.0)


@physics
def advance(model: Model, flight: Flight, air: Airflow, noise: Noise, time: Real) -> Flight:
    """The flight one step later. `air` is its present airflow."""
    return respond(model, flight, air, commanded(model, flight, air, time), noise, time)


@physics
def commanded(model: Model, flight: Flight, air: Airflow, time: Real) -> Command:
    estimate = estimate_of(model.laws, flight)
    return command_of(model, flight, estimate, air, thrust_left(model, flight, time), time)


@physics
def respond(
    model: Model, flight: Flight, air: Airflow, command: Command, noise: Noise, time: Real
) -> Flight:
    """The flight one step later, under a given command."""
    body, thrust = flight.body, thrust_left(model, flight, time)
    stirring = plus(
        Triple(0.0, 0.0, 0.0), noise.gusts, exponential(flight.case.deviations.turbulence)
    )
    retracting = model.airframe.flap_gain * going_around(model, time)
    return Flight(
        next_body(model, body, body_axes(body.attitude), air, command, thrust),
        flight.case,
        next_gusts(flight.gusts, body.position.up, air.speed * model.step, stirring),
        next_shear_wind(flight, time, model.step),
        next_errors(model, flight, noise, time),
        next_flare(model.laws, flight, estimate_of(model.laws, flight)),
        blend(flight.lift_lost, model.airframe.flap_lift, retracting),
    )


@physics
def trimmed(model: Model, flight: Flight, load_factor: Real) -> Flight:
    """The flight with the pitch and thrust that fit its motion, and the flare if it is due.

    A reported pitch is not used: autopilots subtract a trim from it, and on a light wing a degree
    is half a g.
    """
    airframe, body = model.airframe, flight.body
    wind, air = wind_at(model, flight), airflow_of(model, flight)
    roll, _, yaw = body.attitude
    along, right = body.velocity.along - wind.along, body.velocity.right - wind.right
    path_angle = (body.velocity.up - wind.up) / max(math.sqrt(along * along + right * right), 1.0)
    attack = attack_for(airframe, air.loading, load_factor / cushion_of(airframe, flight))
    pitch = clamp(path_angle + attack, -1.0, 1.0)
    pitched = Body(body.position, body.velocity, Angles(roll, pitch, yaw), body.rates, 0.0)

    drag = airflow_of(model, _with_body(flight, pitched, 0.0)).drag
    thrust = clamp(drag + GRAVITY * path_angle, airframe.idle_thrust, airframe.full_thrust)
    steady = Body(body.position, body.velocity, pitched.attitude, body.rates, thrust)
    flare = next_flare(model.laws, flight, estimate_of(model.laws, flight))
    return _with_body(flight, steady, flare)


@physics
def _with_body(flight: Flight, body: Body, flare: Real) -> Flight:
    _, case, gusts, shear_wind, errors, _, lift_lost = flight
    return Flight(body, case, gusts, shear_wind, errors, flare, lift_lost)
