"""A point mass with frozen controls, in wind and Dryden gusts (Vettorato Eq 5.7 and 5.18).

Every `Triple` here is east, north and up.
"""

import math
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import kernel
from avionics.flight.aircraft import plus
from avionics.flight.approximations import ramp
from avionics.flight.atmosphere import horizontal_gust_ratio, next_gusts, wind_profile
from avionics.flight.lanes import LANES, Real, load, pack, physics, store, unpack
from avionics.flight.state import Triple
from avionics.rare.noise import Noise
from avionics.units import GRAVITY

_ROUND = 32  # steps, after which those that have hit the ground give up their lanes
_MAX_ROUNDS = 512
_GUST_CHANNELS = 3
_GRAVITY = np.float32(GRAVITY)
_LEAST_LEVEL_SPEED: Real = np.float32(0.1)  # m/s; in a vertical dive, lift has no side to act on


class Motion(NamedTuple):
    position: Triple  # from the ground under the failure
    velocity: Triple  # over the ground
    gusts: Triple  # in sigmas


class Forces(NamedTuple):
    """Accelerations, for each (m/s)² of airspeed."""

    drag: Real
    lift: Real  # across the airflow, in its vertical plane
    side: Real  # to the right, from bank


class Wind(NamedTuple):
    """At 20 ft. It changes linearly from one station to a second, and holds beyond them."""

    first: Triple
    change: Triple
    share: Real  # of the way to the second station, at the failure
    share_per_metre: Triple
    turbulence: Real  # σ of the vertical gusts


class Descent(NamedTuple):
    motion: Motion
    forces: Forces
    wind: Wind
    step: Real


@physics
def _wind_at(descent: Descent, position: Triple) -> Triple:
    wind, gusts = descent.wind, descent.motion.gusts
    slope = wind.share_per_metre
    share = ramp(wind.share + slope.along * position.along + slope.right * position.right)
    east, north, _ = plus(wind.first, wind.change, share)
    mean = wind_profile(position.up)
    level = wind.turbulence * horizontal_gust_ratio(position.up)
    return Triple(
        east * mean + level * gusts.along,
        north * mean + level * gusts.right,
        wind.turbulence * gusts.up,
    )


@physics
def _acceleration(forces: Forces, airflow: Triple) -> tuple[Triple, Real]:
    """With the airspeed."""
    east, north, up = airflow
    level_squared = east * east + north * north
    level, speed = math.sqrt(level_squared), math.sqrt(level_squared + up * up)
    per_level = 1.0 / max(level, _LEAST_LEVEL_SPEED)
    back = (forces.drag + forces.lift * up * per_level) * speed
    right = forces.side * speed * speed * per_level
    rise = (forces.lift * level - forces.drag * up) * speed - _GRAVITY
    return Triple(right * north - back * east, -right * east - back * north, rise), speed


@physics
def _stepped(descent: Descent, noise: Triple) -> Motion:
    """One step of the midpoint rule, cut short at the ground."""
    position, velocity, gusts = descent.motion
    step = descent.step if position.up > 0.0 else 0.0
    wind = _wind_at(descent, plus(position, velocity, 0.5 * step))
    early, _ = _acceleration(descent.forces, plus(velocity, wind, -1.0))
    midway = plus(velocity, early, 0.5 * step)
    change, airspeed = _acceleration(descent.forces, plus(midway, wind, -1.0))
    height = position.up + midway.up * step
    step = step * position.up / (position.up - height) if height < 0.0 else step
    east, north, _ = plus(position, midway, step)
    return Motion(
        Triple(east, north, max(height, 0.0)),
        plus(velocity, change, step),
        next_gusts(gusts, position.up, airspeed * step, noise),
    )


@kernel
def _fly_round(descents: Floats, noise: Floats) -> None:
    fields, samples = descents.shape
    block = np.zeros((fields, LANES), np.float32)
    shocks = np.zeros((_GUST_CHANNELS, LANES), np.float32)
    for first in range(0, samples, LANES):
        count = min(LANES, samples - first)
        _copy(descents, 0, first, block, 0, fields, count)
        for row in range(0, len(noise), _GUST_CHANNELS):
            _copy(noise, row, first, shocks, 0, _GUST_CHANNELS, count)
            for i in range(LANES):
                moved = _stepped(load(Descent, block, i, LANES), load(Triple, shocks, i, LANES))
                store(moved, block, i, LANES)
        _copy(block, 0, 0, descents, first, fields, count)


@physics
def _copy(
    source: Floats, top: int, left: int, target: Floats, column: int, rows: int, count: int
) -> None:
    for row in range(rows):
        for i in range(count):  # unsigned indices spare the check for negative ones
            target[row, np.uint64(column + i)] = source[top + row, np.uint64(left + i)]


@kernel
def wind_factors(heights: Floats) -> Floats:
    """The mean wind at each height, as a multiple of the wind at 20 ft."""
    factors = np.empty(len(heights))
    for i in range(len(heights)):
        factors[i] = wind_profile(np.float32(heights[i]))
    return factors


def fly(descents: Descent, numbers: Ints, seed: tuple[int, ...]) -> Motion:
    """Each descent's motion at the ground. One that never gets there has no position.

    Descents with the same number meet the same gusts.
    """
    noise = Noise(seed, _ROUND * _GUST_CHANNELS, single=True)
    flying = pack(descents, len(numbers))
    final, places = np.empty_like(flying), np.arange(len(numbers))
    rows = numbers.astype(np.uint64) * np.uint64(_MAX_ROUNDS)
    for lap in range(_MAX_ROUNDS):
        _fly_round(flying, noise.rows(rows[places] + np.uint64(lap)).T)
        aloft = unpack(Motion, flying).position.up > 0
        if not aloft.all():
            final[:, places[~aloft]] = flying[:, ~aloft]
            flying, places = flying.compress(aloft, axis=1), places[aloft]
        if not len(places):
            break
    unpack(Motion, flying).position.along[:] = np.nan
    final[:, places] = flying
    return unpack(Motion, final)
