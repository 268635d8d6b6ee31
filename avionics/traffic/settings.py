"""The `[traffic]` section of a profile."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from avionics.settings import (
    Acceleration,
    Angle,
    AngularRate,
    Duration,
    Length,
    Probability,
    Rate,
    Settings,
    Speed,
)
from avionics.units import DEGREE, FOOT, NAUTICAL_MILE

HIGHEST_ADDRESS = 0xFFFFFF
LOOK_AHEAD = 180.0  # the furthest that a conflict is followed

Share = Annotated[float, Field(gt=0)]


class AlertThreshold(Settings):
    """A well-clear volume, and how long before entering it the alert comes."""

    distance: Length = Field(gt=0)
    height: Length = Field(gt=0)
    tau: Duration = Field(default=0.0, ge=0, le=LOOK_AHEAD)
    alerting_time: Duration = Field(gt=0, le=LOOK_AHEAD)
    early_time: Duration = Field(gt=0, le=LOOK_AHEAD)  # takes over while this level is shown

    @model_validator(mode="after")
    def _early_is_earlier(self) -> Self:
        if self.early_time < self.alerting_time:
            raise ValueError("early_time must be at least alerting_time")
        return self


class Alerter(Settings):
    """The corrective volume is the one that defines well clear."""

    preventive: AlertThreshold
    corrective: AlertThreshold
    warning: AlertThreshold


def _alerter(distance: float, tau: float, *levels: tuple[float, float, float]) -> Alerter:
    preventive, corrective, warning = (
        AlertThreshold(
            distance=distance, height=feet * FOOT, tau=tau, alerting_time=time, early_time=early
        )
        for feet, time, early in levels
    )
    return Alerter(preventive=preventive, corrective=corrective, warning=warning)


# Each level is (height in feet, alerting time, early time). All but `small` are DO-365B's.
ALERTERS = {
    "phase1": _alerter(0.66 * NAUTICAL_MILE, 35, (700, 55, 75), (450, 55, 75), (450, 25, 55)),
    "phase2": _alerter(1500 * FOOT, 0, (450, 45, 75), (450, 45, 75), (450, 45, 75)),
    "noncoop": _alerter(2200 * FOOT, 0, (450, 55, 110), (450, 55, 110), (450, 25, 90)),
    "small": _alerter(2000 * FOOT, 0, (250, 70, 85), (250, 55, 75), (250, 25, 45)),
}


class HysteresisSettings(Settings):
    m: int = Field(default=2, ge=1)
    n: int = Field(default=4, ge=1, le=100)
    persistence: Duration = Field(default=4.0, ge=0)
    # An alert stands until the pass would be clear even if it drifted this fast toward us.
    lateral_drift: Speed = Field(default=10.0, ge=0)
    vertical_drift: Speed = Field(default=1.5, ge=0)

    @model_validator(mode="after")
    def _m_of_n(self) -> Self:
        if self.m > self.n:
            raise ValueError("m must not exceed n")
        return self


class BudgetSettings(Settings):
    """What an alert may get wrong. Shares are weights for tau, miss distance and height."""

    integrity: float = Field(default=1e-6, ge=1e-15, le=0.1)
    continuity: float = Field(default=1e-3, ge=1e-15, le=0.1)
    integrity_shares: tuple[Share, Share, Share] = (1.0, 1.0, 1.0)
    continuity_shares: tuple[Share, Share, Share] = (1.0, 1.0, 1.0)
    margin: float = Field(default=0.1, gt=0, le=2)  # Jamoom's ε


class RadarSettings(Settings):
    """The defaults are Jamoom's nominal sensor."""

    required: bool = False  # report its absence even if it has never been heard
    range_sigma: Length = Field(default=5 * FOOT, gt=0)
    azimuth_sigma: Angle = Field(default=0.05 * DEGREE, gt=0, le=10 * DEGREE)
    elevation_sigma: Angle = Field(default=0.05 * DEGREE, gt=0, le=30 * DEGREE)
    range_rate_sigma: Speed = Field(default=5 * FOOT, gt=0)
    attitude_sigma: Angle = Field(default=0.2 * DEGREE, ge=0, le=10 * DEGREE)  # of the own ship
    timing_sigma: Duration = Field(default=0.02, ge=0, le=1)  # of a scan against the attitude
    max_range: Length = Field(default=8 * NAUTICAL_MILE, gt=0)
    azimuth_limit: Angle = Field(default=110 * DEGREE, gt=0, le=180 * DEGREE)
    elevation_limit: Angle = Field(default=15 * DEGREE, gt=0, le=90 * DEGREE)
    detection_probability: float = Field(default=0.95, gt=0, le=1)
    false_alarms: float = Field(default=0.1, ge=0)  # a scan
    confirmation_hits: int = Field(default=3, ge=1)
    silent_after: Duration = Field(default=3.0, gt=0)
    timeout: Duration = Field(default=8.0, gt=0)  # of a track that should be in view
    blind_timeout: Duration = Field(default=30.0, gt=0)  # of one that the radar cannot see


