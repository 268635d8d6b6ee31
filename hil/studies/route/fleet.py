"""A fleet's cross-track error at the end of a flight, cause by cause (Eq 13, 21 and 22)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from avionics.units import HOUR
from hil.studies.route import spacing as route_spacing
from hil.studies.route.case import Equipage, RouteCase
from hil.studies.route.spacing import Mixture, joined, mixture
from interfaces.errors import InputError

_FLIGHT_STEPS = 8  # the paper's half hours
_BLUNDER_STEPS = 5
_UNREPORTED_DEGRADATION = 1.8  # times the normal error: section IV.B

Parts = Iterator[tuple[str, Mixture]]


class Surveillance(IntEnum):
    """Each includes those before it."""

    NO_REPORTS = 0
    POSITION_REPORTS = 1
    FAILURE_REPORTS = 2
    DEGRADATION_REPORTS = 3


class Fleet(NamedTuple):
    case: RouteCase
    shares: Mapping[str, float]
    factors: Mapping[str, float]  # by cause, on the probability that the case states

    def errors(self, surveillance: Surveillance, spacing: float) -> Mixture:
        return joined(self.causes(surveillance, spacing).values())

    def causes(self, surveillance: Surveillance, spacing: float) -> dict[str, Mixture]:
        """Flights on which nothing goes wrong stand under their equipage's name."""
        blunders = dict(self._blunders(surveillance, spacing))
        careful = _remainder(blunders, "the blunders")
        parts = defaultdict(list)
        for name, share in self._admitted(surveillance).items():
            equipage = self.case.fleet[name]
            sigma = self._normal_sigma(equipage.system)
            faults = dict(self._faults(equipage, surveillance, sigma))
            sound = _remainder(faults, f"the faults of {name}")
            parts[name].append(mixture(share * careful * sound, sigma))
            for cause, part in faults.items():
                parts[cause].append(part.scaled(share * careful).widened(sigma))
            # Eq 19 drops a blunder on top of a fault. Here it counts as a blunder.
            for cause, part in blunders.items():
                parts[cause].append(part.scaled(share).widened(sigma))
        return {cause: joined(each) for cause, each in parts.items()}

    def _normal_sigma(self, name: str) -> float:
        """Eq 24."""
        system, time = self.case.systems[name], self.case.duration
        return math.hypot(system.sigma, system.drift * time, system.wander * math.sqrt(time / HOUR))

    def _factor(self, cause: str) -> float:
        return self.factors.get(cause, 1.0)

    def _admitted(self, surveillance: Surveillance) -> dict[str, float]:
        barring = surveillance >= Surveillance.FAILURE_REPORTS
        shares = {
            name: share * self._factor(name)
            for name, share in self.shares.items()
            if share and not (barring and self.case.fleet[name].barred_by_reports)
        }
        if not shares:
            raise InputError(f"case {self.case.name}: barred_by_reports leaves no aircraft")
        return {name: share / sum(shares.values()) for name, share in shares.items()}

    def _blunders(self, surveillance: Surveillance, spacing: float) -> Parts:
        blunders, reports = self.case.blunders, self.case.reports
        timing = reports.threshold, reports.interval, reports.delay
        alarms = surveillance and reports.threshold < spacing  # or not until the next route is met
        for cause, blunder, unseen in (
            ("waypoint", blunders.waypoint, route_spacing.wrong_waypoint),
            ("autopilot", blunders.autopilot, route_spacing.inattention),
        ):
            if alarms and reports.interval + reports.delay < blunder.duration:
                part = route_spacing.caught(blunder.speed_sigma, *timing, _BLUNDER_STEPS)
            else:
                part = unseen(blunder.speed_sigma, blunder.duration, _BLUNDER_STEPS)
            yield cause, part.scaled(blunder.probability * self._factor(cause))
        if not alarms:
            chance = blunders.wrong_route * self._factor("wrong_route")
            yield "wrong_route", route_spacing.wrong_route(spacing).scaled(chance)

    def _faults(self, equipage: Equipage, surveillance: Surveillance, sigma: float) -> Parts:
        """The errors that come on top of the normal `sigma`."""
        name, dual = equipage.system, equipage.backup is not None
        system, time = self.case.systems[name], self.case.duration
        if surveillance < Surveillance.FAILURE_REPORTS:
            chance = math.prod(self._failure(each) for each in (name, equipage.backup) if each)
            part = route_spacing.failure(self.case.dead_reckoning, time, _FLIGHT_STEPS, dual=dual)
            failures = [part.scaled(chance)]
            if equipage.backup and equipage.backup != name:  # it flies on, with that one's error
                on_backup = max(self._failure(name) - chance, 0.0)
                failures.append(mixture(on_backup, self._normal_sigma(equipage.backup)))
            yield f"{name}_failure", joined(failures)
        ages = np.linspace(time, 0, _FLIGHT_STEPS + 1)
        parts = []
        for each in system.degradations.values():  # Eq 29 and 35
            onsets = [time / _FLIGHT_STEPS / (each.mean_time or math.inf)] * _FLIGHT_STEPS
            sigmas = np.hypot(each.sigma, each.drift * ages)
            if surveillance is Surveillance.DEGRADATION_REPORTS and (
                dual or system.self_monitoring
            ):
                sigmas = np.minimum(sigmas, sigma * math.sqrt(_UNREPORTED_DEGRADATION**2 - 1))
            parts.append(mixture([each.probability, *onsets], sigmas))
        if parts:
            cause, missed = f"{name}_degradation", system.missed_degradation if dual else 1.0
            yield cause, joined(parts).scaled(missed * self._factor(cause))

    def _failure(self, name: str) -> float:
        lifetime = self.case.systems[name].mean_time_to_failure or math.inf
        return self.case.duration / lifetime * self._factor(f"{name}_failure")  # Eq 7


def _remainder(parts: Mapping[str, Mixture], what: str) -> float:
    total = sum(float(each.weights.sum()) for each in parts.values())
    if total > 1:
        raise InputError(
            f"{what} come to a probability over 1 in a flight; check their figures and their counts"
        )
    return 1 - total
