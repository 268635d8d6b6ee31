"""The last few seconds of the own ship, for measurements that arrive late."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from avionics.arrays import Floats, are_finite
from avionics.navigation.belief import OwnShip

_MEMORY = 3.0  # s
_LONGEST_STEP = 2.0  # s; across a longer gap the velocity says too little about the path
_ATTITUDE_REACH = 0.5  # s that an attitude may be carried by its rates
_DATUM_SMOOTHING = 10.0  # s
_CLIMB_SMOOTHING = 5.0  # s
_GUST = 0.5  # m/s; a larger change of the climb rate is a manoeuvre, and is followed at once
_SUNK = 10.0  # m; further below the ground than this, the height is of some other ground


@dataclass(frozen=True, slots=True)
class Moment:
    own: OwnShip
    reckoned: Floats


class OwnShipHistory:
    """Keeps a dead-reckoned position beside the estimated one.

    Radar tracks live in the dead-reckoned frame, so that a correction to the own position does
    not look like a manoeuvre by every intruder at once.
    """

    def __init__(self) -> None:
        self._moments: deque[Moment] = deque()
        self._climb = self._climb_scatter = 0.0
        self.pressure_offset: float | None = None  # altitude minus pressure altitude

    @property
    def latest(self) -> Moment | None:
        return self._moments[-1] if self._moments else None

    def add(self, own: OwnShip) -> None:
        last = self.latest
        step = own.time - last.own.time if last else 0.0
        if last is None:
            reckoned = own.position
        elif 0 <= step <= _LONGEST_STEP:
            axes = (last.reckoned.tolist(), last.own.velocity.tolist(), own.velocity.tolist())
            reckoned = np.array([x + (u + v) * (step / 2) for x, u, v in zip(*axes, strict=True)])
        else:
            left_at = own.frame.position(last.own.frame.point(last.own.position))
            reckoned = last.reckoned + own.position - left_at
        if last and (last.own.frame is not own.frame or step <= 0):
            self._moments.clear()
        self._moments.append(Moment(own, reckoned))
        while self._moments[0].own.time < own.time - _MEMORY:
            self._moments.popleft()
        self._follow_datum(own, step)
        self._follow_climb(own.velocity.item(2), step if 0 < step <= _LONGEST_STEP else math.inf)

    def steadied(self, own: OwnShip) -> OwnShip:
        """With the climb rate that it is holding: a gust must not be extrapolated for a minute."""
        velocity, covariance = own.velocity.copy(), own.covariance.copy()
        velocity[2] = self._climb
        covariance[5, 5] += self._climb_scatter
        return replace(own, velocity=velocity, covariance=covariance)

    def _follow_climb(self, climb: float, step: float) -> None:
        kept = math.exp(-step / _CLIMB_SMOOTHING)
        lag = min(max(kept * (self._climb - climb), -_GUST), _GUST)
        self._climb = climb + lag
        self._climb_scatter = kept * self._climb_scatter + (1 - kept) * lag**2

    def _follow_datum(self, own: OwnShip, step: float) -> None:
        if own.pressure_altitude is None:
            return  # the weather changes slowly, so the last offset is still the best one
        offset = own.position.item(2) - own.pressure_altitude
        if self.pressure_offset is None:
            self.pressure_offset = offset
        gain = -math.expm1(-max(step, 0.0) / _DATUM_SMOOTHING)
        self.pressure_offset += gain * (offset - self.pressure_offset)

    def recent(self) -> Iterator[OwnShip]:
        return (moment.own for moment in reversed(self._moments))

    def nearest(self, time: float) -> Moment | None:
        """The moment closest to `time`, if it is close enough and has an attitude."""
        best, best_gap = None, _ATTITUDE_REACH
        for moment in reversed(self._moments):
            gap = abs(moment.own.time - time)
            if gap <= best_gap and moment.own.attitude is not None:
                best, best_gap = moment, gap
            if moment.own.time <= time - best_gap:
                break
        return best


def clearance(own: OwnShip) -> float:
    """How far the own ship can descend before the ground stops it; infinite if unknown."""
    return math.inf if own.height is None or own.height < -_SUNK else max(float(own.height), 0.0)


def is_finite(own: OwnShip) -> bool:
    return are_finite(own.position, own.velocity, own.covariance)


def frame_change(before: OwnShip, after: OwnShip) -> tuple[Floats, Floats]:
    """The rotation and shift that carry positions near the own ship into the later frame."""
    point = before.frame.point(before.position)
    angle = after.frame.convergence(point) - before.frame.convergence(point)
    cos, sin = math.cos(angle), math.sin(angle)
    rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    return rotation, after.frame.position(point) - rotation @ before.position
