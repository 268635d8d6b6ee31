"""What can be read off the flights directly: speed, aim point and the go-around."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from avionics.arrays import Floats
from hil.calibration.evidence import Evidence
from hil.calibration.parameters import Values, changed
from hil.calibration.prediction import lowest_height
from hil.calibration.records import GATES, GoAround, Landing
from interfaces.profiles import Profile

_ABOVE_FLARE = 1.5  # flare heights, from which the path is still straight
_BAND = 15.0  # m of the path above that, in which speed and aim are measured
_SHARE_PRIOR = 2.0  # (m/s)² of headwind variation that the starting share is worth
_UNMEASURED = 0.25  # landings that a speed or an aim is worth, since it may be far out
_RECOVERY_MARGIN = 2.0
_SAMPLES = 256


def approach_speed(settings: Profile, landings: Sequence[Landing]) -> Values:
    """A line through airspeed against headwind. Nothing for an aircraft with no airspeed sensor."""
    autopilot, points = settings.autopilot, []
    for landing in landings:
        speeds = np.asarray(landing.path.airspeed)[_straight(settings, landing)]
        if np.isfinite(speeds).any():
            situation = landing.gates[min(landing.gates, key=lambda gate: abs(gate - GATES[1]))]
            tailwind = (situation.rotation @ situation.belief.air.wind)[0]
            points.append((max(-tailwind, 0), np.nanmean(speeds)))
    if not points:
        return {}
    evidence = Evidence(settings.calibration.landings, len(points))
    headwind, speed = np.array(points).T
    varied, weight = headwind - headwind.mean(), _SHARE_PRIOR / evidence.narrowing**2
    share = (varied @ speed + weight * autopilot.headwind_share) / (varied @ varied + weight)
    share = float(np.clip(share, 0, 1))
    calm = speed - share * headwind
    mean = evidence.mean(autopilot.approach_speed, float(calm.mean()), _UNMEASURED)
    return {
        "autopilot.approach_speed": mean,
        "autopilot.approach_speed_sigma": _sigma(
            evidence, autopilot.approach_speed_sigma, calm - mean
        ),
        "autopilot.headwind_share": share,
    }


def aim(settings: Profile, landings: Sequence[Landing]) -> Values:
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
    if not aims:
        return {}
    evidence, autopilot = Evidence(settings.calibration.landings, len(aims)), settings.autopilot
    offset = evidence.mean(autopilot.aim_offset, float(np.median(aims)), _UNMEASURED)
    sigma = _sigma(evidence, autopilot.aim_sigma, np.array(aims) - offset)
    return {"autopilot.aim_offset": offset, "autopilot.aim_sigma": sigma}


def _sigma(evidence: Evidence, prior: float, misses: Floats) -> float:
    return math.sqrt(evidence.variance(prior**2, float(np.mean(misses**2))))


def _straight(settings: Profile, landing: Landing) -> NDArray[np.bool_]:
    above = np.asarray(landing.path.height) - _ABOVE_FLARE * settings.autopilot.flare_height
    return np.asarray((above > 0) & (above < _BAND))


def go_around(settings: Profile, go_arounds: Sequence[GoAround]) -> Values:
    """The slowest climb seen. Latency and recovery time are raised if need be, never lowered.

    A log does not show the link's delay or a pilot's, which `command_latency` also stands for.
    """
    if not go_arounds:
        return {}
    autopilot = settings.autopilot
    slowest = max(each.recovery for each in go_arounds)
    earlier = [autopilot.max_climb] if settings.calibration.go_arounds else []
    values = {
        "autopilot.max_climb": min([*earlier, *(each.climb for each in go_arounds)]),
        "autopilot.recovery_time": max(autopilot.recovery_time, _RECOVERY_MARGIN * slowest),
    }
    model = changed(settings, values)
    late = [(lowest_height(model, each, _SAMPLES) - each.lowest) / each.sink for each in go_arounds]
    doubt = np.std(late, ddof=1) / math.sqrt(len(late)) if len(late) > 1 else 0.0
    latency = autopilot.command_latency + max(float(np.mean(late) + doubt), 0.0)
    return values | {"autopilot.command_latency": latency}
