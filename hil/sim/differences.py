"""How the true aircraft and ground differ from what the profile and the mission say."""

import math
from typing import Annotated

from pydantic import Field

from avionics.settings import Length, Settings
from interfaces.profiles import Profile
from interfaces.terrain.settings import Files

Ratio = Annotated[float, Field(ge=0.2, le=5)]


class Differences(Settings):
    """Each ratio is the true figure over the nominal one."""

    mass: Ratio = 1.0
    drag: Ratio = 1.0
    thrust: Ratio = 1.0
    gains: Ratio = 1.0  # of the autopilot's height, track and speed loops
    flare: Ratio = 1.0  # its height
    aim: Length = 0.0  # beyond the nominal aim point

    def applied_to(self, profile: Profile) -> Profile:
        """The profile that would describe the true aircraft."""
        aircraft, autopilot, heavier = profile.aircraft, profile.autopilot, math.sqrt(self.mass)
        airframe = {
            "stall_speed": aircraft.stall_speed * heavier,
            "best_glide_speed": aircraft.best_glide_speed * heavier,
            "best_glide_ratio": aircraft.best_glide_ratio / self.drag,
            "thrust_to_weight": aircraft.thrust_to_weight * self.thrust / self.mass,
        }
        laws = {
            "height_lag": autopilot.height_lag / self.gains,
            "track_lag": autopilot.track_lag / self.gains,
            "speed_lag": autopilot.speed_lag / self.gains,
            "climb_gain": autopilot.climb_gain * self.gains,
            "flare_height": autopilot.flare_height * self.flare,
            "idle_height": autopilot.idle_height * self.flare,
            "aim_offset": autopilot.aim_offset + self.aim,
        }
        return profile.model_copy(
            update={
                "aircraft": aircraft.model_copy(update=airframe),
                "autopilot": autopilot.model_copy(update=laws),
            }
        )


class Terrain(Settings):
    elevation_error: Length = 0.0  # of the true landing point, above the mission's
    slope: float = Field(default=0.0, ge=-0.2, le=0.2)  # positive where the ground rises towards it
    level_for: Length = Field(default=100.0, ge=0)  # before the landing point, and all beyond it
    file: Files = ()  # real ground, which is levelled for `level_for` all round the landing point

    def rise(self, along: float) -> float:
        """The height of the `slope` above the true landing point."""
        return self.slope * min(along + self.level_for, 0.0)
