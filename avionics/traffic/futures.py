"""What an intruder may do within the horizon, and how close that brings it."""

import math

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import inlined, kernel
from avionics.traffic.motion import Record, Records
from avionics.traffic.picture import ON_GROUND, spread_ahead
from avionics.traffic.settings import IntruderSettings
from avionics.traffic.well_clear import (
    CORRECTIVE,
    STILL,
    Volume,
    vertical_span,
    volume_of,
)

STEPS = 12  # straight stretches of a future

# The standard normals of one future: six for the error of the track, and then these.
_TURN, _TURN_ONSET, _CLIMB, _CLIMB_ONSET, _SPEED, _PERSISTENCE = range(6, 12)
DIMENSIONS = 12

_COURSE_SIGMA, _CLIMB_SIGMA, _SPEED_SIGMA, _DURATION = range(4)
_TURN_TIME = 10.0  # s that a change of course takes
_JUST_INSIDE = 0.9  # of the height: where a pass through the top or bottom is also tested
_FASTEST_TURN = 0.3  # rad/s; a hovering aircraft's estimated turn rate means nothing
_FAR = 40.0  # sigmas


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
def _stretch_margin(
    p: tuple[float, float, float], v: tuple[float, float, float], step: float, volume: Volume
) -> float:
    """How much the volume could grow, as a share of itself, before this stretch enters it."""
    pace, opening = v[0] ** 2 + v[1] ** 2 + STILL, p[0] * v[0] + p[1] * v[1]
    apart, closest = p[0] ** 2 + p[1] ** 2, -opening / pace
    miss_squared = max(apart + opening * closest, 0.0)
    margin = math.inf
    for height in (math.inf, volume[1] * _JUST_INSIDE, volume[1] * (1 - STILL)):
        enter, leave = vertical_span(p[2], v[2], height)
        time = _clamp(_clamp(closest, enter, leave), 0.0, step)
        to_go = closest - time
        # τ_mod ≤ tau brings the range in by tau times the closure, but not below the miss.
        range_squared = miss_squared + max(pace * to_go * (to_go - volume[2] * (to_go > 0)), 0.0)
        vertical = abs(p[2] + v[2] * time) / volume[1]
        margin = min(margin, max(math.sqrt(range_squared) / volume[0], vertical))
    return margin - 1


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
) -> Floats:
    """For each row of `normals`, a margin that is at most zero if that future enters the volume.

    `state` is the relative position and the intruder's own velocity, and `root` a square root of
    its covariance. The intruder keeps its present acceleration for a random time. It also changes
    its course and its climb rate once each, at random moments, and its speed steadily.
    """
    result, drawn, horizon = np.empty(len(normals)), np.empty(6), STEPS * step
    pace = max(state[3] ** 2 + state[4] ** 2, 1.0)
    turn_rate = (acceleration[0] * state[4] - acceleration[1] * state[3]) / pace
    turn_rate = _clamp(turn_rate, -_FASTEST_TURN, _FASTEST_TURN)
    thrust = (acceleration[0] * state[3] + acceleration[1] * state[4]) / math.sqrt(pace)
    for sample in range(len(normals)):
        for i in range(6):
            drawn[i] = state[i]
            for j in range(6):
                drawn[i] += root[i, j] * normals[sample, j]
        x, y, z, vx, vy, climb = drawn[0], drawn[1], drawn[2], drawn[3], drawn[4], drawn[5]
        speed, course = math.sqrt(vx**2 + vy**2), math.atan2(vx, vy)
        lasting = 2 * model[_DURATION] * _uniform(normals[sample, _PERSISTENCE])
        turn_at = horizon * _uniform(normals[sample, _TURN_ONSET])
        climb_at = horizon * _uniform(normals[sample, _CLIMB_ONSET])
        least = math.inf
        for k in range(STEPS):
            middle = (k + 0.5) * step
            carried = min(middle, lasting)
            turned = _clamp((middle - turn_at) / _TURN_TIME, 0.0, 1.0) * normals[sample, _TURN]
            pulled = _clamp((middle - climb_at) / step + 0.5, 0.0, 1.0) * normals[sample, _CLIMB]
            pushed = middle / horizon * normals[sample, _SPEED]
            heading = course + turn_rate * carried + turned * model[_COURSE_SIGMA]
            pace = max(speed + thrust * carried + pushed * model[_SPEED_SIGMA], 0.0)
            rate = climb + acceleration[2] * min(carried, step) + pulled * model[_CLIMB_SIGMA]
            v = (
                pace * math.sin(heading) - (own_path[k + 1, 0] - own_path[k, 0]) / step,
                pace * math.cos(heading) - (own_path[k + 1, 1] - own_path[k, 1]) / step,
                rate - (own_path[k + 1, 2] - own_path[k, 2]) / step,
            )
            least = min(least, _stretch_margin((x, y, z), v, step, volume))
            x, y, z = x + v[0] * step, y + v[1] * step, z + v[2] * step
        result[sample] = least
    return result


@inlined
def _sigmas_clear(
    contact: Record,
    own_velocity: Floats,
    own_path: Floats,
    step: float,
    model: Floats,
    volume: Volume,
) -> float:
    vx, vy = contact.state[3] + own_velocity[0], contact.state[4] + own_velocity[1]
    vz, a = contact.state[5] + own_velocity[2], contact.acceleration
    # A change at a uniformly random moment moves the aircraft by a third of this variance.
    swerve = ((vx**2 + vy**2) * model[_COURSE_SIGMA] ** 2 + model[_SPEED_SIGMA] ** 2) / 3
    x, y, z, least = contact.state[0], contact.state[1], contact.state[2], _FAR
    for k in range(STEPS):
        time = (k + 1) * step
        dx = vx * step - own_path[k + 1, 0] + own_path[k, 0]
        dy = vy * step - own_path[k + 1, 1] + own_path[k, 1]
        dz = vz * step - own_path[k + 1, 2] + own_path[k, 2]
        along = _clamp(-(x * dx + y * dy) / (dx**2 + dy**2 + STILL), 0.0, 1 + volume[2] / step)
        gap = math.sqrt((x + dx * along) ** 2 + (y + dy * along) ** 2) - volume[0]
        vertical_gap = (0.0 if z * (z + dz) < 0 else min(abs(z), abs(z + dz))) - volume[1]
        level, vertical = spread_ahead(contact.covariance, time)
        carried = min(time / 2, model[_DURATION]) ** 2
        level += time**2 * (swerve + (a[0] ** 2 + a[1] ** 2) * carried)
        vertical += time**2 * (model[_CLIMB_SIGMA] ** 2 / 3 + (a[2] * step) ** 2)
        sigmas = max(gap / math.sqrt(level + STILL), vertical_gap / math.sqrt(vertical + STILL))
        least = min(least, sigmas)
        x, y, z = x + dx, y + dy, z + dz
    return least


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
    """A quick guess, on the high side, at each probability of losing well clear."""
    guesses = np.full(len(contacts), least)
    for index in range(len(contacts)):
        contact = contacts[index]
        if not contact.flags & ON_GROUND:
            volume = volume_of(table[contact.alerter], CORRECTIVE)
            sigmas = _sigmas_clear(contact, own_velocity, own_path, step, model, volume)
            guesses[index] = max(_uniform(-sigmas), least)
    return guesses
