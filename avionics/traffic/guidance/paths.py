"""A manoeuvre of the own ship as a few straight legs, and how it fares against the traffic."""

import math
from typing import cast

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.settings import LOOK_AHEAD, GuidanceSettings
from avionics.traffic.tracking.aircraft_filter import Record, Records
from avionics.traffic.tracking.contacts import (
    DILUTED,
    NO_ALTITUDE,
    ON_GROUND,
    position_of,
    spread_ahead,
    velocity_of,
)
from avionics.traffic.well_clear import (
    ALERTING_TIME,
    CORRECTIVE,
    DISTANCE,
    HEIGHT,
    NONE,
    STILL,
    TAU,
    WARNING,
    lost_within,
)

# A plan is a turn, a climb rate, and the change of height at which to level off, or NaN.
TURN, CLIMB, RISE = range(3)

# A leg is its start and end, then the displacement at its start, then its velocity.
_START, _END, _POSITION, _VELOCITY = 0, 1, 2, 5
_CHORD = math.pi / 4
_MOST_LEGS = 12  # a full circle of chords, and three vertical stages
_INSTANT = 1e-6  # s; touching a volume for no time is no conflict
_HOVERING = 5.0  # m/s; a slower aircraft has no ahead or behind

# The ways in which a path can conflict with an obstacle.
# As plain integers, numba would compile a kernel once for each.
ROOMY, CLEAR, URGENT = cast(list[int], np.arange(3))
_ROOM = 0.2  # of the volume, beyond its thresholds
_ROOM_SIGMAS = 2.0
_CORE = (1 / 3, 1 / 2)  # sigmas of the exposure's bell, as shares of the distance and the height
_FAINT = 25.0  # squared sigmas, beyond which the bell is not worth evaluating

OBSTACLE = np.dtype(
    [
        ("position", "f8", (3,)),  # from the own ship
        ("velocity", "f8", (3,)),  # over the ground
        ("volume", "f8", (3, 3)),
        ("buffers", "f8", (3, 3)),
        ("horizon", "f8", (3,)),
        ("earliest", "f8", (3,)),  # no manoeuvre brings the conflict sooner
        ("core", "f8", (2,)),
        ("weight", "f8"),
        ("alerting", "?"),  # at the corrective level or above
    ],
    align=True,
)


def agility(settings: GuidanceSettings) -> tuple[float, float]:
    return settings.turn_rate, settings.vertical_acceleration


@kernel
def as_obstacles(
    contacts: Records, verdicts: Records, table: Floats, own_velocity: Floats, obstacles: Records
) -> int:
    """Fill `obstacles` with the contacts that may be airborne, and return their number."""
    count, own_speed = 0, math.sqrt(own_velocity[0] ** 2 + own_velocity[1] ** 2)
    for index in range(len(contacts)):
        contact, verdict, obstacle = contacts[index], verdicts[index], obstacles[count]
        if contact.flags & ON_GROUND:
            continue
        count += 1
        position, velocity = position_of(contact), velocity_of(contact)
        for axis in range(3):
            obstacle.position[axis] = position[axis]
            obstacle.velocity[axis] = velocity[axis] + own_velocity[axis]
        for test in (ROOMY, CLEAR, URGENT):
            level = WARNING if test == URGENT else CORRECTIVE
            thresholds = table[contact.alerter, level]
            for axis in range(3):
                obstacle.volume[test, axis] = thresholds[axis]
                obstacle.buffers[test, axis] = verdict.buffers[level, axis]
            if contact.flags & NO_ALTITUDE:
                obstacle.buffers[test, 2] = math.inf
            # As in DAIDALUS, a conflict that has alerted must be solved, not merely put off.
            alerting = max(verdict.shown, verdict.sensed) >= level
            obstacle.horizon[test] = LOOK_AHEAD if alerting else thresholds[ALERTING_TIME]
            if alerting:  # it may have levelled off since it was last heard
                obstacle.buffers[test, 2] += abs(obstacle.velocity[2]) * max(contact.age, 0.0)

        obstacle.alerting = max(verdict.shown, verdict.sensed) >= CORRECTIVE
        thresholds = table[contact.alerter, CORRECTIVE]
        closure = -(position[0] * velocity[0] + position[1] * velocity[1])
        closest = closure / (velocity[0] ** 2 + velocity[1] ** 2 + STILL)
        time = min(max(closest, 0.0), thresholds[ALERTING_TIME] + thresholds[TAU])
        if contact.flags & DILUTED:  # or silence would flatten the bell, and leave nowhere roomy
            level_spread, vertical_spread = spread_ahead(contact.fix_covariance, time + contact.age)
        else:
            level_spread, vertical_spread = spread_ahead(contact.covariance, time)
        for axis in range(3):
            size = thresholds[HEIGHT if axis == 2 else DISTANCE]
            sigma = math.sqrt(vertical_spread if axis == 2 else level_spread)
            obstacle.buffers[ROOMY, axis] += _ROOM * size + _ROOM_SIGMAS * sigma
        distance = math.sqrt(position[0] ** 2 + position[1] ** 2)
        fastest = own_speed + math.sqrt(obstacle.velocity[0] ** 2 + obstacle.velocity[1] ** 2)
        for test in range(3):
            reach = obstacle.volume[test, DISTANCE] + obstacle.buffers[test, 0]
            gap = distance - reach - obstacle.buffers[test, 1]
            obstacle.earliest[test] = gap / (fastest + STILL) - obstacle.volume[test, TAU]
        width, depth = _CORE[0] * thresholds[DISTANCE], _CORE[1] * thresholds[HEIGHT]
        obstacle.core[0] = math.sqrt(width**2 + level_spread / 2)
        obstacle.core[1] = math.sqrt(depth**2 + vertical_spread)
        obstacle.weight = (width / obstacle.core[0]) ** 2
        if contact.flags & NO_ALTITUDE:  # it is at every height, not spread thin over them
            obstacle.core[1] = math.inf
        else:
            obstacle.weight *= depth / obstacle.core[1]
    return count


