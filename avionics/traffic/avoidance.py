"""One recommended manoeuvre, kept until it fails or the conflict is over."""

import math
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import kernel
from avionics.geodesy import wrap_angle
from avionics.navigation.belief import OwnShip
from avionics.traffic.bands import Bands
from avionics.traffic.motion import Records
from avionics.traffic.own_ship import clearance
from avionics.traffic.paths import (
    CLEAR,
    CLIMB,
    OBSTACLE,
    RISE,
    ROOMY,
    TURN,
    agility,
    as_obstacles,
    exposure,
    legs_of,
    passes,
)
from avionics.traffic.report import Guidance, Manoeuvre
from avionics.traffic.settings import GuidanceSettings
from avionics.traffic.well_clear import CORRECTIVE
from avionics.units import DEGREE, FOOT

_TURNS = np.arange(-165, 166, 15) * DEGREE
_STRAIGHT_ON = np.zeros(1)
_LOWEST_TURN = 15.0  # m above the ground

# Effort, in units of a right angle of turn.
_FULL_CLIMB_EFFORT = 0.6
_DESCENT_EFFORT = 0.1
_LEFT_TURN_EFFORT = 0.1  # the rules of the air give way to the right
_REVERSAL_EFFORT = 2.0
_REVERSAL_EXPOSURE = 4.0  # a reversal must cut the exposure by this factor more than others do

_MUCH_BETTER = 0.5  # of the exposure
_SETTLING = 4.0  # s for which a manoeuvre stands unless a far better one appears
_FAR_BETTER = 0.05
_PATIENCE = 10.0  # s without an alert, after which advice that is not being flown is withdrawn
_ON_COURSE, _ON_RATE = 20 * DEGREE, 1.0
_NO_TURN, _NO_CLIMB = 5 * DEGREE, 0.25


