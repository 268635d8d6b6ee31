"""The filter's update from ADS-B reports, any part of which may be missing or wrong."""

import math

import numpy as np

from avionics.arrays import Floats, Ints, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.settings import AdsbSettings
from avionics.traffic.tracking.aircraft_filter import (
    MODELS,
    STEADY,
    TURNING,
    UP,
    VELOCITY,
    Record,
    Records,
    combine,
    mean_of,
    observe,
    predict,
    restart_axis,
    start,
)
from avionics.traffic.tracking.contacts import DISPUTED, EXACT, NO_ALTITUDE, variance_ahead

# A report is position and velocity, NaN where unknown, followed by these.
TIME, ALTITUDE_BIAS, FLAGS = 6, 7, 8

_POSITION, _TIMING, _SPEED, _ALTITUDE, _CLIMB, _TIMEOUT = range(6)
_HORIZONTAL, _VERTICAL = range(2)

_RULED_OUT = 1e-30
_GATE = 6.0  # sigmas
_REJECTIONS_TO_RESTART = 3
_UPWARD = (0.0, 0.0, 1.0)
_SPIKE = 150.0  # m
_HARDEST = 8.0  # m/s²; a harder turn is followed by its positions alone
_LATEST = 10.0  # s by which a position may be mistimed
_STEEPEST_SLIP = 30.0  # m/s; more is a spike, not a wrong climb rate
_SLIP_NOISE, _SLIP_GROWTH = 2.0, 1.5  # sigmas of position; times the slip before
_FAULT_MEMORY, _REPORTS_REMEMBERED = 10.0, 4  # s, or this many reports if that is longer
_DRIFT_NOISE = 3.0  # sigmas of drift that position errors explain
_DRIFT_WEIGHT = 5.0  # a wrong velocity stays wrong, so it counts for more than noise of its size


def adsb_model(settings: AdsbSettings) -> Floats:
    return np.array(
        [
            settings.position_sigma,
            settings.timing_sigma,
            settings.velocity_sigma,
            settings.altitude_sigma,
            settings.climb_sigma,
            settings.timeout,
        ]
    )


@inlined
def _surprising(track: Record, report: Floats, axis: Vector, variance: float) -> bool:
    """Whether not even a hard manoeuvre explains the reported position along a unit vector."""
    residual = 0.0
    for i in range(3):
        if axis[i] != 0:
            residual += axis[i] * (report[i] - track.state[TURNING, i])
    variance += variance_ahead(track.covariance[TURNING], axis, 0.0)
    return residual**2 > _GATE**2 * variance


@inlined
def _admit(track: Record, part: int, surprising: bool) -> bool:
    """Reject a surprise, unless the surprises keep coming: then the track is what is wrong."""
    track.rejections[part] = track.rejections[part] + 1 if surprising else 0
    if track.rejections[part] >= _REJECTIONS_TO_RESTART:
        track.rejections[part] = 0
    return bool(track.rejections[part] == 0)


@inlined
def _slip(track: Record, report: Floats, axis: int, step: float) -> float:
    """The velocity that the positions show since the last report, less the reported one."""
    last = track.last_report
    slip = (report[axis] - last[axis]) / step - (
        report[VELOCITY + axis] + last[VELOCITY + axis]
    ) / 2
    return 0.0 if math.isnan(slip) else float(slip)


@inlined
def _lasting_share(size: float, agreement: float, noise: float) -> float:
    """How much of a slip is not a glitch: it is small, or its product with the last is large."""
    return min(max(noise * size, _SLIP_GROWTH * agreement) / size**2, 1.0) if size > 0 else 1.0


