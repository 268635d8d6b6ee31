"""The aircraft and its autopilot, in terms a flight manual or a flight log can supply."""

from typing import Literal, Self

from pydantic import Field, model_validator

from avionics.settings import Angle, AngularRate, Duration, Length, Settings, Speed
from avionics.units import GRAVITY


class AircraftSettings(Settings):
    """The landing configuration at landing weight. Speeds are indicated."""

    stall_speed: Speed = Field(gt=0)
    stall_angle: Angle = Field(gt=0, lt=0.5)  # of attack
    zero_lift_angle: Angle = Field(gt=-0.5)
    best_glide_speed: Speed = Field(gt=0)
    best_glide_ratio: float = Field(gt=1)
    side_force: float = Field(gt=0)  # in g for a radian of sideslip, at the stall speed
    wingspan: Length = Field(gt=0)
    ground_effect: float = Field(ge=0, le=1)  # the most that it may add to lift
    thrust_to_weight: float = Field(gt=0)
    idle_thrust: float = Field(ge=0, lt=1)  # as a share of full thrust
    engines: int = Field(ge=1)
    engine_lag: Duration = Field(gt=0)
    rate_lag: Duration = Field(gt=0)  # Kendall Eq 2.6
    thrust_sigma: float = Field(default=0.05, ge=0, le=1)  # doubt, as a share of the figure
    drag_sigma: float = Field(default=0.05, ge=0, le=1)
    stall_sigma: float = Field(default=0.03, ge=0, le=0.3)
    go_around_stall_speed: Speed | None = None  # if a go-around retracts flaps
    flap_time: Duration = Field(default=0.5, gt=0)  # that they take to retract

    @property
    def full_thrust(self) -> float:
        """For unit mass."""
        return GRAVITY * self.thrust_to_weight

    def drag_at(self, speed: float) -> float:
        """For unit mass, in level flight."""
        pressure = (speed / self.best_glide_speed) ** 2
        return GRAVITY / self.best_glide_ratio * (pressure + 1 / pressure) / 2

    @model_validator(mode="after")
    def _lift_rises_to_the_stall(self) -> Self:
        if self.zero_lift_angle >= self.stall_angle:
            raise ValueError("zero_lift_angle must be below stall_angle")
        if self.go_around_stall_speed is not None and self.go_around_stall_speed < self.stall_speed:
            raise ValueError("go_around_stall_speed must not be below stall_speed")
        return self


class AutopilotSettings(Settings):
    approach_speed: Speed = Field(gt=0)
    approach_speed_sigma: Speed = Field(ge=0)
    headwind_share: float = Field(ge=0, le=1)  # of the headwind, added to the approach speed
    minimum_speed: Speed = Field(gt=0)  # it gives up height rather than fly slower
    speed_lag: Duration = Field(gt=0)

    aim_offset: Length  # where the flown glide path meets the ground, beyond the landing point
    aim_sigma: Length = Field(ge=0)
    altimeter_use: Literal["none", "flare", "approach"]
    height_lag: Duration = Field(gt=0)
    climb_gain: float = Field(ge=0)  # extra path angle for each unit of path-angle error
    gust_rejection: float = Field(ge=0, le=1)  # share of an updraught that pitch comes to cancel
    max_sink: Speed = Field(gt=0)
    max_climb: Speed = Field(gt=0)

    track_lag: Duration = Field(gt=0)
    attitude_lag: Duration = Field(gt=0)
    max_pitch_rate: AngularRate = Field(gt=0)
    max_bank: Angle = Field(gt=0, lt=1.3)
    max_flare_bank: Angle = Field(gt=0, lt=1.3)

    flare_height: Length = Field(gt=0)
    touchdown_sink: Speed = Field(gt=0)
    idle_height: Length = Field(ge=0)  # the throttle closes here
    decrab_height: Length = Field(ge=0)  # 0 lands crabbed

    # The scatter that the model lacks: of the aim, of the track and of the flare's sink. They act
    # through the flight that is left, and so fade as it runs out.
    touchdown_along_bias: Length = 0.0  # the mean of the first, as from a flare unlike the model's
    touchdown_along_drift: Duration = 0.0  # added to that mean, for each m/s of tailwind
    touchdown_along_sigma: Length = Field(default=0.0, ge=0)
    touchdown_right_sigma: Length = Field(default=0.0, ge=0)
    touchdown_sink_sigma: Speed = Field(default=0.0, ge=0)
    float_gain: float = Field(default=1.0, ge=1)  # on that scatter's soft side, which floats long

    command_latency: Duration = Field(ge=0)  # from a go-around decision to the first response
    recovery_time: Duration = Field(gt=0)  # from then until the climb is surely established

    # The quick part of its navigation error. The belief holds the slow part.
    height_noise: Length = Field(ge=0)
    track_noise: Length = Field(ge=0)
    noise_time: Duration = Field(gt=0)

    @property
    def flare_top(self) -> float:
        """The height at which the flare begins, with the nose or with the throttle."""
        return max(self.flare_height, self.idle_height)
