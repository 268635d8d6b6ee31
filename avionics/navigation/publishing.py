"""The navigation report, from the state of the filters."""

import math
from collections.abc import Mapping

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.navigation import diagnosis
from avionics.navigation.altimeter import AltimeterStream
from avionics.navigation.faults import WRONG_ELEVATION
from avionics.navigation.hypotheses import projected
from avionics.navigation.mixtures import protection_level
from avionics.navigation.motion import MotionBank, Reading
from avionics.navigation.report import NavigationReport
from avionics.navigation.solution import Solution, rotate

_LIKELY = 0.5


def _protected(bank: MotionBank, *readings: Reading) -> tuple[Floats, float]:
    """The mean of one or two quantities over all hypotheses, and its protection level."""
    rows, offsets, noise = zip(*readings, strict=True)
    outlook = projected(bank, np.array([rows]), np.array([offsets]), np.array(noise))
    mean = outlook.weights @ outlook.means
    return mean, protection_level(outlook, mean, bank.settings.integrity_risk)


def _autopilot_error(solution: Solution, now: float, position: Floats) -> Vector | None:
    heard = solution.vertical.climb.newest
    estimate = solution.autopilot_position(now)
    if estimate is None or now - heard > solution.settings.stale_after:
        return None
    east, north, up = (estimate - position).tolist()
    return (*rotate(east, north, solution.convergence), up)


def full_report(
    solution: Solution,
    altimeters: Mapping[int, AltimeterStream],
    now: float,
    unavailable: str | None,
) -> NavigationReport:
    level, upright = solution.horizontal, solution.vertical
    mean, covariance = solution.estimate(now)
    place, horizontal = _protected(level, level.position_at(now, 0), level.position_at(now, 1))
    altitude, vertical = _protected(upright, upright.position_at(now))
    position = np.concatenate([place, altitude])
    point = solution.frame.point(position)
    height = height_protection = None
    if upright.plan_altitude is not None:
        heights, height_protection = _protected(upright, upright.height_at(now))
        height = float(heights[0])

    sensors = {
        sensor.name.lower().replace(" ", "_"): report
        for sensor in diagnosis.watched(solution, altimeters)
        if (report := diagnosis.diagnose(sensor, now, solution.settings.stale_after))
    }
    if pitot := diagnosis.diagnose_pitot(solution.air, now, solution.settings.stale_after):
        sensors["pitot"] = pitot
    faults = [report.fault for report in sensors.values() if report.fault]
    if height is not None and upright.gaussians.weights @ upright.off_plan() >= _LIKELY:
        faults.append(WRONG_ELEVATION)
    air = solution.air.air(now, point.altitude)
    if air.thrust_loss_probability >= _LIKELY:
        faults.append("thrust lost")
    has_wind = air.airspeed is not None or air.pitot_fault is not None
    return NavigationReport(
        time=now,
        unavailable=unavailable,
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
        autopilot_error=_autopilot_error(solution, now, position),
        faults=tuple(faults),
        sensors=sensors,
        wind=(float(air.wind[0]), float(air.wind[1])) if has_wind else None,
        turbulence=air.turbulence if has_wind else None,
        shear=air.shear if has_wind else None,
        thrust_loss_probability=None if air.throttle is None else air.thrust_loss_probability,
    )
