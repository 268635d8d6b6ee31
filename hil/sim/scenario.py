"""A simulated approach, as a TOML file describes it."""

from typing import Any, Literal

from pydantic import Field

from avionics.landing.settings import RunwaySettings
from avionics.settings import Duration, Length, Rate, Settings, Speed
from hil.sim.faults import Fault
from hil.sim.sensors import SensorSettings
from hil.sim.traffic import TrafficScript
from interfaces.configuration import load_configuration, merged, validate_configuration
from interfaces.profiles import Profile, load_profile


class Wind(Settings):
    """At 20 ft."""

    tailwind: Speed = 0.0
    crosswind: Speed = 0.0  # blowing to the right
    turbulence: Speed | None = Field(default=None, ge=0)  # vertical σ; a tenth of the wind if unset


class Shear(Settings):
    below: Length
    gradient: Rate  # growth of the tailwind with distance flown


class EngineFailure(Settings):
    below: Length
    engines: int = Field(default=1, ge=1)


class Expectations(Settings):
    advisory: Literal["CONTINUE", "GO_AROUND", "NO_SAFE_OPTION"] | None = None  # the gravest given
    alerts: int | None = Field(default=None, ge=0)  # how many tracks are alerted on


class Scenario(Settings):
    format: Literal[1] = 1
    name: str
    description: str = ""
    profile: str = "small-plane"
    profile_changes: dict[str, Any] = Field(default_factory=dict)
    simulator: Literal["built-in", "jsbsim"] = "built-in"
    jsbsim_aircraft: Literal["c172", "737"] = "c172"
    runway: RunwaySettings
    start_height: Length = Field(gt=0)
    lead_in: Duration = Field(default=3.0, ge=0)  # before the autopilot says that it is landing
    altimeter_lag: Duration = Field(default=0.3, ge=0.05)  # of the autopilot's filter on its error
    wind: Wind = Wind()
    shear: Shear | None = None
    engine_failure: EngineFailure | None = None
    sensors: SensorSettings = SensorSettings()
    faults: tuple[Fault, ...] = ()
    traffic: TrafficScript | None = None
    expect: Expectations = Expectations()

    def load_profile(self) -> Profile:
        table = merged(load_profile(self.profile).model_dump(), self.profile_changes)
        return validate_configuration(Profile, table, f"scenario {self.name}: profile_changes")


def load_scenario(name_or_path: str) -> Scenario:
    return load_configuration(Scenario, "scenario", name_or_path)
