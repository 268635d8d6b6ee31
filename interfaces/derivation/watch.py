"""Holds the profile against the autopilot's parameters, which may be edited at any time."""

import math
from collections.abc import Mapping

from avionics.inputs import Conflict, Input, ParameterCheck
from interfaces.derivation.derived import conflicts
from interfaces.profiles import Profile

_PERIOD = 5.0  # s


class ProfileWatch:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._checked = -math.inf
        self._found: tuple[Conflict, ...] = ()

    def step(self, now: float, parameters: Mapping[str, float]) -> list[Input]:
        """Conflicts are told again and again, so that a processor that restarts hears of them."""
        if abs(now - self._checked) < _PERIOD:
            return []
        self._checked = now
        before, self._found = self._found, conflicts(parameters, self._profile)
        return [ParameterCheck(now, self._found)] if self._found or before else []