@kernel
def legs_of(velocity: Floats, limits: tuple[float, float], plan: Floats) -> Floats:
    """Chords stand for the turn, and a delay for the vertical acceleration."""
    turn, climb = plan[TURN], plan[CLIMB]
    speed = math.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
    course = math.atan2(velocity[0], velocity[1])
    chords = math.ceil(abs(turn) / _CHORD)
    bend = turn / max(chords, 1)
    chord_time = abs(bend) / limits[0]
    chord_speed = speed * math.sin(bend / 2) / (bend / 2) if chords else speed
    pulled_up = abs(climb - velocity[2]) / (2 * limits[1])
    levelled = math.inf
    if climb != 0 and not math.isnan(plan[RISE]):
        levelled = pulled_up + max((plan[RISE] - velocity[2] * pulled_up) / climb, 0.0)

    legs = np.zeros((_MOST_LEGS, 8))
    count, chord, time = 0, 0, 0.0
    while True:
        while chord < chords and (chord + 1) * chord_time <= time:
            chord += 1
        turning = chord < chords
        direction = course + (bend * (chord + 0.5) if turning else turn)
        leg, pace = legs[count], chord_speed if turning else speed
        leg[_VELOCITY], leg[_VELOCITY + 1] = pace * math.sin(direction), pace * math.cos(direction)
        if time < pulled_up:
            leg[_VELOCITY + 2], end = velocity[2], pulled_up
        elif time < levelled:
            leg[_VELOCITY + 2], end = climb, levelled
        else:
            leg[_VELOCITY + 2], end = 0.0, math.inf
        leg[_START], leg[_END] = time, min(end, (chord + 1) * chord_time if turning else math.inf)
        count += 1
        if leg[_END] >= LOOK_AHEAD or count == _MOST_LEGS:
            leg[_END] = math.inf
            return legs[:count]
        for axis in range(3):
            flown = leg[_VELOCITY + axis] * (leg[_END] - time)
            legs[count, _POSITION + axis] = leg[_POSITION + axis] + flown
        time = leg[_END]


def displacements(legs: Floats, times: Floats) -> Floats:
    """Where the legs put the own ship at each time, from where it is now."""
    flown = legs[np.searchsorted(legs[:, _START], times, side="right") - 1]
    into = (times - flown[:, _START])[:, None]
    moved: Floats = flown[:, _POSITION:_VELOCITY] + flown[:, _VELOCITY:] * into
    return moved


