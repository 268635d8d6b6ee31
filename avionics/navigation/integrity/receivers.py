"""Chooses the GPS receiver that feeds the filters, and checks it against the other."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from avionics.inputs import GpsFix
from avionics.navigation.belief import Hypothesis, State
from avionics.navigation.kalman.verdict import Verdict
from avionics.navigation.report import SensorReport, SensorStatus
from avionics.navigation.sensors.plausibility import PositionStream
from avionics.navigation.settings import NavigationSettings
from avionics.navigation.solution import Solution

_NAMES = ("first GPS", "second GPS")
_MISSED_FIXES, _MISSED_SHARE = 2, 0.5  # of the other's, and of `stale_after`, to give one up
_PROBATION = 10.0  # s for which the first receiver must be sound to be used again
_APART_FIXES = 3
_APART_SIGMAS, _APART_LAG = 4.0, 0.3  # and s by which their latencies may differ


class Receivers:
    """One is used at a time, since two on one aircraft share most of their errors.

    The first is preferred. The other takes over when the one in use falls silent, or is excluded
    while the other agrees with the filter.
    """

    def __init__(self, settings: NavigationSettings) -> None:
        self._settings = settings
        self._streams = (PositionStream(), PositionStream())
        self.in_use = 0
        self._last: GpsFix | None = None  # of the one in use
        self._missed = 0  # the other's fixes since then
        self._apart = 0  # the other's fixes in a row that have disagreed
        self._disagreement = Verdict()
        self._gap = np.zeros(2)  # from the one in use to the other
        self._leapt = False  # whether that opened between one fix and the next
        self._has_agreed = False
        self._spare_sound_since = math.inf

    @property
    def newest(self) -> float:
        return max(stream.newest for stream in self._streams)

    @property
    def are_two(self) -> bool:
        return all(stream.newest > -math.inf for stream in self._streams)

    def add(self, fix: GpsFix, speed: float, solution: Solution | None) -> bool:
        """False for a repeated fix. After any other, `in_use` says whose fixes to fuse."""
        stream = self._streams[fix.receiver]
        was_silent = fix.time - stream.newest > self._settings.stale_after
        if not stream.add(fix.time, fix.position, speed):
            return False
        if fix.receiver != self.in_use:
            self._missed += 1
            if was_silent or self._disagreement.fault:
                self._spare_sound_since = fix.time
            if not self._takes_over(fix, speed, solution):
                return True
            self.in_use, self._spare_sound_since = fix.receiver, fix.time
        self._last, self._missed = fix, 0
        return True

    def _takes_over(self, spare: GpsFix, speed: float, solution: Solution | None) -> bool:
        last = self._last
        if last is None or solution is None:
            return True
        age = spare.time - last.time
        if age > _MISSED_SHARE * self._settings.stale_after:
            return self._missed >= _MISSED_FIXES
        here, there = (solution.frame.position(fix.position)[:2] for fix in (spare, last))
        before, self._gap = self._gap, here - there - age * solution.horizontal.velocity
        gap = math.hypot(*self._gap)
        floor = self._settings.gps.horizontal_sigma
        sigma = math.hypot(*(max(fix.horizontal_sigma or 0.0, floor) for fix in (spare, last)))
        lag = _APART_LAG + abs((spare.clock_offset or 0.0) - (last.clock_offset or 0.0))
        self._apart = self._apart + 1 if gap > _APART_SIGMAS * sigma + lag * speed else 0
        self._has_agreed |= not self._apart
        if self._apart == 1:
            self._leapt = self._has_agreed and math.dist(before, self._gap) > gap / 2
        apart = self._apart >= _APART_FIXES
        self._disagreement.update(spare.time, "disagrees" if apart else None)
        if apart:
            sides_with_filter = math.dist(here, solution.estimate(spare.time)[0][:2]) < gap / 2
            return sides_with_filter and solution.horizontal.gps.verdict.fault is not None
        proven = not self._apart and spare.time - self._spare_sound_since > _PROBATION
        return spare.receiver == 0 and proven

    def with_rival(self, hypotheses: tuple[Hypothesis, ...]) -> tuple[Hypothesis, ...]:
        """Add the account in which the other receiver is right, if they have crept apart.

        The filter would have felt a leap of its own receiver, or a drift of its position alone. So
        that one can be wrong only in the rarest way, with its velocity, and the other in both.
        """
        likeliest, *others = hypotheses
        if not (self._apart and self._disagreement.fault) or self._leapt:
            return hypotheses
        gps, mean = self._settings.gps, likeliest.mean.copy()
        chance = likeliest.probability / (2 + gps.position_drift_rate / gps.drift_rate)
        mean[: State.HEIGHT] += self._gap
        mean[State.AUTOPILOT_ERROR_EAST : State.AUTOPILOT_ERROR_HEIGHT] -= self._gap
        rival = replace(likeliest, fault="GPS receivers disagree", probability=chance, mean=mean)
        return replace(likeliest, probability=likeliest.probability - chance), rival, *others

    def reports(self, now: float) -> Iterator[tuple[str, SensorReport]]:
        """Each receiver's name and state, on an aircraft that has two."""
        for receiver, name in enumerate(_NAMES if self.are_two else ()):
            status, fault, newest = SensorStatus.OK, None, self._streams[receiver].newest
            if now - newest > self._settings.stale_after:
                alone = self.newest - newest > self._settings.stale_after
                status, fault = SensorStatus.SILENT, f"{name} lost" if alone else None
            elif receiver != self.in_use and self._disagreement.fault:
                status, fault = SensorStatus.EXCLUDED, f"{name} {self._disagreement.fault}"
            yield name, SensorReport(status, fault, float(fault is not None), 0.0, 0.0)
