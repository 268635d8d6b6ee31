"""Many flights at once, from a start to touchdown or to the end of a go-around."""

import math
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import kernel
from avionics.flight.aircraft import GRAVITY, Airflow, dot, least_drag, plus
from avionics.flight.approximations import blend, ramp
from avionics.flight.closed_loop import advance, airflow_of, thrust_left, trimmed
from avionics.flight.lanes import LANES, Real, load, pack, physics, store, unpack
from avionics.flight.model import NEVER, Model
from avionics.flight.state import (
    NOISE_CHANNELS,
    Angles,
    Body,
    Case,
    Flight,
    Noise,
    Outcome,
    Triple,
)
from avionics.flight.terrain import LEVEL, Overflight, follow_ground
from avionics.rare.noise import Undrawn, fill_pairs

_CLIMB_OUT = np.float32(60.0)  # s. A go-around that cannot hold its height this long has failed.


class _Lane(NamedTuple):
    flight: Flight
    outcome: Outcome
    noise: Noise


FLIGHT_ROWS = len(pack(Flight(Body(Triple(), Triple()), Case(0.0))))
_OUTCOME_ROWS = len(pack(Outcome(0, Triple(), 0, Angles(), 0, 0)))
_NOISE_ROW = FLIGHT_ROWS + _OUTCOME_ROWS


