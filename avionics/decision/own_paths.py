"""What the aircraft could do next, and where each option would take it."""

import math
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.decision.settings import JointSettings
from avionics.geodesy import wrap_angle
from avionics.traffic.guidance.adviser import Alternative
from avionics.traffic.guidance.paths import agility, displacements, legs_of
from avionics.traffic.risk.futures import STEPS
from avionics.traffic.risk.threats import OwnPath, straight_on

CONTINUE, GO_AROUND = "continue", "go around"

_ROLL_OUT = 5.0  # s after touchdown for which traffic still counts against a landing
_LEAST_CLIMB_DOUBT = 0.2  # of a go-around's climb rate
_LEAST_SPEED = 1.0  # m/s


@dataclass(frozen=True, slots=True)
class Final:
    """In the own ship's frame."""

    to_landing_point: Floats  # east and north
    height: float  # above it
    course: float


@dataclass(frozen=True, slots=True)
class DecisionContext:
    velocity: Floats
    altitude: float
    clearance: float  # how far the aircraft can descend; infinite if unknown
    alternatives: tuple[Alternative, ...]
    final: Final | None

    @property
    def advised(self) -> bool:
        """Whether an alert has called for a manoeuvre."""
        return any(alternative.advised for alternative in self.alternatives)


def paths_of(
    settings: JointSettings, context: DecisionContext, horizon: float, *, whole: bool = False
) -> dict[str, OwnPath]:
    """By the name of the option. A landing ends before the horizon, unless `whole`."""
    final = context.final
    if final is None:
        paths = {CONTINUE: straight_on(context.velocity, context.clearance, horizon)}
    else:
        paths = {
            CONTINUE: _landing(settings, context, final, horizon, whole),
            GO_AROUND: _go_around(settings, context, final, horizon),
        }
    for alternative in context.alternatives:
        level_off = alternative.manoeuvre.level_off
        rise = math.nan if level_off is None else level_off - context.altitude
        plan = (alternative.bearing, alternative.manoeuvre.climb_rate, rise)
        paths[alternative.words] = OwnPath(_flown(settings, context, plan, horizon), horizon)
    return paths


def _landing(
    settings: JointSettings, context: DecisionContext, final: Final, horizon: float, whole: bool
) -> OwnPath:
    """Straight down to the aim point, and on along the runway."""
    along = np.array([math.sin(final.course), math.cos(final.course), 0.0])
    to_aim = np.append(final.to_landing_point, -max(final.height, 0.0))
    to_aim += settings.autopilot.aim_offset * along
    to_aim += max(-float(to_aim @ along), 0.0) * along  # once past it, down from here
    speed = max(math.hypot(*context.velocity[:2]), _LEAST_SPEED)
    touchdown = max(math.hypot(*to_aim) / speed, settings.period)
    duration = horizon if whole else min(touchdown + _ROLL_OUT, horizon)
    times = np.linspace(0, duration, STEPS + 1)[:, None]
    rolled = np.clip(times - touchdown, 0.0, _ROLL_OUT) * speed * along
    return OwnPath(np.minimum(times / touchdown, 1.0) * to_aim + rolled, duration)


def _go_around(
    settings: JointSettings, context: DecisionContext, final: Final, horizon: float
) -> OwnPath:
    """The climb lies between the rate that guidance counts on and the autopilot's limit."""
    modest, most = settings.traffic.guidance.climb_rate, settings.autopilot.max_climb
    climb, top = (modest + most) / 2, settings.decision.go_around_height
    rise = math.nan if top is None else top - final.height
    flown = _flown(settings, context, (final.course, climb, rise), horizon)
    return OwnPath(flown, horizon, max(abs(most - modest) / 2, _LEAST_CLIMB_DOUBT * climb))


def _flown(
    settings: JointSettings,
    context: DecisionContext,
    plan: tuple[float, float, float],
    horizon: float,
) -> Floats:
    """`plan` is a bearing, a climb rate and a rise. It takes effect with the next decision."""
    velocity, (bearing, climb, rise) = context.velocity, plan
    turn = wrap_angle(bearing - math.atan2(velocity[0], velocity[1]))
    legs = legs_of(velocity, agility(settings.traffic.guidance), np.array([turn, climb, rise]))
    times = np.linspace(0, horizon, STEPS + 1)
    waited = np.minimum(times, settings.period + settings.autopilot.command_latency)
    flown = waited[:, None] * velocity + displacements(legs, times - waited)
    flown[:, 2] = np.maximum(flown[:, 2], -context.clearance)
    return flown
