"""Profiles: TOML files that describe an aircraft, its sensors and its thresholds."""

import math
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from avionics.assessment import ProcessorSettings
from avionics.ground import GroundSettings, PopulationGrid
from avionics.settings import Settings
from interfaces.configuration import read_configuration, validate_configuration
from interfaces.errors import InputError
from interfaces.mavlink.settings import LinkSettings
from interfaces.terrain.settings import MapSettings

__all__ = ["load_profile"]

_AIRFRAME = ("mass", "length", "cruise_speed", "max_speed", "terminal_speed")


class Fitted(Settings):
    """What `minima calibrate` has fitted a profile to."""

    landings: int = Field(default=0, ge=0)
    go_arounds: int = Field(default=0, ge=0)
    logs: tuple[str, ...] = ()  # a digest of each


class Profile(ProcessorSettings):
    format: Literal[1] = 1
    name: str
    link: LinkSettings = LinkSettings()
    terrain: MapSettings = MapSettings()
    calibration: Fitted = Fitted()


class _RasterKeys(Settings):
    """They say how to read `ground.population`, and are gone once it is read."""

    population_unit: Literal["per-km2", "per-cell"] | None = None
    population_crs: str | None = None
    population_area: tuple[float, float, float, float] | None = None

    @field_validator("population_area")
    @classmethod
    def _is_an_area(cls, area: tuple[float, ...]) -> tuple[float, ...]:
        south, west, north, east = area
        if not (-90 <= south < north <= 90 and -180 <= west < east <= 360):
            raise ValueError("give [south, west, north, east] in degrees")
        return area


def load_profile(name_or_path: str) -> Profile:
    """A built-in profile by its name, or a file. Raises InputError."""
    return profile_of(read_configuration("profile", name_or_path), f"profile {name_or_path}")


def profile_of(table: dict[str, Any], source: str) -> Profile:
    """From the keys of a file, with those of all that it extends. `source` is named in errors."""
    if isinstance(ground := table.get("ground"), dict):
        table = table | {"ground": _with_population(dict(ground), source)}
    profile = validate_configuration(Profile, table, source)
    if profile.ground.population is not None:
        check_ground(profile)
    return profile


def check_ground(profile: Profile) -> None:
    """The defaults of `ground` are those of `small-plane`, and must not stand in for another."""
    missing = [key for key in _AIRFRAME if key not in profile.ground.model_fields_set]
    if missing and not math.isclose(profile.aircraft.wingspan, GroundSettings().wingspan):
        raise InputError(
            f"profile {profile.name}: ground risk needs this aircraft's {', '.join(missing)} "
            "under [ground]"
        )


def _with_population(ground: dict[str, Any], source: str) -> dict[str, Any]:
    given = {key: ground.pop(key) for key in _RasterKeys.model_fields if key in ground}
    keys = validate_configuration(_RasterKeys, given, f"{source}: ground")
    if isinstance(path := ground.get("population"), Path):
        try:
            ground["population"] = _grid(path, keys)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    return ground


def _grid(path: Path, keys: _RasterKeys) -> PopulationGrid:
    from interfaces.population.onboard import onboard_grid
    from interfaces.population.places import Area
    from interfaces.population.raster import Raster

    if keys.population_unit is None:
        raise InputError('set ground.population_unit to "per-km2" or "per-cell"')
    raster = Raster(path, keys.population_unit, keys.population_crs, "ground.population_crs")
    return onboard_grid(raster, Area(*keys.population_area) if keys.population_area else None)
