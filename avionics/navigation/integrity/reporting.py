"""The navigation report, from the state of the filters."""

import math
from collections.abc import Mapping

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.navigation.integrity import diagnosis
from avionics.navigation.integrity.receivers import Receivers
from avionics.navigation.kalman.mixtures import protection_level
from avionics.navigation.position import vertical_model
from avionics.navigation.position.hypotheses import projected
from avionics.navigation.position.kinematics import MotionBank, Reading
from avionics.navigation.report import NavigationReport, SensorReport
from avionics.navigation.sensors.altimeter import AltimeterStream
from avionics.navigation.solution import Solution, rotate

_ANNOUNCED = 10.0  # s for which a reset is listed among the faults


def _protected(bank: MotionBank, *readings: Reading) -> tuple[Floats, float]:
    """The mean of one or two quantities over all hypotheses, and its protection level."""
    rows, offsets, noise = zip(*readings, strict=True)
    context = projected(bank, np.array([rows]), np.array([offsets]), np.array(noise))
    mean = context.weights @ context.means
    return mean, protection_level(context, mean, bank.settings.integrity_risk)


def _autopilot_error(solution: Solution, now: float, position: Floats) -> Vector | None:
    heard = solution.vertical.climb.newest
    estimate = solution.autopilot_position(now)
    if estimate is None or now - heard > solution.settings.stale_after:
        return None
    east, north, up = (estimate - position).tolist()
    return (*rotate(east, north, solution.convergence), up)


def _sensors(
    solution: Solution, altimeters: Mapping[int, AltimeterStream], receivers: Receivers, now: float
) -> dict[str, SensorReport]:
    stale_after = solution.settings.stale_after
    reports = [
        *(
            (s.name, diagnosis.diagnose(s, now, stale_after))
            for s in diagnosis.watched(solution, altimeters)
        ),
        *receivers.reports(now),
        ("pitot", diagnosis.diagnose_pitot(solution.air, now, stale_after)),
    ]
    return {name.lower().replace(" ", "_"): report for name, report in reports if report}


def _faults(solution: Solution, sensors: Mapping[str, SensorReport], now: float) -> tuple[str, ...]:
    """An aircraft with no pitot is not faulty."""
    names = [report.fault for report in sensors.values() if report.fault != diagnosis.NOT_MEASURED]
    names += [solution.elevation.fault, solution.thrust.fault]
    reset_at, sensor = solution.last_reset
    if now - reset_at < _ANNOUNCED:
        names.append(f"navigation reset to the {sensor}")
    return tuple(filter(None, names))


def full_report(
    solution: Solution,
    altimeters: Mapping[int, AltimeterStream],
    receivers: Receivers,
    now: float,
    unavailable: str | None,
) -> NavigationReport:
    level, upright = solution.horizontal, solution.vertical
    mean, covariance = solution.estimate(now)
    place, horizontal = _protected(level, level.position_at(now, 0), level.position_at(now, 1))
    above_sea = upright.position_at(now)
    above_sea.row[vertical_model.DATUM] = 1.0
    altitude, vertical = _protected(upright, above_sea)
    point = solution.frame.point(np.concatenate([place, altitude]))
    height = height_protection = None
    if upright.plan_altitude is not None:
        heights, height_protection = _protected(upright, upright.height_at(now))
        height = float(heights[0])

    sensors = _sensors(solution, altimeters, receivers, now)
    air = solution.air.air(now, point.altitude)
    has_wind = air.airspeed is not None or solution.air.has_wind(now)
    vague = not unavailable and max(horizontal, vertical) > solution.settings.useful_protection
    solution.vagueness.update(now, "position too uncertain" if vague else None)
    return NavigationReport(
        time=now,
        unavailable=unavailable or solution.vagueness.fault,
        latitude_deg=point.latitude_deg,
        longitude_deg=point.longitude_deg,
        altitude=point.altitude,
        velocity=solution.true_velocity(mean),
        horizontal_sigma=math.sqrt(max(covariance[0, 0], covariance[1, 1])),
        vertical_sigma=math.sqrt(covariance[2, 2]),
        horizontal_protection=horizontal,
        vertical_protection=vertical,
        height=height,
        height_protection=height_protection,
        autopilot_error=_autopilot_error(solution, now, mean[:3]),
        faults=_faults(solution, sensors, now),
        sensors=sensors,
        wind=(float(air.wind[0]), float(air.wind[1])) if has_wind else None,
        turbulence=air.turbulence if has_wind else None,
        shear=air.shear if has_wind else None,
        thrust_loss_probability=None if air.throttle is None else air.thrust_loss_probability,
    )
