"""What the monitors and the filter banks make of each sensor."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from avionics.navigation import faults
from avionics.navigation.air_data.estimator import AirEstimator
from avionics.navigation.kalman.bank import Bank
from avionics.navigation.kalman.monitor import WINDOW, Monitor
from avionics.navigation.kalman.verdict import DIAGNOSED
from avionics.navigation.report import SensorReport, SensorStatus
from avionics.navigation.sensors.altimeter import AltimeterStream
from avionics.navigation.solution import Solution

_TIME_TO_DIAGNOSE = WINDOW + 3.0  # s
_PATIENCE = 0.5  # of `fault_duration`, for which an exclusion lasts before the filter is suspected
_RESET_SHARE, _RESET_INTERVAL = 0.9, 5.0  # of the weight, and s
UNNAMED, NOT_MEASURED = "unnamed", "airspeed not measured"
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


def review(solution: Solution, altimeters: Mapping[int, AltimeterStream], now: float) -> None:
    """Bring every verdict up to date."""
    for sensor in watched(solution, altimeters):
        verdict, suspected, fault = sensor.monitor.verdict, sensor.monitor.faults, None
        if verdict.stands(sensor.bank.probability_of(suspected)):
            weights, held = sensor.bank.gaussians.weights, sensor.bank.gaussians.faults
            blamed = int(held[(weights * (held & suspected != 0)).argmax()])
            # A velocity that goes along with a drift has no fault of its own to name.
            fault = faults.describe(blamed & suspected, sensor.quantity) or UNNAMED
        verdict.update(now, fault)
    upright = solution.vertical
    off_plan = upright.plan_altitude is not None and solution.elevation.stands(
        float(upright.gaussians.weights @ upright.off_plan())
    )
    solution.elevation.update(now, faults.WRONG_ELEVATION if off_plan else None)
    lost = solution.thrust.stands(solution.air.thrust_loss_probability)
    solution.thrust.update(now, "thrust lost" if lost else None)


def readmit(solution: Solution, now: float) -> bool:
    """Suspect the filter of an exclusion that has lasted, and say whether it was reset.

    The excluding account keeps a share of its weight, so the belief and the protection levels
    still cover it. An approach is never interrupted.
    """
    level, upright = solution.horizontal, solution.vertical
    if solution.landing_point is not None or now - solution.last_reset[0] < _RESET_INTERVAL:
        return False
    began = now - _PATIENCE * solution.settings.fault_duration
    if level.gps.verdict.since < began and level.reset_to_gps(_RESET_SHARE):
        solution.last_reset = now, "GPS position"
    elif upright.gps.verdict.since < began and (
        upright.reset_to_gps(_RESET_SHARE) or upright.rezero(faults.GPS, _RESET_SHARE)
    ):
        solution.last_reset = now, "GPS altitude"
    elif upright.barometer.verdict.since < began and upright.rezero(faults.BAROMETER, _RESET_SHARE):
        solution.last_reset = now, "barometer"
    return solution.last_reset[0] == now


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
    elif monitor.verdict.fault:
        status = SensorStatus.EXCLUDED
        fault = None if monitor.verdict.fault == UNNAMED else monitor.verdict.fault
    elif stream is not None and stream.is_flickering(now):
        status, fault = SensorStatus.EXCLUDED, f"{sensor.name} flickering"
    elif stream is not None and stream.is_blind(now):
        status, fault = SensorStatus.EXCLUDED, f"{sensor.name} sees no ground"
    elif now - monitor.newest > stale_after:
        status = SensorStatus.STANDBY
    elif monitor.is_suspect:
        status = SensorStatus.SUSPECT
    return SensorReport(
        status, fault, probability, monitor.mean_square, monitor.statistic / monitor.threshold
    )


def diagnose_pitot(air: AirEstimator, now: float, stale_after: float) -> SensorReport | None:
    """None for an aircraft that has never sent air data."""
    silent = now - air.pitot_heard > stale_after
    if silent and air.is_fresh(now) and not air.pitot_fault:
        return SensorReport(SensorStatus.SILENT, NOT_MEASURED, 0.0, 0.0, 0.0)
    if air.pitot_heard == -math.inf:
        return None
    if air.pitot is None:
        status = SensorStatus.SILENT if silent else SensorStatus.STANDBY
        return SensorReport(status, None, 0.0, 0.0, 0.0)
    monitor, status = air.pitot.bank.pitot, SensorStatus.OK
    if air.pitot_fault:
        status = SensorStatus.EXCLUDED
    elif silent:
        status = SensorStatus.SILENT
    elif monitor.is_suspect:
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
