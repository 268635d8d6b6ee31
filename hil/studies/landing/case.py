"""What a landing study is asked: the approach, the sensor sets, the sweeps and the monitors."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from avionics.settings import Angle, Duration, Length, Probability, Rate, Settings, Speed
from avionics.units import DEGREE, GRAVITY, parse_quantity
from hil.studies.aircraft import AircraftCase

Parameter = Literal["aim_point", "decision_height", "gps_drift", "altimeter_drift", "wind_shear"]
Name = Annotated[str, Field(min_length=1, max_length=60)]
Chance = Annotated[float, Field(ge=0, le=1)]

DISTANCES = ("aim_point", "decision_height")  # the others are the sizes of failures
_LONGEST_ARRIVAL = 150e3  # m
_STEEPEST_TURN = 45 * DEGREE  # of bank


class Leg(Settings):
    length: Length = Field(gt=0)
    speed: Speed = Field(ge=5, le=300)  # over the ground, where the leg begins
    turn: Angle = 0.0  # to the right, spread over the leg

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        if self.speed**2 * abs(self.turn) / self.length > GRAVITY * math.tan(_STEEPEST_TURN):
            raise ValueError("this turn takes over 45° of bank; make the leg longer")
        return self


class SensorSet(Settings):
    """GPS and an IMU, and these."""

    name: Name
    altimeter: bool = False
    barometer: bool = False
    fused: bool = False  # the autopilot steers on one filter of them all, and not as its profile


class Sweep(Settings):
    sensors: Name
    parameter: Parameter
    range: tuple[float, float]
    engine_failure: bool = False
    turbulence: float = Field(default=1.0, ge=0, le=10)  # times the usual
    published: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _with_units(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        dimension = "length" if table.get("parameter") in DISTANCES else "rate"

        def to_si(value: Any) -> Any:
            if isinstance(value, list):
                return [to_si(each) for each in value]
            return parse_quantity(value, dimension) if isinstance(value, str) else value

        return table | {key: to_si(table[key]) for key in ("range", "published") if key in table}

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if not 0 <= self.range[0] < self.range[1] <= (1e4 if self.parameter in DISTANCES else 1):
            raise ValueError("range must rise from 0 or more, to at most 10 km or a gradient of 1")
        return self


class Stage(Settings):
    """One link of the chain from a failure to the response (Kendall Table 6.1)."""

    name: Name
    time: Duration = Field(ge=0)
    miss: Chance


class Monitor(Settings):
    """A piece of equipment, and the chain that watches it (Kendall 2.6)."""

    name: Name
    failure_rate: Rate = Field(gt=0)
    repair_time: Duration = Field(gt=0)  # for which a failure that was missed stays, on average
    stages: tuple[Stage, ...] = Field(min_length=1)


class LandingCase(AircraftCase):
    target: Probability = Field(default=1e-9, ge=1e-15, le=0.1)
    elevation: Length = Field(default=0.0, ge=-500, le=5000)
    tailwind: Speed = 0.0  # at 20 ft
    crosswind: Speed = 0.0
    exposure: Duration = Field(gt=0, le=300)  # a failure begins at any time within it
    aim_point: Length = Field(ge=0)  # beyond the threshold, while a failure's size is swept
    sensor_rate: Rate = Field(default=4.0, ge=2, le=50)
    final_length: Length = Field(gt=0)
    arrival: tuple[Leg, ...] = ()
    sensors: tuple[SensorSet, ...] = Field(min_length=1)
    sweeps: tuple[Sweep, ...] = Field(min_length=1)
    monitors: tuple[Monitor, ...] = ()

    def sensor_set(self, name: str) -> SensorSet:
        return next(each for each in self.sensors if each.name == name)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        names = [each.name for each in self.sensors]
        if len(set(names)) < len(names):
            raise ValueError("two sensor sets have the same name")
        if self.final_length < 1.5 * self.start_distance:
            raise ValueError("final_length must reach back to 1.5 times start_height")
        if self.final_length + sum(leg.length for leg in self.arrival) > _LONGEST_ARRIVAL:
            raise ValueError("the arrival and the final must be under 150 km together")
        for number, sweep in enumerate(self.sweeps):
            if sweep.sensors not in names:
                raise ValueError(f"sweeps.{number}.sensors: choose from {', '.join(names)}")
            fitted = self.sensor_set(sweep.sensors).altimeter
            if sweep.parameter == "altimeter_drift" and not fitted:
                raise ValueError(f"sweeps.{number}: {sweep.sensors} has no altimeter to drift")
            if sweep.parameter == "decision_height" and sweep.range[1] > self.start_height:
                raise ValueError(f"sweeps.{number}.range: it must end at start_height or below")
        return self
