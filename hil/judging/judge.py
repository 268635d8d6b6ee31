"""What truly became of a flight on the bench. Only the judge reads a simulator's truth."""

import math
from typing import NamedTuple

from avionics.landing.settings import Limits
from hil.judging.verdict import broken_limits
from hil.sim.truth import Touchdown

_CLIMB_OUT = 10.0  # m that a go-around must gain to have escaped
_LONGEST_ESCAPE = 30.0  # s; one that is then climbing, however slowly, has escaped too
_LONGEST_CLIMB_OUT = 180.0  # s; the same, among hills


class Place(NamedTuple):
    """In the runway frame."""

    time: float
    along: float
    right: float
    height: float


class Accident(NamedTuple):
    time: float
    kind: str


class Judge:
    """A simulator tells it the truth, and sets `touchdown` and `go_around_time` as they happen."""

    def __init__(self, limits: Limits, climb_out_height: float | None = None) -> None:
        """Among hills, a go-around has not escaped until it is at `climb_out_height`."""
        self.places: list[Place] = []
        self.touchdown: Touchdown | None = None
        self.go_around_time: float | None = None  # when the order reached the autopilot
        self._limits, self._top = limits, climb_out_height
        self._stall_time: float | None = None
        self._climbing = False

    def observe(self, place: Place, *, climbing: bool, stalled: bool) -> None:
        """`stalled` is false in the flare, where a stall shows as sink."""
        self.places.append(place)
        self._climbing = climbing
        if stalled and self._stall_time is None and self.touchdown is None:
            self._stall_time = place.time

    def height_at(self, time: float) -> float:
        return min(self.places, key=lambda place: abs(place.time - time)).height

    @property
    def is_settled(self) -> bool:
        """Whether the aircraft is down, or its go-around has shown how it ends."""
        if self.touchdown is not None:
            return True
        if self.go_around_time is None or not self.places:
            return False
        longest = _LONGEST_ESCAPE if self._top is None else _LONGEST_CLIMB_OUT
        return self._has_climbed_out or self.places[-1].time > self.go_around_time + longest

    @property
    def accident(self) -> Accident | None:
        """The first limit that was broken, as far as the flight has gone."""
        touchdown = self.touchdown
        if self._stall_time is not None:
            return Accident(self._stall_time, "a stall")
        if touchdown is None:
            trapped = self.is_settled and not (self._has_climbed_out or self._climbing)
            return Accident(self.places[-1].time, "no way out") if trapped else None
        if self.go_around_time is not None:
            return Accident(touchdown.time, "touching the ground in a go-around")
        broken = broken_limits(touchdown, self._limits)
        return Accident(touchdown.time, broken[0]) if broken else None

    @property
    def ending(self) -> str:
        """What became of the aircraft, in words."""
        touchdown = self.touchdown
        if touchdown is None:
            return "Went around." if self.go_around_time is not None else "Still flying."
        side = "long" if touchdown.along > 0 else "short"
        return (
            f"Touched down {abs(touchdown.along):.0f} m {side}"
            f" and {abs(touchdown.right):.1f} m off centre, sinking at {touchdown.sink:.1f} m/s."
        )

    @property
    def _has_climbed_out(self) -> bool:
        began = math.inf if self.go_around_time is None else self.go_around_time
        heights = [place.height for place in self.places if place.time >= began]
        return bool(heights) and heights[-1] > max(heights[0] + _CLIMB_OUT, self._top or -math.inf)
