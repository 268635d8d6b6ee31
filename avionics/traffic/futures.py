"""What an intruder may do within the horizon, and how close that brings it."""

import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.motion import Records
from avionics.traffic.picture import ON_GROUND, variance_ahead
from avionics.traffic.settings import IntruderSettings
from avionics.traffic.well_clear import CORRECTIVE, STILL, Volume, volume_of

STEPS = 12  # straight stretches of a future

# The standard normals of one future: six for the error of the track, and then these.
_TURN, _TURN_ONSET, _CLIMB, _CLIMB_ONSET, _SPEED, _PERSISTENCE = range(6, 12)
DIMENSIONS = 12

# A future in flight has a position, these, and the values drawn from the normals above.
_EAST, _NORTH, _UP = 3, 4, 5  # its direction, and its first climb rate
_PACE, _TURNED = 12, 13
_FIELDS = 14

_COURSE_SIGMA, _CLIMB_SIGMA, _SPEED_SIGMA, _DURATION = range(4)
_TURN_TIME = 10.0  # s that a change of course takes
_WELL_INSIDE, _JUST_INSIDE = 0.5, 0.9999  # of the height, where a pass through it is tested
_FASTEST_TURN = 0.3  # rad/s; a hovering aircraft's estimated turn rate means nothing
_LARGE_TURN = 4.0  # sigmas
_FINEST = 1.0  # m


def behaviour(settings: IntruderSettings) -> Floats:
    return np.array(
        [
            settings.course_change_sigma,
            settings.climb_change_sigma,
            settings.speed_change_sigma,
            settings.manoeuvre_duration,
        ]
    )


@inlined
def _uniform(normal: float) -> float:
    return math.erfc(-normal / math.sqrt(2)) / 2


@inlined
def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def _outside(gap: float, vertical_gap: float) -> float:
    """The distance to a corner from outside it, and the negative depth from inside."""
    beyond = math.sqrt(max(gap, 0.0) ** 2 + max(vertical_gap, 0.0) ** 2)
    return beyond + min(max(gap, vertical_gap), 0.0)


@inlined
def _stretch_margin(
    p: Vector, v: Vector, step: float, volume: Volume, sigmas: tuple[float, float]
) -> float:
    """How far a straight stretch stays outside the volume, in sigmas, so that a search can see.

    The sign is exact: the range is least at closest approach, or where the heights come level.
    """
    pace, opening = v[0] ** 2 + v[1] ** 2 + STILL, p[0] * v[0] + p[1] * v[1]
    closest, climb = -opening / pace, v[2] + math.copysign(STILL, v[2])
    miss_squared = max(p[0] ** 2 + p[1] ** 2 + opening * closest, 0.0)
    level_at, half = -p[2] / climb, volume[1] / abs(climb)
    margin = math.inf
    for reach in (math.inf, half * _WELL_INSIDE, half * _JUST_INSIDE):
        time = _clamp(_clamp(closest, level_at - reach, level_at + reach), 0.0, step)
        to_go = closest - time
        # τ_mod ≤ tau brings the range in by tau times the closure, but not below the miss.
        range_squared = miss_squared + max(pace * to_go * (to_go - volume[2] * (to_go > 0)), 0.0)
        gap, vertical_gap = (
            math.sqrt(range_squared) - volume[0],
            abs(p[2] + v[2] * time) - volume[1],
        )
        margin = min(margin, _outside(gap / sigmas[0], vertical_gap / sigmas[1]))
    return margin


@inlined
def _turned(east: float, north: float, angle: float) -> tuple[float, float]:
    """A rotation to the right with no library call; the angle is good to its fifth power."""
    tangent = angle / 2 + angle**3 / 24
    cos, sin = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
    return east * cos + north * sin, north * cos - east * sin


@inlined
def _begin(normals: Floats, state: Floats, root: Floats, model: Floats, horizon: float) -> Floats:
    """The futures at their start, as one row for each of their fields."""
    futures = np.zeros((_FIELDS, len(normals)))
    for n in range(len(normals)):
        for i in range(6):
            futures[i, n] = state[i]
            for j in range(6):
                futures[i, n] += root[i, j] * normals[n, j]
        futures[_EAST, n] += math.copysign(STILL, futures[_EAST, n])
        futures[_PACE, n] = math.sqrt(futures[_EAST, n] ** 2 + futures[_NORTH, n] ** 2)
        futures[_EAST, n] /= futures[_PACE, n]
        futures[_NORTH, n] /= futures[_PACE, n]
        futures[_TURN, n] = normals[n, _TURN] * model[_COURSE_SIGMA]
        futures[_CLIMB, n] = normals[n, _CLIMB] * model[_CLIMB_SIGMA]
        futures[_SPEED, n] = normals[n, _SPEED] * model[_SPEED_SIGMA]
        futures[_TURN_ONSET, n] = horizon * _uniform(normals[n, _TURN_ONSET])
        futures[_CLIMB_ONSET, n] = horizon * _uniform(normals[n, _CLIMB_ONSET])
        futures[_PERSISTENCE, n] = 2 * model[_DURATION] * _uniform(normals[n, _PERSISTENCE])
    return futures


