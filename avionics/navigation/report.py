"""What navigation publishes."""

from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar

from avionics.arrays import Vector


class SensorStatus(Enum):
    OK = "ok"
    SILENT = "silent"  # or frozen
    STANDBY = "standby"  # an altimeter out of range, or away from an approach; a pitot at rest
    SUSPECT = "suspect"  # its monitor is in alarm, and no fault is diagnosed yet
    EXCLUDED = "excluded"  # its error is estimated, not believed


@dataclass(frozen=True, slots=True)
class SensorReport:
    status: SensorStatus
    fault: str | None
    fault_probability: float
    nis: float  # mean square of the recent innovations in sigmas: about 1 if the settings fit
    test_ratio: float  # the chi-square statistic over its threshold: an alarm from 1


@dataclass(frozen=True, slots=True)
class NavigationReport:
    """Vectors are east, north and up. Whatever is not known is None."""

    topic: ClassVar[str] = "navigation"

    time: float
    unavailable: str | None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude: float | None = None
    velocity: Vector | None = None
    horizontal_sigma: float | None = None
    vertical_sigma: float | None = None
    horizontal_protection: float | None = None
    vertical_protection: float | None = None
    height: float | None = None  # above the landing point, on an approach
    height_protection: float | None = None
    autopilot_error: Vector | None = None
    faults: tuple[str, ...] = ()
    sensors: dict[str, SensorReport] = field(default_factory=dict)  # those ever heard
    wind: tuple[float, float] | None = None
    turbulence: float | None = None
    shear: float | None = None
    thrust_loss_probability: float | None = None