@inlined
def _learn_faults(track: Record, report: Floats, sensor: Floats) -> None:
    """Compare a report with the one before, to learn how far its position and velocity can be off.

    Bad timing and glitches throw positions to and fro. A wrong velocity makes them drift one way.
    """
    step = report[TIME] - track.last_report[TIME]
    if not step > 0:
        return
    kept = math.exp(-step / max(_FAULT_MEMORY, _REPORTS_REMEMBERED * step))
    (ahead_east, ahead_north, _), _, speed = _axes(track, report)
    east, north = _slip(track, report, 0, step), _slip(track, report, 1, step)
    up, size = _slip(track, report, UP, step), math.sqrt(east**2 + north**2)
    if abs(up) > _STEEPEST_SLIP:
        up = 0.0
    agreement = east * track.slip[0] + north * track.slip[1]
    level = _lasting_share(size, agreement, _SLIP_NOISE * sensor[_POSITION] / step)
    vertical = _lasting_share(abs(up), up * track.slip[UP], _SLIP_NOISE * sensor[_ALTITUDE] / step)
    track.drift_time = track.drift_time * kept + step
    for axis, slip in enumerate((east, north, up)):
        lasting = slip * (vertical if axis == UP else level)
        track.slip[axis], track.drift[axis] = slip, track.drift[axis] * kept + lasting * step

    thrown = (1 - level) * step
    if size * thrown > speed * _LATEST:
        thrown = 0.0  # a jump, which is for the gate to reject
    excess = 0.0
    for index, (x, y) in enumerate(((ahead_east, ahead_north), (ahead_north, -ahead_east))):
        _suspect(track, index, (x, y), ((east * x + north * y) * thrown) ** 2 / 2, kept)
        noise = math.sqrt(_position_variances(track, speed, sensor)[index])
        excess = max(excess, abs(track.drift[0] * x + track.drift[1] * y) - _DRIFT_NOISE * noise)
    _doubt(track, _HORIZONTAL, excess, kept)
    _doubt(track, _VERTICAL, abs(track.drift[UP]) - _DRIFT_NOISE * sensor[_ALTITUDE], kept)


@inlined
def _suspect(
    track: Record, index: int, axis: tuple[float, float], variance: float, kept: float
) -> None:
    """New jitter also widens the filter: the glitch may be in the earlier reports."""
    known = track.jitter[index] * kept
    track.jitter[index] = max(known, variance)
    for model in range(MODELS):
        for i in range(UP):
            for j in range(UP):
                track.covariance[model, i, j] += (track.jitter[index] - known) * axis[i] * axis[j]


@inlined
def _doubt(track: Record, part: int, drift: float, kept: float) -> None:
    """New doubt also widens the filter, which has been believing that velocity."""
    known = track.doubt[part] * math.sqrt(kept)
    track.doubt[part] = max(known, drift / max(track.drift_time, 1.0))
    for row in range(VELOCITY + UP * part, VELOCITY + UP + part):
        for model in range(MODELS):
            track.covariance[model, row, row] += track.doubt[part] ** 2 - known**2


@inlined
def _position_variances(track: Record, speed: float, sensor: Floats) -> tuple[float, float]:
    """Reports carry no time of their own, so they are less sure along the track than across it."""
    along = max((speed * sensor[_TIMING]) ** 2, track.jitter[0])
    return sensor[_POSITION] ** 2 + along, sensor[_POSITION] ** 2 + track.jitter[1]


@inlined
def _axes(track: Record, report: Floats) -> tuple[Vector, Vector, float]:
    """Unit vectors along and across the flight, and its speed."""
    east, north = mean_of(track, VELOCITY), mean_of(track, VELOCITY + 1)
    if east == north == 0 and not math.isnan(report[VELOCITY]):
        east, north = report[VELOCITY], report[VELOCITY + 1]
    course = math.atan2(east, north)
    sin, cos = math.sin(course), math.cos(course)
    return (sin, cos, 0.0), (cos, -sin, 0.0), math.sqrt(east**2 + north**2)


@inlined
def _observe_along(
    track: Record, report: Floats, first: int, axis: Vector, variance: float
) -> None:
    """The position or the velocity along a unit vector, if it is reported."""
    row, value = np.zeros(6), 0.0
    for i in range(3):
        if axis[i] != 0:
            row[first + i] = axis[i]
            value += axis[i] * report[first + i]
    if not math.isnan(value):
        observe(track, row, value, variance)


@inlined
def _set_exactly(track: Record, report: Floats) -> None:
    track.state[:] = 0.0
    track.covariance[:] = 0.0
    for model in range(MODELS):
        track.weight[model] = 1.0 if model == STEADY else _RULED_OUT
        for row in range(6):
            track.state[model, row] = report[row]
    track.time = track.seen = track.altitude_seen = report[TIME]
    combine(track, track.fix, track.fix_covariance)


@inlined
def _begin(track: Record, report: Floats, motion: Floats) -> None:
    position = report[:3].copy()
    if math.isnan(position[UP]):
        position[UP] = 0.0
    start(track, report[TIME], position, motion)
    track.altitude_seen = -math.inf


