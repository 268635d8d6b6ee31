"""What a touchdown study is asked: the limits, and the distributions of what disturbs a landing."""

from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from avionics.landing.settings import Limits
from avionics.settings import Length, Probability, Settings, Speed
from hil.studies.aircraft import AircraftCase

T = TypeVar("T")


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("give the lower end first")
    return span


Uniform = Annotated[tuple[T, T], AfterValidator(_rising)]


class Wind(Settings):
    """At 20 ft: normal, and cut off at `most` either way."""

    mean: Speed = 0.0
    sigma: Speed = Field(gt=0)
    most: Speed = Field(gt=0)


class Disturbances(Settings):
    """A pair is the two ends of a uniform distribution. Each axis has a gust of its own."""

    tailwind: Wind
    crosswind: Wind
    ground_effect: Uniform[Annotated[float, Field(ge=0, le=1)]]  # the share that it adds to lift
    altimeter_bias: Uniform[Length]
    gust_position: Uniform[Length]  # beyond the threshold
    gust_width: Uniform[Annotated[Length, Field(gt=0)]]  # as the σ of a bell curve
    gust_amplitude: Uniform[Speed]
    track_sigma: Length = Field(default=0.0, ge=0)  # of a steady error in the autopilot's position
    height_sigma: Length = Field(default=0.0, ge=0)


class TouchdownCase(AircraftCase):
    target: Probability = Field(default=1e-6, ge=1e-10, le=0.01)
    aim_point: Length = Field(ge=0)  # beyond the threshold, as are `limits.short` and `limits.long`
    limits: Limits
    disturbances: Disturbances
    samples: int = Field(default=2000, ge=100, le=5000, multiple_of=10)  # at each level
    repeats: int = Field(default=10, ge=5, le=200)

    @model_validator(mode="after")
    def _zone_is_open(self) -> Self:
        if self.limits.short >= self.limits.long:
            raise ValueError("limits.short must be before limits.long")
        return self
