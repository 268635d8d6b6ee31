"""A simulated approach, as a TOML file describes it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from avionics.landing.settings import RunwaySettings
from avionics.settings import Duration, Length, Rate, Settings, Speed
from hil.sim.differences import Differences, Terrain
from hil.sim.faults import StreamFault
from hil.sim.firmware_settings import Airframe
from hil.sim.gate import GateSettings
from hil.sim.link import LinkModel
from hil.sim.sensors import SensorSettings
from hil.sim.traffic import TrafficScript
from hil.sim.upsets import Upset
from interfaces import DEFAULT_PROFILE
from interfaces.configuration import DERIVED, load_configuration, merged, read_configuration
from interfaces.derivation.derived import Derived
from interfaces.profiles import Profile, profile_of

SimulatorName = Literal["built-in", "jsbsim", "ardupilot", "px4"]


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


class Accident(Settings):
    """Fly the most likely way of landing short, given a failure of the profile's size."""

    failure: Literal["none", "engine", "wind_shear", "gps_drift", "altimeter_drift"] = "none"
    beyond: Length = Field(default=30.0, ge=0)  # the limit, to outweigh sensor noise and lag


class Expectations(Settings):
    advisory: Literal["IDLE", "CONTINUE", "GO_AROUND", "NO_SAFE_OPTION"] | None = None  # gravest
    alerts: int | None = Field(default=None, ge=0)  # how many tracks are alerted on
    decision: str | None = None  # how the first choice begins that is not a safe `continue`
    accident: bool | None = None
    latency: Duration | None = Field(default=None, gt=0)  # the most from sensor to decision


class Scenario(Settings):
    format: Literal[1] = 1
    name: str
    description: str = ""
    profile: str = "small-plane"
    profile_changes: dict[str, Any] = Field(default_factory=dict)
    simulator: SimulatorName = "built-in"
    jsbsim_aircraft: Literal["c172", "737"] = "c172"
    firmware: Airframe = Airframe()
    runway: RunwaySettings
    start_height: Length = Field(gt=0)
    lead_in: Duration = Field(default=3.0, ge=0)  # before the autopilot says that it is landing
    duration: Duration = Field(default=900.0, gt=0)  # after which an aircraft still flying is left
    altimeter_lag: Duration = Field(default=0.3, ge=0.05)  # of the autopilot's filter on its error
    differences: Differences = Differences()
    terrain: Terrain = Terrain()
    wind: Wind = Wind()
    shear: Shear | None = None
    engine_failure: EngineFailure | None = None
    accident_path: Accident | None = None
    sensors: SensorSettings = SensorSettings()
    faults: tuple[Annotated[StreamFault | Upset, Field(discriminator="kind")], ...] = ()
    link: LinkModel = LinkModel()
    traffic: TrafficScript | None = None
    gate: GateSettings = GateSettings()
    expect: Expectations = Expectations()

    @model_validator(mode="after")
    def _the_path_can_be_flown(self) -> Self:
        path = self.accident_path
        if path is None:
            return self
        if self.shear or self.engine_failure or self.wind.turbulence is not None:
            raise ValueError("accident_path replaces shear, engine_failure and wind.turbulence")
        if self.simulator != "built-in":
            raise ValueError("accident_path can be flown only by the built-in simulator")
        if self.sensors.autopilot.height_source != "gps":
            raise ValueError('accident_path needs sensors.autopilot.height_source = "gps"')
        if path.failure == "altimeter_drift" and not self.sensors.altimeter.count:
            raise ValueError("accident_path: there is no altimeter to drift")
        return self

    def load_profile(self, derived: Derived | None = None) -> Profile:
        """Only a firmware has parameters that a profile can be `derived` from."""
        if self.profile != DERIVED:
            table = read_configuration("profile", self.profile)
        else:
            table = derived.table() if derived else read_configuration("profile", DEFAULT_PROFILE)
        changed = f"scenario {self.name}: profile_changes"
        source = changed if self.profile_changes else f"profile {self.profile}"
        return profile_of(merged(table, self.profile_changes), source)


def load_scenario(name_or_path: str) -> Scenario:
    return load_configuration(Scenario, "scenario", name_or_path)