@inlined
def _relative(obstacle: Record, legs: Floats, leg: int) -> tuple[Vector, Vector]:
    """The obstacle's position and velocity against the own ship's, at the start of a leg."""
    p, v, start = obstacle.position, obstacle.velocity, legs[leg, _START]
    return (
        p[0] + v[0] * start - legs[leg, _POSITION],
        p[1] + v[1] * start - legs[leg, _POSITION + 1],
        p[2] + v[2] * start - legs[leg, _POSITION + 2],
    ), (
        v[0] - legs[leg, _VELOCITY],
        v[1] - legs[leg, _VELOCITY + 1],
        v[2] - legs[leg, _VELOCITY + 2],
    )


@inlined
def _conflicts(obstacle: Record, legs: Floats, test: int) -> bool:
    """A clear path must not alert when its manoeuvre ends, so its horizon counts from then."""
    cut_off = obstacle.horizon[test]
    if test != URGENT:
        cut_off = min(cut_off + legs[len(legs) - 1, _START], LOOK_AHEAD)
    volume = obstacle.volume[test, 0], obstacle.volume[test, 1], obstacle.volume[test, 2]
    buffers = obstacle.buffers[test, 0], obstacle.buffers[test, 1], obstacle.buffers[test, 2]
    for leg in range(len(legs)):
        end = min(legs[leg, _END], cut_off)
        duration = end - legs[leg, _START]
        if duration > _INSTANT and end >= obstacle.earliest[test]:
            position, velocity = _relative(obstacle, legs, leg)
            if lost_within(position, velocity, volume, buffers, duration):
                return True
    return False


@kernel
def passes(obstacles: Records, legs: Floats, test: int) -> bool:
    for index in range(len(obstacles)):  # noqa: SIM110 (numba has no generators)
        if _conflicts(obstacles[index], legs, test):
            return False
    return True


@inlined
def level_of(obstacles: Records, legs: Floats) -> int:
    if passes(obstacles, legs, CLEAR):
        return NONE
    return CORRECTIVE if passes(obstacles, legs, URGENT) else WARNING


@inlined
def crosses_ahead(obstacle: Record, legs: Floats) -> bool:
    """Whether the path crosses the obstacle's track at a place that it has yet to reach."""
    east, north, _ = obstacle.velocity
    if east**2 + north**2 < _HOVERING**2:
        return False
    for leg in range(len(legs)):
        p, v = _relative(obstacle, legs, leg)
        crossing = (p[1] * east - p[0] * north) / (v[0] * north - v[1] * east)
        within = 0 <= crossing <= min(legs[leg, _END], LOOK_AHEAD) - legs[leg, _START]
        if within and (p[0] + v[0] * crossing) * east + (p[1] + v[1] * crossing) * north < 0:
            return True
    return False


@kernel
def exposure(obstacles: Records, legs: Floats, enough: float) -> float:
    """Seconds spent near other aircraft, weighted by a bell that widens with their uncertainty.

    It ranks paths when none is clear: a close pass costs far more than a graze. The sum stops
    once it is beyond `enough`.
    """
    total = 0.0
    for index in range(len(obstacles)):
        if total > enough:
            break
        obstacle = obstacles[index]
        level, vertical = 1 / obstacle.core[0] ** 2, 1 / obstacle.core[1] ** 2
        for leg in range(len(legs)):
            p, v = _relative(obstacle, legs, leg)
            pace = (v[0] ** 2 + v[1] ** 2) * level + v[2] ** 2 * vertical + STILL
            opening = (p[0] * v[0] + p[1] * v[1]) * level + p[2] * v[2] * vertical
            apart = (p[0] ** 2 + p[1] ** 2) * level + p[2] ** 2 * vertical
            duration = min(legs[leg, _END], LOOK_AHEAD) - legs[leg, _START]
            closest = -opening / pace
            nearest = min(max(closest, 0.0), duration)
            if apart + nearest * (2 * opening + pace * nearest) < _FAINT:
                rate = math.sqrt(pace / 2)
                passed = math.erf(rate * (duration - closest)) + math.erf(rate * closest)
                peak = math.exp(-(apart + opening * closest) / 2)
                total += obstacle.weight * peak * passed * math.sqrt(math.pi) / (2 * rate)
    return total