@kernel
def margins(
    normals: Floats,
    state: Floats,
    root: Floats,
    acceleration: Floats,
    own_path: Floats,
    step: float,
    model: Floats,
    volume: Volume,
    sigmas: Floats,
) -> Floats:
    """For each row of `normals`, a margin that is at most zero if that future enters the volume.

    `state` is the relative position and the intruder's own velocity, and `root` a square root of
    its covariance. The intruder keeps its present acceleration for a random time. It also changes
    its course and its climb rate once each, at random moments, and its speed steadily.
    """
    pace = max(state[3] ** 2 + state[4] ** 2, 1.0)
    turn_rate = (acceleration[0] * state[4] - acceleration[1] * state[3]) / pace
    turn_rate = _clamp(turn_rate, -_FASTEST_TURN, _FASTEST_TURN)
    thrust = (acceleration[0] * state[3] + acceleration[1] * state[4]) / math.sqrt(pace)
    pull = acceleration[2]
    f, least = _begin(normals, state, root, model, STEPS * step), np.full(len(normals), math.inf)
    for k in range(STEPS):
        middle, scale = (k + 0.5) * step, (sigmas[k, 0], sigmas[k, 1])
        own_east = (own_path[k + 1, 0] - own_path[k, 0]) / step
        own_north = (own_path[k + 1, 1] - own_path[k, 1]) / step
        own_up = (own_path[k + 1, 2] - own_path[k, 2]) / step
        for n in range(len(least)):
            carried = min(middle, f[_PERSISTENCE, n])
            turning = _clamp((middle - f[_TURN_ONSET, n]) / _TURN_TIME, 0.0, 1.0)
            pulling = _clamp((middle - f[_CLIMB_ONSET, n]) / step + 0.5, 0.0, 1.0)
            turned = turn_rate * carried + turning * f[_TURN, n]
            east, north = _turned(f[_EAST, n], f[_NORTH, n], turned - f[_TURNED, n])
            f[_EAST, n], f[_NORTH, n], f[_TURNED, n] = east, north, turned
            speed = max(f[_PACE, n] + thrust * carried + (k + 0.5) / STEPS * f[_SPEED, n], 0.0)
            climb = f[_UP, n] + pull * min(carried, step) + pulling * f[_CLIMB, n]
            p = (f[0, n], f[1, n], f[2, n])
            v = (speed * east - own_east, speed * north - own_north, climb - own_up)
            least[n] = min(least[n], _stretch_margin(p, v, step, volume, scale))
            f[0, n], f[1, n], f[2, n] = p[0] + v[0] * step, p[1] + v[1] * step, p[2] + v[2] * step
    return least


@kernel
def spreads(
    state: Floats,
    covariance: Floats,
    acceleration: Floats,
    own_path: Floats,
    step: float,
    model: Floats,
    volume: Volume,
) -> tuple[Floats, float]:
    """Each stretch's sigmas toward the own ship and vertically, and the least margin in them.

    `state` is as for `margins`. A change at a random moment gives a third of the variance that it
    would if it came at once.
    """
    x, y, z, vx, vy, vz = state[0], state[1], state[2], state[3], state[4], state[5]
    speed = math.sqrt(vx**2 + vy**2) + STILL
    sigmas, least = np.empty((STEPS, 2)), math.inf
    for k in range(STEPS):
        time, middle = (k + 1) * step, (k + 0.5) * step
        v = (
            vx - (own_path[k + 1, 0] - own_path[k, 0]) / step,
            vy - (own_path[k + 1, 1] - own_path[k, 1]) / step,
            vz - (own_path[k + 1, 2] - own_path[k, 2]) / step,
        )
        east, north = x + v[0] * step / 2, y + v[1] * step / 2
        distance = math.sqrt(east**2 + north**2) + STILL
        east, north = east / distance, north / distance
        along = (east * vx + north * vy) / speed
        # A large turn also shortens the flight along the old course, by 1 − cos of it.
        aside = 1 - along**2 + (_LARGE_TURN * model[_COURSE_SIGMA] / 2 * max(along, 0.0)) ** 2
        swerve = (speed * model[_COURSE_SIGMA]) ** 2 * aside + model[_SPEED_SIGMA] ** 2
        bend = (acceleration[0] ** 2 + acceleration[1] ** 2) * min(middle, model[_DURATION]) ** 2
        level = variance_ahead(covariance, (east, north, 0.0), time) + time**2 * (swerve / 3 + bend)
        vertical = variance_ahead(covariance, (0.0, 0.0, 1.0), time)
        vertical += time**2 * (model[_CLIMB_SIGMA] ** 2 / 3 + (acceleration[2] * step) ** 2)
        sigmas[k, 0], sigmas[k, 1] = math.sqrt(level) + _FINEST, math.sqrt(vertical) + _FINEST
        margin = _stretch_margin((x, y, z), v, step, volume, (sigmas[k, 0], sigmas[k, 1]))
        least = min(least, margin)
        x, y, z = x + v[0] * step, y + v[1] * step, z + v[2] * step
    return sigmas, least


@kernel
def first_order(
    contacts: Records,
    table: Floats,
    own_velocity: Floats,
    own_path: Floats,
    step: float,
    model: Floats,
    least: float,
) -> Floats:
    """A quick guess at each probability of losing well clear."""
    guesses, state = np.full(len(contacts), least), np.empty(6)
    for index in range(len(contacts)):
        contact = contacts[index]
        if not contact.flags & ON_GROUND:
            volume = volume_of(table[contact.alerter], CORRECTIVE)
            for i in range(3):
                state[i], state[3 + i] = contact.state[i], contact.state[3 + i] + own_velocity[i]
            covariance, acceleration = contact.covariance, contact.acceleration
            _, margin = spreads(state, covariance, acceleration, own_path, step, model, volume)
            guesses[index] = max(_uniform(-margin), least)
    return guesses
