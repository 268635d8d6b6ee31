"""The mapped ground that an option must clear: the rest of the final, or the climb-out."""

import math
from dataclasses import replace
from enum import IntEnum

import numpy as np
from scipy.special import ndtri

from avionics.arrays import Floats
from avionics.flight.atmosphere import height_factors
from avionics.flight.lanes import Real, pack, unpack
from avionics.flight.state import Case, Flight, Outcome, Weather
from avionics.flight.terrain import FAR, Climb, Overflight, Station, climb_clearances
from avionics.landing.conditions import Condition
from avionics.landing.risks import OptionRisk
from avionics.landing.situation import ApproachSettings, Situation
from avionics.navigation.belief import State
from avionics.terrain import Relief, phased_in

HIT_ON_FINAL, HIT_IN_CLIMB_OUT = "hitting terrain on the final", "hitting terrain in the climb-out"
TURN_TIME = 10.0  # s of level flight for which there must be room, once a go-around has its height
LEAST_GRADIENT = 0.02  # that the length of a climb-out allows for

_CLIMB_SIGMA = 0.1  # of a go-around's climb rate, as a share of it
_SHALLOW = 0.7  # of the expected gradient: the ground must be known as far as such a climb goes
_SPLAY = 0.05  # by which a climb-out widens on each side, for each metre flown
_ACROSS = np.linspace(0, 1, 13)[:, None]
_DESCENTS = np.linspace(0, 1, 41)
_UNKNOWN_SHARE = 0.2  # of the material risk


class TerrainDraw(IntEnum):
    """The standard normal numbers that a flight over mapped ground takes besides its own."""

    MAP_ERROR = 0
    CLIMB = 1


def steady_climb(
    settings: ApproachSettings, case: Case, density_ratio: float, top: float
) -> tuple[Real, Real]:
    """The climb rate and the ground speed of a go-around on its way to the height `top`.

    A headwind earns nothing, since it sinks down the near side of a hill by as much as it helps.
    """
    aircraft, faults, speed = settings.aircraft, case.faults, case.target_speed
    pressure = density_ratio * (speed / aircraft.best_glide_speed) ** 2
    drag = case.deviations.drag * (pressure + 1 / pressure) / (2 * aircraft.best_glide_ratio)
    thrust = aircraft.thrust_to_weight * (faults.thrust_left - faults.engine_failure.size)
    rate = speed * (thrust - drag) + case.weather.updraught
    tailwind = np.maximum(case.weather.tailwind, 0.0) * height_factors(top)[0]
    return np.minimum(rate, settings.autopilot.max_climb), speed + tailwind


