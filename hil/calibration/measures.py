"""What can be read off the flights directly: speed, aim point and the go-around."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from avionics.landing.situation import ApproachSettings
from hil.calibration.parameters import Values, changed
from hil.calibration.prediction import lowest_height
from hil.calibration.records import GATES, GoAround, Landing
from interfaces.errors import InputError

_ABOVE_FLARE = 1.5  # flare heights, from which the path is still straight
_BAND = 15.0  # m of the path above that, in which speed and aim are measured
_SHARE_PRIOR = 2.0  # (m/s)² of headwind variation that the starting share is worth
_SAME_AIRCRAFT = 1.35  # the most that the approach speed may differ by, as a ratio
_RECOVERY_MARGIN = 2.0
_SAMPLES = 256


def approach_speed(settings: ApproachSettings, landings: Sequence[Landing]) -> Values:
    """A line through airspeed against headwind. Nothing for an aircraft with no airspeed sensor."""
    autopilot, points = settings.autopilot, []
    for landing in landings:
        speeds = np.asarray(landing.path.airspeed)[_straight(settings, landing)]
        if np.isfinite(speeds).any():
            situation = landing.gates[min(landing.gates, key=lambda gate: abs(gate - GATES[1]))]
            tailwind = (situation.rotation @ situation.belief.air.wind)[0]
            points.append((max(-tailwind, 0), np.nanmean(speeds)))
    if len(points) < 3:
        return {}
    headwind, speed = np.array(points).T
    varied = headwind - headwind.mean()
    share = varied @ speed + _SHARE_PRIOR * autopilot.headwind_share
    share = float(np.clip(share / (varied @ varied + _SHARE_PRIOR), 0, 1))
    calm = speed - share * headwind
    if not 1 / _SAME_AIRCRAFT < calm.mean() / autopilot.approach_speed < _SAME_AIRCRAFT:
        raise InputError(
            f"these approaches were flown at {calm.mean():.1f} m/s, but the profile's aircraft "
            f"flies them at {autopilot.approach_speed:.1f} m/s; start from a --profile whose "
            "[aircraft] and approach_speed describe this one"
        )
    return {
        "autopilot.approach_speed": float(calm.mean()),
        "autopilot.approach_speed_sigma": float(calm.std(ddof=2)),
        "autopilot.headwind_share": share,
    }


def aim(settings: ApproachSettings, landings: Sequence[Landing]) -> Values:
    """Where the path flown before the flare would have met the ground, and how that varies."""
    aims = []
    for landing in landings:
        straight = _straight(settings, landing)
        if not straight.any():
            continue
        along = np.asarray(landing.path.along)[straight].mean()
        height = np.asarray(landing.path.height)[straight].mean()
        slope = landing.slope
        if landing.fix and height < landing.fix[1] * 0.8:
            slope = (landing.fix[1] - height) / (landing.fix[0] + along)
        aims.append(along + height / slope)
    if len(aims) < 3:
        return {}
    return {
        "autopilot.aim_offset": float(np.median(aims)),
        "autopilot.aim_sigma": max(float(np.std(aims, ddof=1)), settings.autopilot.aim_sigma),
    }


def _straight(settings: ApproachSettings, landing: Landing) -> NDArray[np.bool_]:
    above = np.asarray(landing.path.height) - _ABOVE_FLARE * settings.autopilot.flare_height
    return np.asarray((above > 0) & (above < _BAND))


def go_around(settings: ApproachSettings, go_arounds: Sequence[GoAround]) -> Values:
    """The slowest climb seen. Latency and recovery time are raised if need be, never lowered.

    A log does not show the link's delay or a pilot's, which `command_latency` also stands for.
    """
    if not go_arounds:
        return {}
    autopilot = settings.autopilot
    slowest = max(each.recovery for each in go_arounds)
    values = {
        "autopilot.max_climb": min(each.climb for each in go_arounds),
        "autopilot.recovery_time": max(autopilot.recovery_time, _RECOVERY_MARGIN * slowest),
    }
    model = changed(settings, values)
    late = [(lowest_height(model, each, _SAMPLES) - each.lowest) / each.sink for each in go_arounds]
    doubt = np.std(late, ddof=1) / math.sqrt(len(late)) if len(late) > 1 else 0.0
    latency = autopilot.command_latency + max(float(np.mean(late) + doubt), 0.0)
    return values | {"autopilot.command_latency": latency}