@kernel
def _candidates(
    turns: Floats, verticals: Floats, origin: Floats, senses: tuple[float, float], up: float
) -> tuple[Floats, Floats, Floats]:
    """Each turn with each vertical plan, its effort from the plan `origin`, and its handicap.

    A plan that turns or climbs against `senses` is a reversal.
    """
    count = len(turns) * len(verticals)
    plans, efforts, handicaps = np.empty((count, 3)), np.empty(count), np.empty(count)
    for index in range(count):
        turn, vertical = turns[index // len(verticals)], verticals[index % len(verticals)]
        climb = vertical[0]
        plans[index, TURN], plans[index, CLIMB], plans[index, RISE] = turn, climb, vertical[1]
        reversal = turn * senses[0] < 0 or climb * senses[1] < 0
        efforts[index] = (
            abs(turn - origin[TURN]) / (math.pi / 2)
            + _FULL_CLIMB_EFFORT * abs(climb - origin[CLIMB]) / up
            + _DESCENT_EFFORT * (climb < 0)
            + _LEFT_TURN_EFFORT * (turn < 0)
            + _REVERSAL_EFFORT * reversal
        )
        handicaps[index] = _REVERSAL_EXPOSURE if reversal else 1.0
    return plans, efforts, handicaps


@kernel
def _choose(
    obstacles: Records,
    velocity: Floats,
    limits: tuple[float, float],
    plans: Floats,
    handicaps: Floats,
    order: Ints,
) -> tuple[int, bool, float]:
    """The best plan by the order of effort, whether it is clear, and its handicapped exposure.

    That is the first with room to spare, else the least exposed clear one, else the least exposed.
    """
    best, best_clear, least = order[0], False, math.inf
    for index in order:
        legs = legs_of(velocity, limits, plans[index])
        clear = passes(obstacles, legs, CLEAR)
        if best_clear and not clear:
            continue
        roomy = clear and handicaps[index] == 1 and passes(obstacles, legs, ROOMY)
        enough = math.inf if roomy or clear > best_clear else least / handicaps[index]
        exposed = exposure(obstacles, legs, enough) * handicaps[index]
        if roomy:
            return index, True, exposed
        if exposed < least or clear > best_clear:
            best, best_clear, least = index, clear, exposed
    return best, best_clear, least


@dataclass(slots=True)
class _Advice:
    course: float
    climb: float
    side: float  # of the turn when it was given: 1 right, −1 left or 0
    given: float
    resume: tuple[float, float]  # the course and climb rate before the conflict


@dataclass(frozen=True, slots=True)
class _Situation:
    now: float
    obstacles: Records
    velocity: Floats
    course: float  # true
    height: float | None
    clearance: float
    room: tuple[float, float]  # how far the own ship may descend (negative) and climb


class Adviser:
    def __init__(self, settings: GuidanceSettings, table: Floats) -> None:
        self._settings, self._table = settings, table
        self._limits, self._bands = agility(settings), Bands(settings)
        self._advice: _Advice | None = None
        self._alerted = -math.inf

    def withdraw(self) -> None:
        self._advice = None

    def guide(
        self, now: float, own: OwnShip, north: float, contacts: Records, verdicts: Records
    ) -> Guidance:
        """`north` is what to add to a bearing in the own ship's frame to make it true."""
        obstacles, velocity = np.empty(len(contacts), OBSTACLE), own.velocity
        obstacles = obstacles[: as_obstacles(contacts, verdicts, self._table, velocity, obstacles)]
        obstacles = obstacles.take(obstacles["earliest"][:, CLEAR].argsort())  # for early exits
        course = (math.atan2(velocity[0], velocity[1]) + north) % math.tau
        altitude, room = float(own.position[2]), self._room(own.height)
        situation = _Situation(now, obstacles, velocity, course, own.height, clearance(own), room)

        if max(verdicts["shown"].tolist(), default=0) >= CORRECTIVE:
            self._alerted = now
        elif self._advice and self._over(self._advice, situation):
            self._advice = None
        manoeuvre, clear = None, True
        if self._advice or self._alerted == now:
            advice, clear = self._review(situation)
            turn, climb, rise = self._plan(advice, situation).tolist()
            level_off = None if math.isnan(rise) else altitude + rise
            self._advice, manoeuvre = advice, Manoeuvre(advice.course, turn, climb, level_off)
        return Guidance(
            course_bands=self._bands.courses(obstacles, velocity, course, situation.clearance),
            climb_bands=self._bands.climbs(obstacles, velocity, situation.clearance),
            altitude_bands=self._bands.altitudes(obstacles, velocity, altitude, room),
            manoeuvre=manoeuvre,
            recovery=not clear,
            advice=None if manoeuvre is None else _in_words(manoeuvre),
        )

    def _room(self, height: float | None) -> tuple[float, float]:
        """Over unknown ground no descent is known to be safe."""
        if height is None:
            return 0.0, math.inf
        return self._settings.floor - height, (self._settings.ceiling or math.inf) - height

    def _vertical(self, climb: float, room: tuple[float, float]) -> tuple[float, float]:
        """The climb rate that the floor and the ceiling allow, and where it must level off."""
        if room[0] > 0:
            climb = self._settings.climb_rate
        rise = room[1] if climb > 0 else room[0]
        if climb == 0 or rise * climb <= 0:
            return 0.0, math.nan
        return climb, rise if math.isfinite(rise) else math.nan

    def _plan(self, advice: _Advice, situation: _Situation) -> Floats:
        turn = wrap_angle(advice.course - situation.course)
        if turn * advice.side < -math.pi * 3 / 4:  # just past the reciprocal: keep the same side
            turn += advice.side * math.tau
        return np.array([turn, *self._vertical(advice.climb, situation.room)])

    def _over(self, advice: _Advice, situation: _Situation) -> bool:
        """Advice outlasts the alert until there is room to spare on the old course again."""
        turn, climb, _ = self._plan(advice, situation)
        flown = abs(turn) < _ON_COURSE and abs(climb - situation.velocity[2]) < _ON_RATE
        if not flown and situation.now - self._alerted > _PATIENCE:
            return True
        back = wrap_angle(advice.resume[0] - situation.course)
        climb = advice.resume[1]
        plan = np.array([back, climb, -situation.clearance if climb < 0 else math.nan])
        return passes(situation.obstacles, legs_of(situation.velocity, self._limits, plan), ROOMY)

    def _review(self, situation: _Situation) -> tuple[_Advice, bool]:
        """The advice to give now, and whether it keeps well clear."""
        held = self._advice
        if held is None:
            return self._best(situation)[:2]
        legs = legs_of(situation.velocity, self._limits, self._plan(held, situation))
        if passes(situation.obstacles, legs, CLEAR):
            return held, True
        best, clear, exposed = self._best(situation)
        settled = situation.now - held.given >= _SETTLING
        share = _MUCH_BETTER if settled else _FAR_BETTER
        needed = share * exposure(situation.obstacles, legs, math.inf)
        return (best, clear) if exposed < needed or (clear and settled) else (held, False)

    def _best(self, situation: _Situation) -> tuple[_Advice, bool, float]:
        held, up, down = self._advice, self._settings.climb_rate, -self._settings.descent_rate
        present = float(situation.velocity[2])
        verticals = np.array([self._vertical(climb, situation.room) for climb in (0.0, up, down)])
        low = situation.height is not None and situation.height < _LOWEST_TURN
        origin = self._plan(held, situation) if held else np.array([0.0, present])
        senses = (held.side, held.climb) if held else (0.0, 0.0)
        plans, efforts, handicaps = _candidates(
            _STRAIGHT_ON if low else _TURNS, verticals, origin, senses, up
        )
        order = efforts.argsort(kind="stable")
        place, clear, exposed = _choose(
            situation.obstacles, situation.velocity, self._limits, plans, handicaps, order
        )
        chosen_turn, chosen_climb, _ = plans[place].tolist()
        advice = _Advice(
            course=(situation.course + chosen_turn) % math.tau,
            climb=chosen_climb,
            side=math.copysign(1.0, chosen_turn) if chosen_turn else senses[0],
            given=situation.now,
            resume=held.resume if held else (situation.course, present),
        )
        return advice, clear, exposed


def _in_words(manoeuvre: Manoeuvre) -> str:
    course = f"{round(manoeuvre.course / DEGREE - 1) % 360 + 1:03d}"
    side = "right" if manoeuvre.turn > 0 else "left"
    turn = f"hold {course}" if abs(manoeuvre.turn) < _NO_TURN else f"turn {side} to {course}"
    if abs(manoeuvre.climb_rate) < _NO_CLIMB:
        return f"{turn}, level"
    rate = round(abs(manoeuvre.climb_rate) / FOOT * 60, -1)
    return f"{turn}, {'climb' if manoeuvre.climb_rate > 0 else 'descend'} {rate:.0f} ft/min"
