"""A made-up approach with perfect sensors, so that a computer can be timed with no simulator."""

import math

import numpy as np

from avionics.assessment import TICK, ProcessorSettings, Snapshot
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    FlightPhase,
    FlightStatus,
    GpsFix,
    Imu,
    Input,
    LandingPlan,
)
from avionics.processor import Processor
from avionics.units import DEGREE, GRAVITY

_SLOPE = math.tan(3 * DEGREE)
_DURATION = 20.0  # s, down to the flare
_SETTLING = 4.0  # s
_READING_TICKS = 10


def rehearsed_snapshots(settings: ProcessorSettings, count: int) -> list[Snapshot]:
    """Spread over the last seconds before the flare. Their beliefs hold the usual rare faults."""
    autopilot, processor = settings.autopilot, Processor(settings)
    frame, speed = LocalFrame(GeoPoint(0.0, 0.0, 0.0)), autopilot.approach_speed
    duration = max(_DURATION, _SETTLING + 2 * settings.period)

    def place(time: float) -> GeoPoint:
        height = autopilot.flare_height + (duration - time) * speed * _SLOPE
        return frame.point(np.array([0.0, autopilot.aim_offset - height / _SLOPE, height]))

    inputs: list[Input] = [LandingPlan(0.0, place(0.0), frame.origin)]
    snapshots = []
    for tick in range(round(duration / TICK)):
        now = tick * TICK
        if tick % _READING_TICKS == 0:
            inputs += _readings(now, place(now), speed)
        snapshot, inputs = processor.step(now, inputs).snapshot, []
        if snapshot and snapshot.landing and now >= _SETTLING:
            snapshots.append(snapshot)
    return snapshots[:: -max(len(snapshots) // count, 1)][:count]


def _readings(now: float, point: GeoPoint, speed: float) -> list[Input]:
    return [
        FlightStatus(now, FlightPhase.LANDING, armed=True, automatic=True),
        Attitude(now, 0.0, 0.0, 0.0),
        Imu(now, (0.0, 0.0, -GRAVITY), (0.0, 0.0, 0.0)),
        GpsFix(now, point, (0.0, speed)),
        AutopilotEstimate(now, point, (0.0, speed, -speed * _SLOPE)),
        AltimeterRange(now, point.altitude),
        AirData(now, speed + 0.01 * math.sin(now)),  # an exact repeat would read as a frozen pitot
    ]
