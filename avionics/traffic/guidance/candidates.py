"""The manoeuvres that are tried, and the search among them."""

import math

import numpy as np

from avionics.arrays import Bools, Floats, Ints
from avionics.compiled import inlined, kernel
from avionics.traffic.guidance.paths import (
    CLEAR,
    CLIMB,
    RISE,
    ROOMY,
    TURN,
    crosses_ahead,
    exposure,
    legs_of,
    passes,
)
from avionics.traffic.tracking.aircraft_filter import Records
from avionics.units import DEGREE

# Effort, in units of a right angle of turn.
_FULL_CLIMB_EFFORT = 0.6
_DESCENT_EFFORT = 0.1
_LEFT_TURN_EFFORT = 0.1
_BREACH_EXPOSURE = 2.0  # when nothing is clear, a breach must cut the exposure by this factor
_HEAD_ON = math.cos(30 * DEGREE)


@kernel
def candidates(
    turns: Floats, verticals: Floats, origin: Floats, up: float
) -> tuple[Floats, Floats]:
    """Each turn with each vertical plan, and its effort from the plan `origin`."""
    count = len(turns) * len(verticals)
    plans, efforts = np.empty((count, 3)), np.empty(count)
    for index in range(count):
        turn, vertical = turns[index // len(verticals)], verticals[index % len(verticals)]
        climb = vertical[0]
        plans[index, TURN], plans[index, CLIMB], plans[index, RISE] = turn, climb, vertical[1]
        efforts[index] = (
            abs(turn - origin[TURN]) / (math.pi / 2)
            + _FULL_CLIMB_EFFORT * abs(climb - origin[CLIMB]) / up
            + _DESCENT_EFFORT * (climb < 0)
            + _LEFT_TURN_EFFORT * (turn < 0)
        )
    return plans, efforts


@inlined
def _cosine(one: Floats, other: Floats) -> float:
    """Of the horizontal angle between two vectors; NaN if either has no direction."""
    lengths = math.sqrt((one[0] ** 2 + one[1] ** 2) * (other[0] ** 2 + other[1] ** 2))
    return float((one[0] * other[0] + one[1] * other[1]) / lengths)


@kernel
def _breaches(
    obstacles: Records, velocity: Floats, limits: tuple[float, float], plans: Floats
) -> Bools:
    """Which plans break the rules of the air (ICAO Annex 2, 3.2.2) toward an aircraft in our way.

    Head-on, we turn right. Otherwise we do not cross ahead of it.
    """
    straight_on = legs_of(velocity, limits, np.array([0.0, velocity[2], math.nan]))
    in_the_way = [
        index
        for index in range(len(obstacles))
        if obstacles[index].alerting or not passes(obstacles[index : index + 1], straight_on, ROOMY)
    ]
    broken = np.zeros(len(plans), np.bool)
    for place in range(len(plans)):
        legs = legs_of(velocity, limits, plans[place])
        for index in in_the_way:
            obstacle = obstacles[index]
            ahead = _cosine(velocity, obstacle.position) > _HEAD_ON
            head_on = ahead and _cosine(velocity, obstacle.velocity) < -_HEAD_ON
            broken[place] = plans[place, TURN] <= 0 if head_on else crosses_ahead(obstacle, legs)
            if broken[place]:
                break
    return broken


@kernel
def _search(
    obstacles: Records, velocity: Floats, limits: tuple[float, float], plans: Floats, order: Ints
) -> tuple[int, bool, float]:
    """The first with room to spare, else the least exposed clear one, else the least exposed."""
    best, best_clear, least = 0, False, math.inf
    for index in order:
        legs = legs_of(velocity, limits, plans[index])
        clear = passes(obstacles, legs, CLEAR)
        if best_clear and not clear:
            continue
        roomy = clear and passes(obstacles, legs, ROOMY)
        exposed = exposure(obstacles, legs, math.inf if roomy or clear > best_clear else least)
        if roomy:
            return index, True, exposed
        if exposed < least or clear > best_clear:
            best, best_clear, least = index, clear, exposed
    return best, best_clear, least


def best_plan(
    obstacles: Records,
    velocity: Floats,
    limits: tuple[float, float],
    plans: Floats,
    efforts: Floats,
) -> tuple[int, bool, float, bool]:
    """The best plan, whether it is clear, its exposure, and whether it keeps the rules of the air.

    They are broken only to stay well clear, or to pass much less close.
    """
    flight, order = (obstacles, velocity, limits, plans), efforts.argsort(kind="stable")
    broken = _breaches(*flight)[order]
    lawful = _, lawful_is_clear, lawful_exposure = _search(*flight, order[~broken])
    if not lawful_is_clear:
        other = _, other_is_clear, other_exposure = _search(*flight, order[broken])
        if other_is_clear or _BREACH_EXPOSURE * other_exposure < lawful_exposure:
            return *other, False
    return *lawful, True
