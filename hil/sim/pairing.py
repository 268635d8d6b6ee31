"""Weighted encounters: an own ship in level flight, and an intruder's track placed to pass it.

The method is that of MIT Lincoln Laboratory's uncorrelated encounters. Close passes are drawn more
often than they happen, and the weights restore traffic that is spread evenly over the ground.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from avionics.arrays import Floats
from avionics.units import DEGREE, FOOT
from interfaces.errors import InputError

NEAR_COLLISION = (500 * FOOT, 100 * FOOT)
WIDEST_MISS = (6000 * FOOT, 750 * FOOT)  # three times well clear
MEETING, DURATION = 90, 210  # s

_OWN_SPEEDS, _OWN_HEIGHTS = (18.0, 28.0), (200 * FOOT, 1200 * FOOT)
_LOWEST = 50 * FOOT  # where an intruder's descent ends, and its climb begins
_CLEAR_START, _CLEAR_SECONDS = (2000 * FOOT, 250 * FOOT), 10
_CLOSEST_WITHIN = MEETING + 60  # s, in which no pass may be closer than the one that is drawn
_ATTEMPTS = 1000
_HEADINGS = np.exp(1j * np.linspace(0, math.tau, 72, endpoint=False))


class TrackModel(Protocol):
    def density(self, height: float) -> float:
        """In proportion to the traffic at this height above the ground."""

    def track(self, random: np.random.Generator, height: float, seconds: int) -> Floats:
        """Rows of speed, course and climb rate, one a second."""


class PlainTracks:
    """For want of a model file: a quarter turn once, and 30 % climb, half of them to level off."""

    def density(self, height: float) -> float:
        return float(height >= _LOWEST)

    def track(self, random: np.random.Generator, height: float, seconds: int) -> Floats:
        times, (turns, climbs, levels) = np.arange(seconds), random.random(3) < (0.25, 0.3, 0.5)
        turn_at, level_at = random.uniform(0, MEETING, 2)
        rate = turns * random.choice((-1, 1)) * random.uniform(1.5, 4) * DEGREE
        courses = rate * np.clip(times - turn_at, 0, random.uniform(5, 20))
        climb = (
            climbs * random.uniform(-4, 4) * (1 - levels * np.clip((times - level_at) / 4, 0, 1))
        )
        return np.column_stack([np.full(seconds, random.uniform(15, 90)), courses, climb])


@dataclass(frozen=True, slots=True)
class Encounter:
    """The own ship starts over the origin, level and northbound."""

    speed: float
    height: float
    intruder: Floats  # its position and velocity, a row a second
    weight: float

    @property
    def straight_on(self) -> Floats:
        """The own ship's positions, if it does nothing."""
        start = np.array([0.0, 0.0, self.height])
        path: Floats = start + np.outer(np.arange(len(self.intruder)), (0, self.speed, 0))
        return path


def random_encounter(
    seed: int | tuple[int, ...],
    model: TrackModel | None = None,
    widest: tuple[float, float] = WIDEST_MISS,
) -> Encounter:
    """One that begins well clear, and is closest at `MEETING` if the own ship does nothing."""
    random = np.random.default_rng(seed)
    for _ in range(_ATTEMPTS):
        encounter = _attempt(random, model or PlainTracks(), widest)
        if encounter is not None and _is_as_drawn(encounter):
            return encounter
    raise InputError("the model has no aircraft that meet one flying at 200 to 1200 ft")


def _attempt(
    random: np.random.Generator, model: TrackModel, widest: tuple[float, float]
) -> Encounter | None:
    """Horizontal vectors are complex numbers, east + i north."""
    speed, height = random.uniform(*_OWN_SPEEDS), random.uniform(*_OWN_HEIGHTS)
    (miss, level_weight), (above, vertical_weight) = map(
        _miss, [random] * 2, NEAR_COLLISION, widest
    )
    density = model.density(height + above)
    if density == 0:
        return None
    speeds, courses, climbs = model.track(random, height + above, DURATION).T
    velocities, own = speeds * np.exp(-1j * courses), 1j * speed
    turned = _HEADINGS * np.exp(1j * random.uniform(0, math.tau))
    closures = velocities[MEETING] * turned - own
    offsets = miss * 1j * closures / np.abs(closures)
    bends = (velocities[MEETING + 1] - velocities[MEETING - 1]) / 2 * turned
    # Passes come in proportion to the closing speed, and crowd together on the outside of a turn.
    rates = np.maximum(np.abs(closures) + (offsets.conj() * bends).real / np.abs(closures), 0.0)
    if not rates.any():
        return None
    heading = random.choice(len(rates), p=rates / rates.sum())
    velocities, offset = velocities * turned[heading], offsets[heading]
    places = _flown(velocities) + own * MEETING + offset
    heights = _flown(climbs) + height + above
    climbs, heights = climbs * (heights > _LOWEST), np.maximum(heights, _LOWEST)
    states = [places.real, places.imag, heights, velocities.real, velocities.imag, climbs]
    weight = density * rates.mean() * level_weight * vertical_weight
    return Encounter(speed, height, np.column_stack(states), float(weight))


def _miss(random: np.random.Generator, near: float, widest: float) -> tuple[float, float]:
    """A miss whose density falls as 1 / (near + |miss|), and the weight that makes it even."""
    weight = (1 + widest / near) ** random.random()
    return math.copysign(near * (weight - 1), random.random() - 0.5), weight


def _flown(rates: Floats) -> Floats:
    """The displacement at each second from that at the meeting, by the trapezoidal rule."""
    total: Floats = rates.cumsum() - rates / 2
    return total - total[MEETING : MEETING + 1]


def _is_as_drawn(encounter: Encounter) -> bool:
    east, north, up = (encounter.intruder[:, :3] - encounter.straight_on).T
    ranges = np.hypot(east, north)
    inside = (ranges < _CLEAR_START[0]) & (np.abs(up) < _CLEAR_START[1])
    return (
        abs(int(ranges[:_CLOSEST_WITHIN].argmin()) - MEETING) <= 1
        and not inside[:_CLEAR_SECONDS].any()
    )
