"""What the monitors and the filter banks make of each sensor."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from avionics.navigation import faults
from avionics.navigation.air import AirEstimator
from avionics.navigation.altimeter import AltimeterStream
from avionics.navigation.bank import Bank
from avionics.navigation.monitor import DIAGNOSED, WINDOW, Monitor
from avionics.navigation.report import SensorReport, SensorStatus
from avionics.navigation.solution import Solution

_TIME_TO_DIAGNOSE = WINDOW + 3.0  # s
_ALTIMETER_NAMES = ("altimeter", "second altimeter")


class Watched(NamedTuple):
    name: str
    quantity: str
    bank: Bank
    monitor: Monitor
    stream: AltimeterStream | None = None


def watched(solution: Solution, altimeters: Mapping[int, AltimeterStream]) -> Iterator[Watched]:
    level, upright = solution.horizontal, solution.vertical
    yield Watched("GPS position", "position", level, level.gps)
    yield Watched("GPS velocity", "position", level, level.gps_velocity)
    yield Watched("GPS altitude", "altitude", upright, upright.gps)
    yield Watched("barometer", "altitude", upright, upright.barometer)
    yield Watched("autopilot position", "position", level, level.autopilot)
    yield Watched("autopilot altitude", "altitude", upright, upright.autopilot)
    for sensor, stream in altimeters.items():
        yield Watched(_ALTIMETER_NAMES[sensor], "", upright, upright.altimeters[sensor], stream)


def is_unexplained(sensor: Watched, now: float) -> bool:
    """Whether a monitor has long been in alarm, and no fault in the bank accounts for it."""
    since, newest = sensor.monitor.unexplained_since, sensor.monitor.newest
    return since is not None and newest - since > _TIME_TO_DIAGNOSE and now - newest < WINDOW


def diagnose(sensor: Watched, now: float, stale_after: float) -> SensorReport | None:
    """None for a sensor that was never heard."""
    monitor, stream, bank = sensor.monitor, sensor.stream, sensor.bank
    heard = monitor.newest if stream is None else stream.last_heard
    if heard == -math.inf:
        return None
    probability = bank.probability_of(monitor.faults)
    status, fault = SensorStatus.OK, None
    if now - heard > stale_after:
        status = SensorStatus.SILENT
    elif probability >= DIAGNOSED:
        weights, held = bank.gaussians.weights, bank.gaussians.faults
        blamed = int(held[(weights * (held & monitor.faults != 0)).argmax()])
        status = SensorStatus.EXCLUDED
        fault = faults.describe(blamed & monitor.faults, sensor.quantity)
    elif stream is not None and stream.is_flickering(now):
        status, fault = SensorStatus.EXCLUDED, f"{sensor.name} flickering"
    elif stream is not None and stream.is_blind(now):
        status, fault = SensorStatus.EXCLUDED, f"{sensor.name} sees no ground"
    elif now - monitor.newest > stale_after:
        status = SensorStatus.STANDBY
    elif monitor.alarm:
        status = SensorStatus.SUSPECT
    return SensorReport(
        status, fault, probability, monitor.mean_square, monitor.statistic / monitor.threshold
    )


def diagnose_pitot(air: AirEstimator, now: float, stale_after: float) -> SensorReport | None:
    """None for an aircraft that has never reported an airspeed."""
    if air.pitot_heard == -math.inf:
        return None
    silent = now - air.pitot_heard > stale_after
    if air.pitot is None:
        status = SensorStatus.SILENT if silent else SensorStatus.STANDBY
        return SensorReport(status, None, 0.0, 0.0, 0.0)
    monitor, status = air.pitot.bank.pitot, SensorStatus.OK
    if air.pitot_fault:
        status = SensorStatus.EXCLUDED
    elif silent:
        status = SensorStatus.SILENT
    elif monitor.alarm:
        status = SensorStatus.SUSPECT
    ratio = monitor.statistic / monitor.threshold
    return SensorReport(status, air.pitot_fault, air.pitot.probability, monitor.mean_square, ratio)


def autopilot_altimeter(
    solution: Solution, altimeters: Mapping[int, AltimeterStream], now: float
) -> int | None:
    """The first altimeter that gives the autopilot readings to steer on, good or bad."""
    for sensor, stream in sorted(altimeters.items()):
        if now - stream.last_heard > solution.settings.stale_after:
            continue
        misleading = solution.vertical.probability_of(faults.ALTIMETER[sensor]) >= DIAGNOSED
        if misleading or not (stream.is_flickering(now) or stream.is_blind(now)):
            return sensor
    return None
