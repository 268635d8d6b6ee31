"""Faults of the aircraft, its autopilot or its air. They move it while every sensor stays true."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from avionics.inputs import Input
from avionics.settings import Length, Speed
from hil.sim.faults import BaseFault, Seconds

Travel = Annotated[float, Field(ge=-1, le=1)]  # as a share of a surface's full deflection


@dataclass(frozen=True, slots=True)
class Upsets:
    """What is wrong at one moment."""

    downdraught: float = 0.0
    elevator: float | None = None  # where it is stuck, from where it was
    aileron: float | None = None
    thrust_left: float = 1.0
    height_offset: float = 0.0
    flaring: bool = False


class BaseUpset(BaseFault):
    def applies_to(self, sample: Input) -> bool:
        return False

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        raise NotImplementedError


class Downdraught(BaseUpset):
    """It lasts, and reaches the ground."""

    kind: Literal["downdraught"] = "downdraught"
    speed: Speed  # negative for an updraught
    rise_time: Seconds = 1.0

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        speed = self.speed * min(elapsed / self.rise_time, 1.0)
        return replace(upsets, downdraught=upsets.downdraught + speed)


class ElevatorStuck(BaseUpset):
    kind: Literal["elevator_stuck"] = "elevator_stuck"
    offset: Travel = 0.0  # positive is nose down

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        return replace(upsets, elevator=self.offset)


class AileronStuck(BaseUpset):
    kind: Literal["aileron_stuck"] = "aileron_stuck"
    offset: Travel = 0.0  # positive rolls right

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        return replace(upsets, aileron=self.offset)


class ThrustLoss(BaseUpset):
    kind: Literal["thrust_loss"] = "thrust_loss"
    share: float = Field(gt=0, le=1)

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        return replace(upsets, thrust_left=upsets.thrust_left * (1 - self.share))


class HeightOffset(BaseUpset):
    """The autopilot steers on a false height, and goes on reporting the right one."""

    kind: Literal["height_offset"] = "height_offset"
    offset: Length  # positive makes it fly low

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        return replace(upsets, height_offset=upsets.height_offset + self.offset)


class EarlyFlare(BaseUpset):
    """The autopilot closes the throttle and begins its flare."""

    kind: Literal["early_flare"] = "early_flare"

    def added_to(self, upsets: Upsets, elapsed: float) -> Upsets:
        return replace(upsets, flaring=True)


Upset = Downdraught | ElevatorStuck | AileronStuck | ThrustLoss | HeightOffset | EarlyFlare


def upsets_of(active: Iterable[tuple[BaseFault, float]]) -> Upsets:
    """The sum of the faults under way, each given with its age."""
    upsets = Upsets()
    for fault, elapsed in active:
        if isinstance(fault, BaseUpset):
            upsets = fault.added_to(upsets, elapsed)
    return upsets