class AdsbSettings(Settings):
    """ADSB_VEHICLE states no accuracy, so the profile has to."""

    own_icao: int | None = Field(default=None, ge=0, le=HIGHEST_ADDRESS)
    position_sigma: Length = Field(default=15.0, gt=0)
    timing_sigma: Duration = Field(default=0.5, ge=0)
    velocity_sigma: Speed = Field(default=1.0, gt=0)
    altitude_sigma: Length = Field(default=5.0, gt=0)
    climb_sigma: Speed = Field(default=0.5, gt=0)
    altimetry_sigma: Length = Field(default=12.0, ge=0)  # the lasting error between two aircraft
    datum_sigma: Length = Field(default=100.0, ge=0)  # of a pressure altitude, with no barometer
    geoid_height: Length | None = Field(default=None, ge=-120, le=120)  # in place of the GPS's
    silent_after: Duration = Field(default=12.0, gt=0)
    timeout: Duration = Field(default=25.0, gt=0)


class IntruderSettings(Settings):
    """How other aircraft fly."""

    # For the tracker.
    speed_sigma: Speed = Field(default=100.0, gt=0)  # before the first measurement
    climb_sigma: Speed = Field(default=8.0, gt=0)
    wander: Speed = Field(default=0.05, ge=0)  # of a steady aircraft's velocity, in one second
    manoeuvre_rate: Rate = Field(default=0.02, ge=0, le=1)
    manoeuvre_duration: Duration = Field(default=20.0, gt=0)
    acceleration_sigma: Acceleration = Field(default=0.4, gt=0)
    turn_acceleration_sigma: Acceleration = Field(default=4.0, gt=0)
    vertical_acceleration_sigma: Acceleration = Field(default=1.0, gt=0)
    # For the risk, in place of the fitted habits: the size of one manoeuvre.
    course_change_sigma: Angle | None = Field(default=None, ge=0)
    climb_change_sigma: Speed | None = Field(default=None, ge=0)
    speed_change_sigma: Speed | None = Field(default=None, ge=0)


class GuidanceSettings(Settings):
    """How the own ship may manoeuvre."""

    turn_rate: AngularRate = Field(default=10 * DEGREE, ge=0.5 * DEGREE)
    climb_rate: Speed = Field(default=2.5, gt=0, le=50)
    descent_rate: Speed = Field(default=2.5, gt=0, le=50)
    vertical_acceleration: Acceleration = Field(default=1.5, gt=0)
    floor: Length = Field(default=45.0, ge=0)  # above the ground; no descent is advised to below it
    ceiling: Length | None = Field(default=None, gt=0)  # above the ground
    course_step: Angle = Field(default=2 * DEGREE, ge=0.5 * DEGREE, le=30 * DEGREE)
    climb_step: Speed = Field(default=100 * FOOT / 60, ge=0.1)
    altitude_step: Length = Field(default=50 * FOOT, ge=1)


class RiskSettings(Settings):
    horizon: Duration = Field(default=60.0, gt=0, le=LOOK_AHEAD)
    screen: Probability = 1e-4  # tracks whose probability is bounded below it are not sampled
    validity: Duration = Field(default=6.0, gt=0)


class TrafficSettings(Settings):
    alerter: str = "small"
    radar_alerter: str | None = None  # for aircraft without ADS-B; by default the same
    alerters: dict[str, Alerter] = Field(default_factory=dict)  # besides the built-in ones
    capacity: int = Field(default=200, ge=1, le=2000)  # tracks of each sensor
    hysteresis: HysteresisSettings = HysteresisSettings()
    budget: BudgetSettings = BudgetSettings()
    radar: RadarSettings = RadarSettings()
    adsb: AdsbSettings = AdsbSettings()
    intruders: IntruderSettings = IntruderSettings()
    guidance: GuidanceSettings = GuidanceSettings()
    risk: RiskSettings = RiskSettings()

    def all_alerters(self) -> dict[str, Alerter]:
        return ALERTERS | self.alerters

    @model_validator(mode="after")
    def _alerters_exist(self) -> Self:
        for name in (self.alerter, self.radar_alerter):
            if name is not None:
                find_alerter(name, self.all_alerters())
        return self


def find_alerter(name: str, alerters: dict[str, Alerter] = ALERTERS) -> Alerter:
    if name not in alerters:
        raise ValueError(f"there is no alerter {name!r}; use {', '.join(alerters)}")
    return alerters[name]
