"""When two aircraft that hold their velocities are not well clear."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avionics.arrays import Floats, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.settings import Alerter, find_alerter

NONE, PREVENTIVE, CORRECTIVE, WARNING = range(4)

# Columns of a threshold table.
DISTANCE, HEIGHT, TAU, ALERTING_TIME, EARLY_TIME = range(5)

STILL = 1e-9  # m/s; a slower relative motion has no direction
NEVER = (math.inf, -math.inf)
ALWAYS = (-math.inf, math.inf)

Span = tuple[float, float]
Volume = tuple[float, float, float]  # distance, height, tau
Buffers = tuple[float, float, float]  # metres along the relative track, across it, and vertically


def threshold_table(alerters: Iterable[Alerter]) -> Floats:
    """Thresholds by alerter, level and column. The row of level 0 is unused."""
    return np.array(
        [
            [
                (level.distance, level.height, level.tau, level.alerting_time, level.early_time)
                for level in (each.preventive, each.preventive, each.corrective, each.warning)
            ]
            for each in alerters
        ]
    )


@inlined
def volume_of(thresholds: Any, level: int) -> Volume:
    return thresholds[level, DISTANCE], thresholds[level, HEIGHT], thresholds[level, TAU]


@inlined
def _vertical_span(height: float, climb: float, limit: float) -> Span:
    if limit < 0:
        return NEVER
    if abs(climb) < STILL:
        return ALWAYS if abs(height) <= limit else NEVER
    level_at, half = -height / climb, limit / abs(climb)
    return level_at - half, level_at + half


@inlined
def horizontal_span(position: Vector, velocity: Vector, volume: Volume, buffers: Buffers) -> Span:
    """In axes along and across the relative track, where τ_mod ≤ tau is a distance upstream."""
    distance, _, tau = volume
    speed_squared = velocity[0] ** 2 + velocity[1] ** 2
    if speed_squared < STILL**2:
        inside = math.sqrt(position[0] ** 2 + position[1] ** 2) <= distance + buffers[0]
        return ALWAYS if inside else NEVER
    moment = position[0] * velocity[1] - position[1] * velocity[0]
    reach = distance + buffers[1]
    if reach < 0 or moment**2 > reach**2 * speed_squared:
        return NEVER
    speed = math.sqrt(speed_squared)
    miss = max(abs(moment) / speed - buffers[1], 0.0)
    half_chord_squared = max(distance**2 - miss**2, 0.0)
    along = (position[0] * velocity[0] + position[1] * velocity[1]) / speed
    lead = speed * tau / 2
    upstream = lead + math.sqrt(half_chord_squared + lead**2) + buffers[0]
    downstream = math.sqrt(half_chord_squared) + buffers[0]
    return (-upstream - along) / speed, (downstream - along) / speed


@inlined
def loss_span(position: Vector, velocity: Vector, volume: Volume, buffers: Buffers) -> Span:
    """When the volume, widened by the buffers, is entered and left. Empty unless in < out."""
    enter, leave = horizontal_span(position, velocity, volume, buffers)
    if leave <= 0:
        return NEVER
    above, below = _vertical_span(position[2], velocity[2], volume[1] + buffers[2])
    return max(enter, above, 0.0), min(leave, below)


@inlined
def lost_within(
    position: Vector, velocity: Vector, volume: Volume, buffers: Buffers, time: float
) -> bool:
    enter, leave = loss_span(position, velocity, volume, buffers)
    return enter < leave and enter < time


@kernel
def _exact_level(position: Vector, velocity: Vector, thresholds: Floats) -> int:
    for level in range(WARNING, NONE, -1):
        time = thresholds[level, ALERTING_TIME]
        if lost_within(position, velocity, volume_of(thresholds, level), (0.0, 0.0, 0.0), time):
            return level
    return NONE


def alert_level(position: ArrayLike, velocity: ArrayLike, alerter: str | Alerter) -> int:
    """The alert, 0 to 3, for an exactly known intruder minus own ship, east-north-up, in SI."""
    table = threshold_table([find_alerter(alerter) if isinstance(alerter, str) else alerter])
    return _exact_level(_vector(position, "position"), _vector(velocity, "velocity"), table[0])


def _vector(value: ArrayLike, name: str) -> Vector:
    array = np.asarray(value, dtype=float)
    if array.shape != (3,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must be three finite numbers: east, north and up")
    east, north, up = array.tolist()
    return east, north, up
