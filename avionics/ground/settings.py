"""The `ground` section of a profile. The defaults describe `small-plane`."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from avionics.ground.population import DENSEST, PopulationGrid
from avionics.settings import Angle, Duration, Length, Rate, Settings, Speed
from avionics.units import DEGREE, HOUR

_MASS_UNITS = {"kg": 1.0, "lb": 0.45359237, "g": 1e-3}


def _kilograms(value: object) -> object:
    if not isinstance(value, str | bool):
        return value
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(kg|g|lb|)", str(value).strip().lower())
    if match is None:
        raise ValueError(f"{value!r} is not a mass such as '2.5 kg'; use kg, g or lb")
    return float(match[1]) * _MASS_UNITS[match[2] or "kg"]


_Mass = Annotated[float, BeforeValidator(_kilograms)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Density = Annotated[float, Field(ge=0, le=DENSEST)]  # people per km²


class JarusSettings(Settings):
    """The defaults are those of casex 1.2.3."""

    friction: float = Field(default=0.65, gt=0)
    restitution: _Share | None = None  # unset, it falls with the impact angle
    obstacle_factor: float = Field(default=0.6, gt=0, le=1)  # for spans from 1 m to 40 m
    harmless_energy: float = Field(default=290.0, ge=0)  # J, at which a slide stops being lethal


class GroundSettings(Settings):
    threshold: float = Field(default=1e-6, gt=0)  # fatalities per flight hour
    horizon: Duration = Field(default=60.0, ge=1, le=600)
    failure_rate: Rate = Field(default=1e-3 / HOUR, gt=0)  # of losing control

    mass: _Mass = Field(default=2.0, gt=0)
    wingspan: Length = Field(default=1.9, gt=0)
    length: Length = Field(default=1.2, gt=0)
    stall_speed: Speed = Field(default=8.5, ge=1)
    cruise_speed: Speed = Field(default=22.0, ge=1, le=300)
    max_speed: Speed = Field(default=30.0, ge=1)

    ballistic_share: _Share = 0.5  # of failures; the rest glide
    glide_ratio: float = Field(default=5.5, gt=1, le=80)
    bank_sigma: Angle = Field(default=5 * DEGREE, ge=0, le=20 * DEGREE)  # held through a glide
    terminal_speed: Speed = Field(default=25.0, ge=1)  # of a ballistic fall at sea level
    position_sigma: Length = Field(default=5.0, ge=0)
    height_sigma: Length = Field(default=3.0, ge=0)
    wind_sigma: Speed = Field(default=2.0, ge=0, le=30)  # where no wind is measured on board

    lethal_area: Literal["rcc", "jarus"] = "rcc"
    stopping_distance: Length = Field(default=1.0, ge=0)
    jarus: JarusSettings = JarusSettings()
    lethal_energy: float = Field(default=103.0, gt=0)  # J, which kills half of those struck
    shelter: _Share = 0.0
    building_shelter: _Share = 0.5

    population: PopulationGrid | None = None
    no_data_density: _Density | None = None
    unknown_density: _Density = 5000.0
    elevation: Length | None = None  # of the ground, for when the height is not known

    @model_validator(mode="after")
    def _speeds_are_in_order(self) -> Self:
        # Unless it is given here, the stall speed is the aircraft's, and is filled in later.
        slowest = self.stall_speed if "stall_speed" in self.model_fields_set else 0.0
        if not slowest <= self.cruise_speed <= self.max_speed:
            raise ValueError("cruise_speed must lie between stall_speed and max_speed")
        return self
