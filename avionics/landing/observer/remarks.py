"""What is unusual about an approach, in a pilot's words."""

import math
from collections.abc import Iterator

from avionics.landing.behaviour import Axis, Behaviour
from avionics.landing.observer.motion import Motion
from avionics.landing.observer.vertical_wind import LASTING
from avionics.landing.situation import ApproachSettings, Situation

_OFF_LIMIT = 0.25  # of the way to a touchdown limit, from which a deviation is worth a remark
_DIVE = 1.7  # times the glide path's sink rate
_BEYOND_GUSTS = 3.0  # times their σ
_STRONG_WIND, _STRONG_GUSTS = 1.0, 0.7  # m/s
_SLOW = 0.85  # of the approach speed
_WEAK = 0.6  # of the profile's thrust
_MOST = 2


def remarks_on(
    settings: ApproachSettings, situation: Situation, motion: Motion, behaviour: Behaviour
) -> tuple[str, ...]:
    """The gravest first. Each can follow the words "a risk from"."""
    remarks = (
        *_of_the_path(settings, situation, motion, behaviour.turbulence.mean),
        *_of_the_air(settings, situation, behaviour),
    )
    return remarks[:_MOST]


def _of_the_path(
    settings: ApproachSettings, situation: Situation, motion: Motion, turbulence: float
) -> Iterator[str]:
    limits, path_sink = settings.landing.limits, situation.slope * motion.speed.mean
    sink, above = -motion.climb.mean, motion.above_path
    if sink > max(_DIVE * path_sink, path_sink + _BEYOND_GUSTS * turbulence):
        yield f"a dive at {sink:.1f} m/s"
    room = _OFF_LIMIT * situation.slope * (limits.short + limits.long) / 2
    if abs(above) > room and motion.flare_height > settings.autopilot.flare_height:
        worsening = math.copysign(1, above) * (path_sink - sink) > path_sink / 4
        trend = (" and sinking" if above < 0 else " and rising") * worsening
        side = "below" if above < 0 else "above"
        yield f"flying {abs(above):.0f} m {side} the glide path{trend}"
    if abs(motion.right) > _OFF_LIMIT * limits.off_centre:
        side = "right" if motion.right > 0 else "left"
        yield f"flying {abs(motion.right):.0f} m {side} of the centre line"


def _of_the_air(
    settings: ApproachSettings, situation: Situation, behaviour: Behaviour
) -> Iterator[str]:
    updraught, air = behaviour.vertical_wind.mean[LASTING], situation.belief.air
    if abs(updraught) > _STRONG_WIND:
        yield f"{'an up' if updraught > 0 else 'a down'}draught of {abs(updraught):.0f} m/s"
    if behaviour.airspeed is not None:
        indicated = behaviour.airspeed.mean * math.sqrt(air.density_ratio)
        speed = behaviour.departures[Axis.SPEED]
        if speed.probability > 0.5 and speed.held.mean < 0:
            yield f"speed decaying through {indicated:.0f} m/s"
        elif indicated < _SLOW * settings.autopilot.approach_speed:
            yield f"an airspeed of only {indicated:.0f} m/s"
    if behaviour.forces.mean[0] < _WEAK:
        yield "weak thrust"
    if behaviour.turbulence.mean > _STRONG_GUSTS:
        yield f"gusts of {behaviour.turbulence.mean:.1f} m/s"
