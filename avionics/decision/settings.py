"""The `[decision]` section of a profile."""

from pydantic import Field

from avionics.ground import GroundSettings
from avionics.landing.situation import CLIMB_OUT_HEIGHT, ApproachSettings
from avionics.settings import Duration, Length, Probability, Settings
from avionics.traffic import TrafficSettings


class DecisionSettings(Settings):
    near_collision_threshold: Probability = Field(default=0.05, ge=0.01)  # less cannot be shown
    collision_share: Probability = 0.1  # of near collisions, to weigh them against bad landings
    go_around_height: Length | None = Field(default=None, gt=0)  # where a go-around levels off

    @property
    def climb_out_height(self) -> float:
        """For clearing terrain, where a climb without end cannot be counted on."""
        return self.go_around_height or CLIMB_OUT_HEIGHT


class JointSettings(ApproachSettings):
    """The sections of a profile that the decision reads."""

    period: Duration = Field(ge=0.1, le=10)  # ΔT
    traffic: TrafficSettings = TrafficSettings()
    ground: GroundSettings = GroundSettings()
    decision: DecisionSettings = DecisionSettings()