class Corridor:
    """The situation's relief, as stations from the aircraft to the end of the map."""

    def __init__(self, settings: ApproachSettings, situation: Situation, *, lands: bool) -> None:
        relief, landing = situation.relief, settings.landing
        assert relief is not None
        self.settings, self.situation, self.lands = settings, situation, lands
        self.hazard = HIT_ON_FINAL if lands else HIT_IN_CLIMB_OUT
        mean = situation.belief.hypotheses[0].mean
        start, offset = situation.rotation @ mean[: State.HEIGHT]
        step = relief.spacing / 2
        end = max(0.0 if lands else relief.reach, start)
        along = step * np.arange(math.floor(start / step), math.floor(end / step) + 2)
        if lands:
            track = offset * (along / min(start, -step)).clip(0.0, 1.0)
            sides, needed = (np.minimum(track, 0.0), np.maximum(track, 0.0)), 0.0
        else:
            track = np.full(len(along), offset)
            sides = self._sides_of_climb_out(offset, np.maximum(along - start, 0.0))
            needed = start + self._length_of_climb_out(float(mean[State.HEIGHT]))
        left, right = sides[0] - landing.limits.off_centre, sides[1] + landing.limits.off_centre
        across = left + _ACROSS * (right - left)

        before = np.maximum(-along - max(relief.level_radius, landing.limits.short), 0.0)
        beyond = np.maximum(along - max(relief.level_radius, landing.limits.long), 0.0)
        away = before if lands else before + beyond  # from the field
        highest, sigma = self._resolved(relief, relief.guess(along, across).max(axis=0), away)
        station = Station(along, relief.under_altimeter(along, track), highest, sigma)
        self.stations = pack(station, len(along))

        used = (away > 0) & (along <= needed + step)
        voids = np.isnan(relief.rise(along[used], across[:, used])).any()
        self.is_known = not voids and needed <= relief.reach

    @property
    def unknown_risk(self) -> float:
        """What is charged for ground that is not known: never safe, yet no alarm by itself."""
        landing = self.settings.landing
        charge = max(_UNKNOWN_SHARE * landing.material_risk, 2 * landing.threshold)
        return 0.0 if self.is_known else charge

    def account_for(self, risk: OptionRisk, chief: Condition | None) -> OptionRisk:
        """Add the charge for unknown ground, and name the ground where it is the chief cause."""
        if chief and risk.hazard == self.hazard and chief.is_sound:
            risk = replace(risk, cause="high ground")
        if self.is_known:
            return risk
        charge, flown = self.unknown_risk, risk.probability
        if (flown or 0.0) < charge:
            risk = replace(risk, hazard=self.hazard, cause="ground that is not on the map")
        probability = None if flown is None else min(flown + charge, 1.0)
        upper = min(risk.upper + charge, 1.0)
        return replace(risk, probability=probability, upper=upper, safe=False)

    def _resolved(self, relief: Relief, rise: Floats, away: Floats) -> tuple[Floats, Floats]:
        """As much of the rise, and of its sigma, as a map can tell so far from the field.

        Near the field a glide path is no higher than the map's error, which would rule out every
        one. So that error may take only half of its height, and a rise within it is phased in.
        """
        landing = self.settings.landing
        sigmas = max(-float(ndtri(landing.condition_threshold or landing.threshold)), 1.0)
        sigma = np.minimum(relief.sigma, self.situation.slope * away / (2 * sigmas))
        doubtful = rise.clip(0.0, relief.sigma) * (1 - phased_in(away))
        return np.where(away > 0, rise - doubtful, -FAR), sigma

    def _sides_of_climb_out(self, offset: float, flown: Floats) -> tuple[Floats, Floats]:
        """An autopilot may return to the centre line, or hold its heading and drift."""
        crosswind = (self.situation.rotation @ self.situation.belief.air.wind)[1]
        drift = crosswind / self.settings.autopilot.approach_speed
        left = min(offset, 0.0) + (min(drift, 0.0) - _SPLAY) * flown
        return left, max(offset, 0.0) + (max(drift, 0.0) + _SPLAY) * flown

    def _length_of_climb_out(self, height: float) -> float:
        """From the aircraft to the end of the turn, for a shallow climb in the present wind."""
        autopilot, air = self.settings.autopilot, self.situation.belief.air
        weather = Weather(tailwind=(self.situation.rotation @ air.wind)[0])
        case = Case(autopilot.approach_speed / math.sqrt(air.density_ratio), weather=weather)
        top = self.situation.climb_out_height
        rate, speed = steady_climb(self.settings, case, air.density_ratio, top)
        climb = max(top - height, 0.0) / max(_SHALLOW * rate / speed, LEAST_GRADIENT)
        return float(climb + speed * (autopilot.recovery_time + TURN_TIME))


class Passage:
    """Some flights through a corridor. Roll them out over its `ground`, and then ask."""

    def __init__(self, corridor: Corridor, starts: Floats, draws: Floats) -> None:
        """`starts` are packed, and `draws` has a row for each `TerrainDraw`."""
        self._corridor, self._starts, self._draws = corridor, starts, draws
        errors = np.ascontiguousarray(draws[TerrainDraw.MAP_ERROR])
        self.ground = Overflight(corridor.stations, errors, np.full_like(errors, FAR))

    def clearances(self, outcomes: Floats) -> Floats:
        """The least height of each above the mapped ground, to the end of its option."""
        if self._corridor.lands:
            return self.ground.clearances
        climbs = pack(self._climbs(outcomes), outcomes.shape[1])
        return np.minimum(self.ground.clearances, climb_clearances(self._corridor.stations, climbs))

    def spare_heights(self, outcomes: Floats) -> Floats:
        """How much further down the glide path each go-around could have begun, and been clear."""
        lowest, climbs = unpack(Outcome, outcomes).lowest, self._climbs(outcomes)
        spare, slope = np.minimum(self.ground.clearances, 0.0), self._corridor.situation.slope
        clear = spare == 0
        for descent in _DESCENTS * max(float(np.nan_to_num(lowest).max()), 0.0):
            later = climbs._replace(
                along=climbs.along + descent / slope, height=climbs.height - descent
            )
            clear &= climb_clearances(self._corridor.stations, pack(later, len(lowest))) > 0
            spare[clear] = descent
        return np.minimum(spare, lowest)

    def _climbs(self, outcomes: Floats) -> Climb:
        """Each goes on from where its rollout ended, with the thrust, drag and wind that it had."""
        start, situation = unpack(Flight, self._starts), self._corridor.situation
        top, density_ratio = situation.climb_out_height, situation.belief.air.density_ratio
        rate, speed = steady_climb(self._corridor.settings, start.case, density_ratio, top)
        rate = rate * (1 + _CLIMB_SIGMA * self._draws[TerrainDraw.CLIMB])
        along, _, height = unpack(Outcome, outcomes).position
        levels_at = top - start.errors.position.up
        errors = self.ground.map_errors
        return Climb(along, height, rate / speed, levels_at, TURN_TIME * speed, errors)
