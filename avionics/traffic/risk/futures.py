"""What an intruder may do within the horizon, and how close that brings it."""

import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.behaviour.manoeuvres import NORMALS, PERSISTENCE, departures
from avionics.traffic.tracking.aircraft_filter import Record, Records
from avionics.traffic.well_clear import STILL, Volume
from avionics.units import DEGREE, FOOT

STEPS = 12  # straight stretches of a future

# The standard normals of one future: six for the error of the track, and then these.
_SPEED, _TURNS, _CLIMBS = 6, 7, 7 + NORMALS
DIMENSIONS = _CLIMBS + NORMALS

# What the futures of one intruder begin from.
INTRUDER = np.dtype(
    [
        ("state", "f8", (6,)),  # its position from the own ship, and its velocity over the ground
        ("acceleration", "f8", (3,)),
        ("turning", "f8", (NORMALS,)),  # habits
        ("climbing", "f8", (NORMALS,)),
        ("speed_sigma", "f8"),  # of the change by the horizon
        ("level", "?"),  # its altitude is unknown, and so it is taken to keep to ours
    ],
    align=True,
)

# Rows of the futures in flight, after their position.
_EAST, _NORTH, _DRIFT, _PACE, _TURNED, _RISEN = range(3, 9)

_WELL_INSIDE, _JUST_INSIDE = 0.5, 0.9999  # of the height, where a pass through it is tested
_FASTEST_TURN = 0.3  # rad/s; a hovering aircraft's estimated turn rate means nothing
_LEAST_TURN, _LEAST_CLIMB = 1.5 * DEGREE, 250 * FOOT / 60  # that MIT's models call a manoeuvre


@inlined
def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def _outside(gap: float, vertical_gap: float) -> float:
    """The distance to a corner from outside it, and the negative depth from inside."""
    beyond = math.sqrt(max(gap, 0.0) ** 2 + max(vertical_gap, 0.0) ** 2)
    return beyond + min(max(gap, vertical_gap), 0.0)


@inlined
def stretch_margin(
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
def _surely(rate: float, least: float) -> float:
    """How surely a measured rate is a manoeuvre, which will end, and not a lasting drift."""
    return _clamp(2 * abs(rate) / least - 1, 0.0, 1.0)


@inlined
def under_way(intruder: Record) -> Vector:
    """The rates of the turn, the climb and the change of speed that it is in."""
    _, _, _, east, north, climb = intruder.state
    push_east, push_north, _ = intruder.acceleration
    pace = max(east**2 + north**2, 1.0)
    turn = _clamp((push_east * north - push_north * east) / pace, -_FASTEST_TURN, _FASTEST_TURN)
    thrust = (push_east * east + push_north * north) / math.sqrt(pace)
    return turn, climb * _surely(climb, _LEAST_CLIMB), thrust


@inlined
def own_velocity(intruder: Record, own_path: Floats, k: int, step: float) -> Vector:
    """Along stretch `k`. No climb is known to escape an aircraft whose altitude is unknown."""
    return (
        (own_path[k + 1, 0] - own_path[k, 0]) / step,
        (own_path[k + 1, 1] - own_path[k, 1]) / step,
        0.0 if intruder.level else (own_path[k + 1, 2] - own_path[k, 2]) / step,
    )


@inlined
def _begin(normals: Floats, state: Floats, root: Floats) -> Floats:
    """The futures at their start, as one row for each of their fields."""
    futures = np.zeros((_RISEN + 1, len(normals)))
    for n in range(len(normals)):
        for i in range(6):
            futures[i, n] = state[i]
            for j in range(6):
                futures[i, n] += root[i, j] * normals[n, j]
        futures[_EAST, n] += math.copysign(STILL, futures[_EAST, n])
        futures[_PACE, n] = math.sqrt(futures[_EAST, n] ** 2 + futures[_NORTH, n] ** 2)
        futures[_EAST, n] /= futures[_PACE, n]
        futures[_NORTH, n] /= futures[_PACE, n]
    return futures


@kernel
def margins(
    normals: Floats,
    intruders: Records,
    root: Floats,
    own_path: Floats,
    step: float,
    volume: Volume,
    sigmas: Floats,
) -> Floats:
    """For each row of `normals`, a margin that is at most zero if that future enters the volume.

    `intruders` holds the one, and `root` is a square root of its state's covariance. It turns and
    climbs as its habits are, and changes its speed steadily.
    """
    intruder, ends = intruders[0], step * np.arange(1, STEPS + 1)
    turn, climb, thrust = under_way(intruder)
    turning, climbing = _surely(turn, _LEAST_TURN), _surely(intruder.state[5], _LEAST_CLIMB)
    turned = departures(normals[:, _TURNS:], intruder.turning, turn, turning, ends - step / 2)
    risen = departures(normals[:, _CLIMBS:], intruder.climbing, climb, climbing, ends)
    speeding = intruder.speed_sigma * normals[:, _SPEED]
    f, least = _begin(normals, intruder.state, root), np.full(len(normals), math.inf)
    for k in range(STEPS):
        own, scale = own_velocity(intruder, own_path, k, step), (sigmas[k, 0], sigmas[k, 1])
        gained = thrust * min((k + 0.5) * step, intruder.turning[PERSISTENCE])
        for n in range(len(least)):
            east, north = _turned(f[_EAST, n], f[_NORTH, n], turned[k, n] - f[_TURNED, n])
            up = f[_DRIFT, n] - climb + (risen[k, n] - f[_RISEN, n]) / step
            f[_EAST, n], f[_NORTH, n] = east, north
            f[_TURNED, n], f[_RISEN, n] = turned[k, n], risen[k, n]
            speed = max(f[_PACE, n] + gained + (k + 0.5) / STEPS * speeding[n], 0.0)
            p = (f[0, n], f[1, n], f[2, n])
            v = (speed * east - own[0], speed * north - own[1], up - own[2])
            least[n] = min(least[n], stretch_margin(p, v, step, volume, scale))
            f[0, n], f[1, n], f[2, n] = p[0] + v[0] * step, p[1] + v[1] * step, p[2] + v[2] * step
    return least