class Stirring(NamedTuple):
    """The noise of some flights, with NOISE_CHANNELS numbers for each step.

    It is `given` with a column for each flight, or else drawn from their `Undrawn` rows as they
    fly. Most landings end long before their last step.
    """

    steps: int
    given: Floats = np.empty((0, 0), np.float32)
    states: Ints = np.empty(0, np.uint64)
    scales: Floats = np.empty(0, np.float32)
    first_column: int = 0

    @classmethod
    def of(cls, noise: Floats) -> "Stirring":
        return cls(len(noise) // NOISE_CHANNELS, np.ascontiguousarray(noise, np.float32))

    @classmethod
    def drawn(cls, rows: Undrawn, first_column: int, steps: int) -> "Stirring":
        return cls(steps, states=rows.states, scales=rows.scales, first_column=first_column)


def roll_out(model: Model, start: Flight, load_factor: float, noise: Floats) -> Outcome:
    """Fly each sample of `start`, trimmed to `load_factor`.

    `noise` has a column for each sample and NOISE_CHANNELS rows for each step. A flight whose
    state stops being finite has NaN for its whole outcome.
    """
    starts = pack(start, noise.shape[1])
    return unpack(Outcome, roll_out_packed(pack(model), starts, load_factor, Stirring.of(noise)))


def roll_out_packed(
    model: Floats, start: Floats, load_factor: float, noise: Stirring, ground: Overflight = LEVEL
) -> Floats:
    outcome = np.empty((_OUTCOME_ROWS, start.shape[1]), np.float32)
    fly_batch(model, start, np.float32(load_factor), outcome, *noise, *ground)
    return outcome


@physics
def _recorded(
    model: Model, outcome: Outcome, before: Flight, after: Body, air: Airflow, time: Real
) -> Outcome:
    """Follow the aircraft to the instant of contact, and hold what it was doing then."""
    body = before.body
    drop = max(body.position.up - after.position.up, 1e-6)
    share = ramp(body.position.up / drop) if after.position.up <= 0.0 else 1.0
    flying = outcome.airborne > 0.0
    contact = plus(body.position, plus(after.position, body.position, -1.0), share)
    attitude = Angles(
        blend(body.attitude.roll, after.attitude.roll, share),
        blend(body.attitude.pitch, after.attitude.pitch, share),
        blend(body.attitude.yaw, after.attitude.yaw, share),
    )
    # A stall at the height of the flare shows as sink. It is the true height that counts, since
    # an autopilot may flare far too high.
    top = max(model.laws.flare_height, model.laws.idle_height)
    low = ramp(10.0 - 10.0 * body.position.up / top) if time < model.laws.go_around_time else 0.0
    speed = air.speed / model.airframe.stall_speed * math.sqrt(1.0 - before.lift_lost)
    speed += low + (1.0 - outcome.airborne)
    return Outcome(
        outcome.airborne if after.position.up > 0.0 else 0.0,
        contact if flying else outcome.position,
        -blend(body.velocity.up, after.velocity.up, share) if flying else outcome.sink,
        attitude if flying else outcome.attitude,
        min(outcome.lowest, after.position.up),
        min(outcome.slowest, speed),
    )


@physics
def _started(model: Model, lane: _Lane, load_factor: Real) -> _Lane:
    flight = trimmed(model, lane.flight, load_factor)
    body = flight.body
    outcome = Outcome(1.0, body.position, -body.velocity.up, body.attitude, body.position.up, 9.0)
    return _Lane(flight, outcome, lane.noise)


@physics
def _stepped(model: Model, lane: _Lane, time: Real) -> _Lane:
    air = airflow_of(model, lane.flight)
    flight = advance(model, lane.flight, air, lane.noise, time)
    outcome = _recorded(model, lane.outcome, lane.flight, flight.body, air, time)
    return _Lane(flight, outcome, lane.noise)


@physics
def _finished(model: Model, lane: _Lane, time: Real) -> _Lane:
    flight, outcome = lane.flight, lane.outcome
    body = flight.body
    airframe = model.airframe
    spare_thrust = airframe.full_thrust * thrust_left(model, flight, time)
    spare_thrust -= least_drag(airframe, flight)
    climb = airframe.best_glide_speed * spare_thrust / GRAVITY
    lowest = min(outcome.lowest, body.position.up + _CLIMB_OUT * climb)
    # min and max can swallow a NaN, so look for one in the states that accumulate.
    errors = flight.errors
    total = dot(body.position, body.velocity) + dot(errors.position, flight.gusts)
    poison = 0.0 * (total + errors.altimeter + errors.track_noise + errors.height_noise)
    roll, pitch, yaw = outcome.attitude
    along, right, height = outcome.position
    outcome = Outcome(
        outcome.airborne + poison,
        Triple(along + poison, right + poison, height + poison),
        outcome.sink + poison,
        Angles(roll + poison, pitch + poison, yaw + poison),
        lowest + poison,
        outcome.slowest + poison,
    )
    return _Lane(flight, outcome, lane.noise)


@kernel
def fly_batch(
    constants: Floats,
    start: Floats,
    load_factor: Real,
    outcome: Floats,
    steps: int,
    given: Floats,
    states: Ints,
    scales: Floats,
    first_column: int,
    stations: Floats,
    map_errors: Floats,
    clearances: Floats,
) -> None:
    """The arguments after `outcome` are a `Stirring` and an `Overflight`."""
    ground = Overflight(stations, map_errors, clearances)
    model = load(Model, constants, 0, 1)
    lands = model.laws.go_around_time >= NEVER
    lanes = np.zeros((_NOISE_ROW + NOISE_CHANNELS, LANES), np.float32)
    drawn, words = np.zeros((NOISE_CHANNELS + 1, LANES), np.float32), np.empty((3, LANES), np.int32)
    for first in range(0, start.shape[1], LANES):
        count = min(LANES, start.shape[1] - first)
        own_states, own_scales = states[first : first + count], scales[first : first + count]
        _copy(start, 0, first, lanes, 0, 0, FLIGHT_ROWS, count)
        for i in range(LANES):
            store(_started(model, load(_Lane, lanes, i, LANES), load_factor), lanes, i, LANES)
        for step in range(steps):
            time, column = np.float32(step) * model.step, first_column + step * NOISE_CHANNELS
            if len(given):
                _copy(given, column, first, lanes, _NOISE_ROW, 0, NOISE_CHANNELS, count)
            else:
                fill_pairs(drawn, words, own_states, own_scales, column // 2)
                _copy(drawn, column % 2, 0, lanes, _NOISE_ROW, 0, NOISE_CHANNELS, count)
            if len(stations):
                follow_ground(lanes, lanes[FLIGHT_ROWS], ground, first, count, step)
            for i in range(LANES):
                store(_stepped(model, load(_Lane, lanes, i, LANES), time), lanes, i, LANES)
            if lands and not _any_airborne(lanes, count):
                break
        time = np.float32(steps) * model.step
        for i in range(LANES):
            store(_finished(model, load(_Lane, lanes, i, LANES), time), lanes, i, LANES)
        _copy(lanes, FLIGHT_ROWS, 0, outcome, 0, first, _OUTCOME_ROWS, count)


@physics
def _copy(
    source: Floats,
    source_row: int,
    source_column: int,
    target: Floats,
    target_row: int,
    target_column: int,
    rows: int,
    count: int,
) -> None:
    # Unsigned indices spare the check for negative ones, which would stop vectorisation.
    for row in range(rows):
        for i in range(count):
            value = source[source_row + row, np.uint64(source_column + i)]
            target[target_row + row, np.uint64(target_column + i)] = value


@physics
def _any_airborne(lanes: Floats, count: int) -> bool:
    airborne = 0
    for i in range(count):
        airborne += lanes[FLIGHT_ROWS, i] > 0.0
    return airborne > 0
