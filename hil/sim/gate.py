"""The simple gate: a few comparisons that any integrator could write. It is the peer to beat."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from avionics.arrays import Floats
from avionics.flight.settings import AutopilotSettings
from avionics.geodesy import LocalFrame
from avionics.inputs import (
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    FlightPhase,
    FlightStatus,
    GpsFix,
    Input,
    LandingPlan,
)
from avionics.landing.runway import Runway, planned_runway
from avionics.settings import Length, Settings, Speed

_RANGE_AGE = 0.5  # s for which an altimeter's reading stands


class GateSettings(Settings):
    """The gate goes around when any of these is exceeded.

    The window is the tightest that 500 built-in approaches of `hard-nominal` all stayed within.
    """

    height_mismatch: Length = Field(default=3.0, gt=0)  # of the altimeter and the autopilot
    gps_mismatch: Length = Field(default=8.0, gt=0)  # of position and integrated velocity
    low: Length = Field(default=2.9, gt=0)  # of the glide path, above the flare
    high: Length = Field(default=3.0, gt=0)
    offset: Length = Field(default=2.5, gt=0)  # from the centre line
    sink: Speed = Field(default=1.6, gt=0)  # beyond that of the glide path
    ceiling: Length = Field(default=30.0, gt=0)  # above it, an approach need not be stable yet
    floor: Length = Field(default=1.0, ge=0)  # below it, the gate orders nothing


class Deviations(NamedTuple):
    heights: tuple[float, float]  # the altimeter's and the autopilot's
    height_mismatch: float
    gps_mismatch: float
    low: float
    high: float
    offset: float
    sink: float


class Gate:
    """It reads the same inputs as the processor, and no truth."""

    def __init__(self, settings: GateSettings, autopilot: AutopilotSettings) -> None:
        self._settings, self._autopilot = settings, autopilot
        self._place: tuple[LocalFrame, Runway] | None = None
        self._landing = False
        self._tilt = 1.0
        self._range = AltimeterRange(-math.inf, None)
        self._fix: GpsFix | None = None
        self._reckoned: Floats = np.zeros(2)
        self._gps_mismatch = 0.0

    def orders_go_around(self, inputs: Sequence[Input]) -> bool:
        seen, limits = self.deviations(inputs), self._settings
        if seen is None or max(seen.heights) < limits.floor or min(seen.heights) > limits.ceiling:
            return False
        return any(getattr(seen, name) > getattr(limits, name) for name in seen._fields[1:])

    def deviations(self, inputs: Sequence[Input]) -> Deviations | None:
        """None but on an approach, at a tick that brings the autopilot's position."""
        estimate = None
        for item in inputs:
            match item:
                case LandingPlan():
                    self._plan(item)
                case FlightStatus():
                    self._landing = item.phase is FlightPhase.LANDING
                case Attitude():
                    self._tilt = math.cos(item.roll) * math.cos(item.pitch)
                case AltimeterRange(sensor=0):
                    self._range = item
                case GpsFix(receiver=0):
                    self._reckon(item)
                case AutopilotEstimate():
                    estimate = item
        return self._measure(estimate) if estimate and self._landing else None

    def _plan(self, plan: LandingPlan) -> None:
        self._place = self._fix = None
        if plan.landing_point is not None:
            frame = LocalFrame(plan.landing_point)
            runway = planned_runway(plan, frame, self._autopilot.aim_offset)
            self._place = (frame, runway) if runway else None

    def _reckon(self, fix: GpsFix) -> None:
        if self._place is None:
            return
        last, self._fix, position = self._fix, fix, self._place[0].position(fix.position)[:2]
        if self._landing and last and last.velocity and fix.velocity:
            self._reckoned += np.add(last.velocity, fix.velocity) * (fix.time - last.time) / 2
        else:
            self._reckoned = position
        self._gps_mismatch = math.dist(position, self._reckoned)

    def _measure(self, estimate: AutopilotEstimate) -> Deviations | None:
        if self._place is None:
            return None
        frame, runway = self._place
        along, right = runway.offset(frame.position(estimate.position))
        height = measured = estimate.position.altitude - runway.landing_point.altitude
        if self._range.range is not None and estimate.time - self._range.time < _RANGE_AGE:
            measured = self._range.range * self._tilt
        above = height - (self._autopilot.aim_offset - along) * runway.slope
        above *= measured > self._autopilot.flare_height
        east, north, up = estimate.velocity
        sink = -up - math.hypot(east, north) * runway.slope
        heights, mismatch = (measured, height), abs(measured - height)
        return Deviations(heights, mismatch, self._gps_mismatch, -above, above, abs(right), sink)