@inlined
def _screen_velocity(track: Record, report: Floats, sensor: Floats) -> None:
    """Blank a velocity that no aircraft could have reached since the last report."""
    last = track.last_report
    east, north = report[VELOCITY] - last[VELOCITY], report[VELOCITY + 1] - last[VELOCITY + 1]
    possible = _HARDEST * (report[TIME] - last[TIME]) + _DRIFT_NOISE * sensor[_SPEED]
    if east**2 + north**2 > possible**2:
        report[VELOCITY] = report[VELOCITY + 1] = math.nan


@inlined
def _screen_altitude(
    track: Record, report: Floats, previous: float, sensor: Floats, motion: Floats
) -> int:
    """Blank the report's altitude if it is a spike, and return the number rejected."""
    if math.isnan(report[UP]):
        return 0
    known = report[TIME] - track.altitude_seen <= sensor[_TIMEOUT]
    surprising = known and _surprising(track, report, _UPWARD, sensor[_ALTITUDE] ** 2)
    if abs(report[UP] - previous) > _SPIKE:
        track.rejections[_VERTICAL] = 0  # only spikes that agree with each other can be right
    if not _admit(track, _VERTICAL, surprising):
        report[UP] = math.nan
        return 1
    if surprising or not known:
        restart_axis(track, UP, report[UP], motion)
    track.altitude_seen = report[TIME]
    return 0


@inlined
def _observe_report(track: Record, report: Floats, sensor: Floats) -> None:
    along, across, speed = _axes(track, report)
    along_variance, across_variance = _position_variances(track, speed, sensor)
    level = sensor[_SPEED] ** 2 + (_DRIFT_WEIGHT * track.doubt[_HORIZONTAL]) ** 2
    vertical = sensor[_CLIMB] ** 2 + (_DRIFT_WEIGHT * track.doubt[_VERTICAL]) ** 2
    for axis, position_variance, velocity_variance in (
        (along, along_variance, level),
        (across, across_variance, level),
        (_UPWARD, sensor[_ALTITUDE] ** 2, vertical),
    ):
        _observe_along(track, report, 0, axis, position_variance)
        _observe_along(track, report, VELOCITY, axis, velocity_variance)
    for i in range(3):
        for j in range(3):
            track.bias[i, j] = along[i] * along[j] * along_variance
            track.bias[i, j] += across[i] * across[j] * across_variance
    track.bias[UP, UP] = report[ALTITUDE_BIAS] ** 2


@inlined
def _jumps(track: Record, report: Floats, sensor: Floats) -> bool:
    along, across, speed = _axes(track, report)
    ahead, aside = _position_variances(track, speed, sensor)
    return _surprising(track, report, along, ahead) or _surprising(track, report, across, aside)


@kernel
def update_all(
    tracks: Records, indices: Ints, reports: Floats, sensor: Floats, motion: Floats
) -> tuple[int, int]:
    """Returns how many positions, and how many altitudes, were rejected."""
    jumps = spikes = 0
    for number in range(len(reports)):
        track, report = tracks[indices[number]], reports[number]
        new, track.flags = track.hits == 0, int(report[FLAGS]) | track.flags & NO_ALTITUDE
        track.hits += 1
        if track.flags & EXACT:
            _set_exactly(track, report)
            continue
        if not new:
            _screen_velocity(track, report, sensor)
            _learn_faults(track, report, sensor)
            predict(track, report[TIME], motion)
        previous_altitude = track.last_report[UP]
        for column in range(TIME + 1):
            track.last_report[column] = report[column]
        jumped = not new and _jumps(track, report, sensor)
        if not _admit(track, _HORIZONTAL, jumped):
            track.flags |= DISPUTED
            jumps += 1
            continue
        if new:
            _begin(track, report, motion)
        for axis in range(UP if jumped else 0):
            restart_axis(track, axis, report[axis], motion)
        spikes += _screen_altitude(track, report, previous_altitude, sensor, motion)
        _observe_report(track, report, sensor)
        track.seen = report[TIME]
        track.flags &= ~NO_ALTITUDE
        if report[TIME] - track.altitude_seen > sensor[_TIMEOUT]:
            track.flags |= NO_ALTITUDE
        if track.rejections[_VERTICAL]:
            track.flags |= DISPUTED
        if math.isnan(report[UP]) and not track.flags & NO_ALTITUDE:
            combine(track, track.fix, np.empty((6, 6)))  # its growing error stays out of the fix
        else:
            combine(track, track.fix, track.fix_covariance)
    return jumps, spikes
