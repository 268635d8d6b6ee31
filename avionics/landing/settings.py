"""What counts as a bad landing, what can cause one, and how unlikely it must be."""

from typing import Self

from pydantic import Field, model_validator

from avionics.settings import Angle, Duration, Length, Probability, Rate, Settings, Speed
from avionics.units import HOUR


class Limits(Settings):
    """At first contact (Mumm Eq 8 to 14). Distances are from the landing point."""

    short: Length = Field(ge=0)
    long: Length = Field(gt=0)
    off_centre: Length = Field(gt=0)
    lowest_pitch: Angle = Field(gt=-1.5)
    highest_pitch: Angle = Field(lt=1.5)
    bank: Angle = Field(gt=0, lt=1.5)
    sink: Speed = Field(gt=0)
    crab: Angle = Field(gt=0, lt=1.5)

    @model_validator(mode="after")
    def _pitch_range_is_open(self) -> Self:
        if self.lowest_pitch >= self.highest_pitch:
            raise ValueError("lowest_pitch must be below highest_pitch")
        return self


class Ramp(Settings):
    """A failure that grows with the distance flown, by a normally distributed gradient."""

    rate: Rate = Field(ge=0)
    gradient: float = 0.0
    gradient_sigma: float = Field(ge=0)


class Failures(Settings):
    """What may yet begin before the aircraft is down or away."""

    engine_rate: Rate = Field(ge=0)  # for each engine
    wind_shear: Ramp
    gps_drift: Ramp
    altimeter_drift: Ramp
    unmodelled_rate: Rate | None = Field(default=None, ge=0)  # of all that has no model


class WeatherSettings(Settings):
    least_turbulence: Speed = Field(ge=0)  # σ of the vertical gusts, however calm it seems
    shear_limit: Speed = Field(ge=0)
    gust_sigma: Speed = Field(ge=0)  # of the peak of a discrete gust in the flare
    gust_width: Length = Field(gt=0)
    turbulence_sigma: float = Field(default=0.35, ge=0.1, le=1)  # of its logarithm, until measured
    updraught_sigma: Speed = Field(default=0.2, ge=0)  # of a vertical wind that lasts


class RunwaySettings(Settings):
    """Where to land when the mission does not say."""

    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=180)
    altitude: Length
    course: Angle = Field(ge=0, lt=6.2832)
    slope: Angle = Field(gt=0, lt=0.8)


class LandingSettings(Settings):
    threshold: Probability  # for an option's whole risk
    condition_threshold: Probability | None = None  # for each failure condition's part of it
    cut_off: Probability  # rarer conditions are not flown, but charged in full to the bound
    lost_risk: Probability = 0.9  # an approach this likely to end badly is never deferred
    fair_chance: Probability = 0.25  # of clearing, below which waiting is not worth its price
    material_risk: Probability = 0.05  # a committed aircraft is told of no less
    retry_margin: float = Field(default=0, ge=0)  # thresholds of risk, if a retry would share it
    step: Duration = Field(ge=0.01, le=0.5)
    horizon: Duration = Field(gt=0, le=600)  # assessment starts this long before the landing point
    limits: Limits
    failures: Failures
    weather: WeatherSettings
    runway: RunwaySettings | None = None

    @property
    def unmodelled_rate(self) -> float:
        """By default, the equipment is taken to be as good as the threshold needs it to be."""
        if self.failures.unmodelled_rate is not None:
            return self.failures.unmodelled_rate
        return 50 * (self.condition_threshold or self.threshold) / HOUR

    @model_validator(mode="after")
    def _cut_off_leaves_room(self) -> Self:
        if self.cut_off > min(self.threshold / 10, self.condition_threshold or 1):
            raise ValueError(
                "cut_off must not exceed condition_threshold or a tenth of threshold, "
                "or nothing could be shown safe"
            )
        return self
