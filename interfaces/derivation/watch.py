"""Holds the profile against the autopilot's parameters, which may be edited at any time."""

import math
from collections.abc import Mapping

from avionics.inputs import Input, ParameterCheck
from interfaces.derivation.derived import Derived
from interfaces.errors import InputError
from interfaces.profiles import Profile

_PERIOD = 5.0  # s


class ProfileWatch:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._checked = -math.inf
        self._had_conflicts = False

    def step(self, now: float, parameters: Mapping[str, float]) -> list[Input]:
        """Conflicts are told again and again, so that a processor that restarts hears of them."""
        if abs(now - self._checked) < _PERIOD:
            return []
        self._checked = now
        try:
            derived = Derived.of(parameters, "the autopilot")
        except InputError:  # what was found before stands
            return []
        conflicts = derived.conflicts(self._profile) if derived else ()
        is_news, self._had_conflicts = bool(conflicts) or self._had_conflicts, bool(conflicts)
        return [ParameterCheck(now, conflicts)] if is_news else []
