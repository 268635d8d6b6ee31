"""The base of every profile section, and the field types that accept units."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from avionics.units import parse_quantity


class Settings(BaseModel):
    """Immutable, finite, and strict about unknown keys: a typo must not fall back on a default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _quantity(dimension: str) -> BeforeValidator:
    def to_si(value: object) -> object:
        if isinstance(value, bool):
            raise ValueError(f"expected a {dimension}, not true or false")
        return parse_quantity(value, dimension) if isinstance(value, str) else value

    return BeforeValidator(to_si)


Length = Annotated[float, _quantity("length")]
Speed = Annotated[float, _quantity("speed")]
Acceleration = Annotated[float, _quantity("acceleration")]
Angle = Annotated[float, _quantity("angle")]
AngularRate = Annotated[float, _quantity("angular rate")]
Duration = Annotated[float, _quantity("duration")]
Rate = Annotated[float, _quantity("rate")]
Probability = Annotated[float, Field(gt=0, lt=1)]
