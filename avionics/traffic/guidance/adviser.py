"""One recommended manoeuvre, kept until it fails or the conflict is over."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.geodesy import wrap_angle
from avionics.navigation.belief import OwnShip
from avionics.traffic.guidance.bands import Bands
from avionics.traffic.guidance.candidates import best_plan, candidates
from avionics.traffic.guidance.paths import (
    CLEAR,
    CLIMB,
    OBSTACLE,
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
from avionics.traffic.tracking.aircraft_filter import Records
from avionics.traffic.tracking.own_ship import clearance
from avionics.traffic.well_clear import CORRECTIVE
from avionics.units import DEGREE, FOOT

_TURNS = np.arange(-165, 166, 15) * DEGREE
_SIDES: dict[float | None, Floats] = {
    side: _TURNS[np.sign(_TURNS) == side] for side in (1.0, -1.0, 0.0)
}
_LOWEST_TURN = 15.0  # m above the ground
_RESPONSE = 3.0  # s from advice to its manoeuvre
_FLOOR_SLACK = 5.0  # m; levelling off a little under the floor calls for no climb

_MUCH_BETTER = 0.5  # of the exposure
_SETTLING = 4.0  # s for which a manoeuvre stands unless a far better one appears
_FAR_BETTER = 0.05
_GRAVE, _REVERSAL = 1.0, 0.25  # the exposure that calls for a reversal, and the share it may leave
_REMEMBERED = 90.0  # s for which new advice prefers the senses of the last
_PATIENCE = 10.0  # s without an alert, after which advice that is not being flown is withdrawn
_ON_COURSE, _ON_RATE = 20 * DEGREE, 1.0
_NO_TURN, _NO_CLIMB = 5 * DEGREE, 0.25


@dataclass(frozen=True, slots=True)
class Alternative:
    """The best manoeuvre to one side."""

    side: float  # 1 right, −1 left or 0
    words: str
    manoeuvre: Manoeuvre
    bearing: float  # of the course that it ends on, in the own ship's frame
    clear: bool  # it keeps well clear
    advised: bool  # it is the advice that stands
    first: bool = False  # it is what guidance would choose by itself


@dataclass(slots=True)
class _Advice:
    course: float
    climb: float
    side: float  # of the turn when it was given: 1 right, −1 left or 0
    given: float
    resume: tuple[float, float]  # the course and climb rate before the conflict
    settled: bool = False  # it has replaced earlier advice, so no preference may change it again


class _Found(NamedTuple):
    advice: _Advice
    clear: bool
    exposure: float
    lawful: bool


@dataclass(frozen=True, slots=True)
class _Situation:
    now: float
    obstacles: Records
    velocity: Floats
    course: float  # true
    north: float
    altitude: float
    may_turn: bool
    clearance: float
    room: tuple[float, float]  # how far the own ship may descend (negative) and climb


class Adviser:
    def __init__(self, settings: GuidanceSettings, table: Floats) -> None:
        self.phase_known = True  # until it is, the aircraft may be about to touch down
        self._settings, self._table = settings, table
        self._limits, self._bands = agility(settings), Bands(settings)
        self._advice: _Advice | None = None
        self._senses = (0.0, 0.0)  # the signs of the last turn, and climb, that were advised
        self._alerted = self._advised = -math.inf
        self._situation: _Situation | None = None
        self._preferred_side: float | None = None

    def withdraw(self) -> None:
        self._advice = self._situation = self._preferred_side = None
        self._senses = (0.0, 0.0)

    def advise(
        self, now: float, own: OwnShip, north: float, contacts: Records, verdicts: Records
    ) -> tuple[Manoeuvre | None, bool]:
        """The manoeuvre, if one is called for, and whether it keeps well clear.

        `north` is what to add to a bearing in the own ship's frame to make it true.
        """
        obstacles, velocity = np.empty(len(contacts), OBSTACLE), own.velocity
        obstacles = obstacles[: as_obstacles(contacts, verdicts, self._table, velocity, obstacles)]
        obstacles = obstacles.take(obstacles["earliest"][:, CLEAR].argsort())  # for early exits
        course = (math.atan2(velocity[0], velocity[1]) + north) % math.tau
        altitude, room = float(own.position[2]), self._room(own.height)
        may_turn = self.phase_known and not too_low_to_turn(own.height, float(velocity[2]))
        situation = self._situation = _Situation(
            now, obstacles, velocity, course, north, altitude, may_turn, clearance(own), room
        )

        if self._advice is None and now - self._advised > _REMEMBERED:
            self._senses = (0.0, 0.0)
        if max(verdicts["shown"].tolist(), default=0) >= CORRECTIVE:
            self._alerted = now
        elif self._advice and self._over(self._advice, situation):
            self._advice = None
        if self._advice is None and self._alerted != now:
            return None, True
        self._advice, clear = self._as_preferred(*self._review(situation), situation)
        self._senses = (self._advice.side or self._senses[0], self._advice.climb or self._senses[1])
        self._advised = now
        return self._manoeuvre(self._advice, situation), clear

    def guide(
        self, now: float, own: OwnShip, north: float, contacts: Records, verdicts: Records
    ) -> Guidance:
        """The advice, with the bands."""
        manoeuvre, clear = self.advise(now, own, north, contacts, verdicts)
        at = self._situation
        assert at is not None
        return Guidance(
            course_bands=self._bands.courses(at.obstacles, at.velocity, at.course, at.clearance),
            climb_bands=self._bands.climbs(at.obstacles, at.velocity, at.clearance),
            altitude_bands=self._bands.altitudes(at.obstacles, at.velocity, at.altitude, at.room),
            manoeuvre=manoeuvre,
            recovery=not clear,
            advice=None if manoeuvre is None else _in_words(manoeuvre),
        )

    def alternatives(self) -> tuple[Alternative, ...]:
        """Made a little before an alert, so that the first advice is already the preferred one."""
        situation, held = self._situation, self._advice
        if situation is None or (held is None and self._has_room(situation)):
            self._preferred_side = None
            return ()
        if held is None:
            first, clear = self._steady_best(situation, None)[:2]
        else:
            first, clear = held, self._passes(situation, self._plan(held, situation), CLEAR)
        alternatives = [replace(self._alternative(first, clear, situation), first=True)]
        if (held is None or _may_change(held, situation)) and situation.may_turn:
            for side in (side for side in _SIDES if side != first.side):
                alternatives.append(
                    self._alternative(*self._best(situation, None, side)[:2], situation)
                )
        return tuple(alternatives)

    def prefer(self, alternative: Alternative) -> None:
        self._preferred_side = None if alternative.first else alternative.side

    def _alternative(self, advice: _Advice, clear: bool, situation: _Situation) -> Alternative:
        manoeuvre, bearing = self._manoeuvre(advice, situation), advice.course - situation.north
        advised = advice is self._advice
        return Alternative(advice.side, _in_words(manoeuvre), manoeuvre, bearing, clear, advised)

    def _manoeuvre(self, advice: _Advice, situation: _Situation) -> Manoeuvre:
        turn, climb, rise = self._plan(advice, situation).tolist()
        level_off = None if math.isnan(rise) else situation.altitude + rise
        return Manoeuvre(advice.course, turn, climb, level_off)

    def _as_preferred(
        self, advice: _Advice, clear: bool, situation: _Situation
    ) -> tuple[_Advice, bool]:
        side = self._preferred_side
        if side in (None, advice.side) or not situation.may_turn:
            return advice, clear
        if self._advice is not None and not _may_change(advice, situation):
            return advice, clear
        other, other_is_clear = self._best(situation, None, side)[:2]
        other.settled = self._advice is not None
        return (other, other_is_clear) if other_is_clear or not clear else (advice, clear)

    def _has_room(self, situation: _Situation) -> bool:
        climb = float(situation.velocity[2])
        return self._passes(situation, _steady(0.0, climb, situation), ROOMY)

    def _passes(self, situation: _Situation, plan: Floats, test: int) -> bool:
        return passes(situation.obstacles, legs_of(situation.velocity, self._limits, plan), test)

    def _room(self, height: float | None) -> tuple[float, float]:
        """Over unknown ground no descent is known to be safe."""
        if height is None:
            return 0.0, math.inf
        return self._settings.floor - height, (self._settings.ceiling or math.inf) - height

    def _vertical(self, climb: float, room: tuple[float, float]) -> tuple[float, float]:
        """The climb rate that the floor and the ceiling allow, and where it must level off."""
        if room[0] > _FLOOR_SLACK:
            climb = self._settings.climb_rate
        rise = room[1] if climb > 0 else room[0]
        if climb == 0 or rise * climb <= 0:
            return 0.0, math.nan
        return climb, rise if math.isfinite(rise) else math.nan

    def _plan(self, advice: _Advice, situation: _Situation) -> Floats:
        turn = wrap_angle(advice.course - situation.course)
        if turn * advice.side < -math.pi * 3 / 4:  # just past the reciprocal: keep the same side
            turn += advice.side * math.tau
        return np.array([turn * situation.may_turn, *self._vertical(advice.climb, situation.room)])

    def _over(self, advice: _Advice, situation: _Situation) -> bool:
        """Advice outlasts the alert until there is room to spare on the old course again."""
        turn, climb, _ = self._plan(advice, situation)
        flown = abs(turn) < _ON_COURSE and abs(climb - situation.velocity[2]) < _ON_RATE
        if not flown and situation.now - self._alerted > _PATIENCE:
            return True
        back = wrap_angle(advice.resume[0] - situation.course)
        return self._passes(situation, _steady(back, advice.resume[1], situation), ROOMY)

    def _review(self, situation: _Situation) -> tuple[_Advice, bool]:
        """The advice to give now, and whether it keeps well clear."""
        held = self._advice
        if held is None:
            return self._steady_best(situation, None)[:2]
        if not situation.may_turn and abs(wrap_angle(held.course - situation.course)) > _NO_TURN:
            held.course = situation.course
        legs = legs_of(situation.velocity, self._limits, self._plan(held, situation))
        if passes(situation.obstacles, legs, CLEAR):
            return held, True
        best, clear, exposed, _ = self._steady_best(situation, held)
        settled = situation.now - held.given >= _SETTLING
        share = _MUCH_BETTER if settled else _FAR_BETTER
        needed = share * exposure(situation.obstacles, legs, math.inf)
        return (best, clear) if exposed < needed or (clear and settled) else (held, False)

    def _steady_best(self, situation: _Situation, held: _Advice | None) -> _Found:
        """Advice against one aircraft is reversed only to escape a close pass.

        New advice, or a second aircraft, may also reverse it to keep well clear or to the rules.
        """
        steady = self._best(situation, held, senses=self._senses)
        if self._senses == (0.0, 0.0) or (steady.clear and steady.lawful):
            return steady
        free = self._best(situation, held)
        afresh = held is None or np.count_nonzero(situation.obstacles["alerting"]) > 1
        if afresh and free.clear and (free.lawful or not steady.clear):
            return free
        grave = not steady.clear and steady.exposure >= _GRAVE
        return free if grave and free.exposure < _REVERSAL * steady.exposure else steady

    def _best(
        self,
        situation: _Situation,
        held: _Advice | None,
        side: float | None = None,
        senses: tuple[float, float] = (0.0, 0.0),
    ) -> _Found:
        """In place of `held`, turning only to `side` if that is given, and not against `senses`."""
        up, down = self._settings.climb_rate, -self._settings.descent_rate
        present = float(situation.velocity[2])
        climbs = [climb for climb in (0.0, up, down) if climb * senses[1] >= 0]
        verticals = np.array([self._vertical(climb, situation.room) for climb in climbs])
        tried = _SIDES.get(side, _TURNS) if situation.may_turn else _SIDES[0.0]
        origin = self._plan(held, situation) if held else np.array([0.0, present])
        plans, efforts = candidates(tried[tried * senses[0] >= 0], verticals, origin, up)
        place, clear, exposed, lawful = best_plan(
            situation.obstacles, situation.velocity, self._limits, plans, efforts
        )
        turn, climb = float(plans[place, TURN]), float(plans[place, CLIMB])
        advice = _Advice(
            course=(situation.course + turn) % math.tau,
            climb=climb,
            side=math.copysign(1.0, turn) if turn else held.side if held else 0.0,
            given=situation.now,
            resume=held.resume if held else (situation.course, present),
            settled=held is not None,
        )
        return _Found(advice, clear, exposed, lawful)


def too_low_to_turn(height: float | None, climb: float) -> bool:
    """Now, or by the time that a turn would begin."""
    return height is not None and height + min(climb, 0.0) * _RESPONSE < _LOWEST_TURN


def turns(manoeuvre: Manoeuvre) -> bool:
    return abs(manoeuvre.turn) >= _NO_TURN


def opposed(one: Manoeuvre, other: Manoeuvre) -> bool:
    """Whether they turn to opposite sides."""
    return one.turn * other.turn < 0 and turns(one) and turns(other)


def _steady(turn: float, climb: float, situation: _Situation) -> Floats:
    """The plan that only the ground levels off."""
    return np.array([turn, climb, -situation.clearance if climb < 0 else math.nan])


def _may_change(advice: _Advice, situation: _Situation) -> bool:
    """New advice may give way, once, to a better side, until the aircraft begins to follow it."""
    turned = abs(wrap_angle(situation.course - advice.resume[0])) > _NO_TURN
    return not (advice.settled or turned or situation.now - advice.given > _SETTLING)


def _in_words(manoeuvre: Manoeuvre) -> str:
    course = f"{round(manoeuvre.course / DEGREE - 1) % 360 + 1:03d}"
    side = "right" if manoeuvre.turn > 0 else "left"
    turn = f"turn {side} to {course}" if turns(manoeuvre) else f"hold {course}"
    if abs(manoeuvre.climb_rate) < _NO_CLIMB:
        return f"{turn}, level"
    rate = round(abs(manoeuvre.climb_rate) / FOOT * 60, -1)
    return f"{turn}, {'climb' if manoeuvre.climb_rate > 0 else 'descend'} {rate:.0f} ft/min"
