"""The aircraft of a landing or touchdown study: a profile, and the case's changes to it."""

import math
from typing import Any

from pydantic import Field

from avionics.settings import Angle, Length
from avionics.units import DEGREE
from hil.studies.cases import Case
from interfaces.configuration import merged, validate_configuration
from interfaces.profiles import Profile, load_profile

MOST_WIND = 0.6  # of the approach speed
MOST_STEPS = 2000  # of a rollout
GUST_CHANNELS = 3  # the first of each step's noise


class AircraftCase(Case):
    profile: str
    profile_changes: dict[str, Any] = Field(default_factory=dict)
    slope: Angle = Field(default=3 * DEGREE, ge=DEGREE, le=20 * DEGREE)
    start_height: Length = Field(ge=5, le=300)

    @property
    def start_distance(self) -> float:
        """Before the aim point."""
        return self.start_height / math.tan(self.slope)

    def load_profile(self) -> Profile:
        table = merged(
            load_profile(self.profile).model_dump(exclude={"ground"}), self.profile_changes
        )
        return validate_configuration(Profile, table, f"case {self.name}: profile_changes")
