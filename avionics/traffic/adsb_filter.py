"""The filter's update from ADS-B reports, any part of which may be missing or wrong."""

import math

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import inlined, kernel
from avionics.traffic.motion import (
    MODELS,
    STEADY,
    TURNING,
    UP,
    VELOCITY,
    Record,
    Records,
    mean_of,
    observe,
    predict,
    restart_axis,
    start,
)
from avionics.traffic.picture import DISPUTED, EXACT, NO_ALTITUDE
from avionics.traffic.settings import AdsbSettings

# A report is position and velocity, NaN where unknown, followed by these.
TIME, ALTITUDE_BIAS, FLAGS = 6, 7, 8

_POSITION, _TIMING, _SPEED, _ALTITUDE, _CLIMB, _TIMEOUT = range(6)
_HORIZONTAL, _VERTICAL = range(2)

_RULED_OUT = 1e-30
_GATE = 6.0  # sigmas
_REJECTIONS_TO_RESTART = 3
_DRIFT_MEMORY = 10.0  # s
_DRIFT_NOISE = 3.0  # sigmas of drift that position errors explain
_DRIFT_WEIGHT = 3.0  # a wrong velocity stays wrong, so it counts for more than noise of its size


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
def _row(first: int, east: float, north: float, up: float) -> Floats:
    row = np.zeros(6)
    row[first], row[first + 1], row[first + 2] = east, north, up
    return row


@inlined
def _surprising(track: Record, report: Floats, axis: int, variance: float) -> bool:
    """Whether not even a hard manoeuvre explains the reported position."""
    residual = report[axis] - track.state[TURNING, axis]
    return bool(residual**2 > _GATE**2 * (track.covariance[TURNING, axis, axis] + variance))


@inlined
def _admit(track: Record, part: int, surprising: bool) -> bool:
    """Reject a surprise, unless the surprises keep coming: then the track is what is wrong."""
    track.rejections[part] = track.rejections[part] + 1 if surprising else 0
    if track.rejections[part] >= _REJECTIONS_TO_RESTART:
        track.rejections[part] = 0
    return bool(track.rejections[part] == 0)


@inlined
def _follow_drift(track: Record, report: Floats) -> None:
    """Sum, with a fading memory, how far the positions move from where the velocities point."""
    step, last = report[TIME] - track.seen, track.last_report
    kept = math.exp(-step / _DRIFT_MEMORY)
    track.drift_time = track.drift_time * kept + step
    for axis in range(3):
        flown = (report[VELOCITY + axis] + last[VELOCITY + axis]) * step / 2
        residual = report[axis] - last[axis] - flown
        track.drift[axis] = track.drift[axis] * kept + (0.0 if math.isnan(residual) else residual)
    for column in range(6):
        last[column] = report[column]


@inlined
def _observe_axis(
    track: Record, report: Floats, axis: tuple[float, float, float], sigmas: tuple[float, float]
) -> None:
    """Position and, if it is known, velocity along a unit vector."""
    position = velocity = drift = 0.0
    for i in range(3):
        if axis[i] != 0:
            position += axis[i] * report[i]
            velocity += axis[i] * report[VELOCITY + i]
            drift += axis[i] * track.drift[i]
    if not math.isnan(position):
        observe(track, _row(0, *axis), position, sigmas[0] ** 2)
    if not math.isnan(velocity):
        unexplained = max(abs(drift) - _DRIFT_NOISE * sigmas[0], 0.0)
        doubt = _DRIFT_WEIGHT * unexplained / max(track.drift_time, 1.0)
        observe(track, _row(VELOCITY, *axis), velocity, sigmas[1] ** 2 + doubt**2)


@inlined
def _set_exactly(track: Record, report: Floats) -> None:
    track.state[:] = 0.0
    track.covariance[:] = 0.0
    for model in range(MODELS):
        track.weight[model] = 1.0 if model == STEADY else _RULED_OUT
        for row in range(6):
            track.state[model, row] = report[row]
    track.time = track.seen = track.altitude_seen = report[TIME]


@inlined
def _restart(track: Record, report: Floats, motion: Floats) -> None:
    position = report[:3].copy()
    if math.isnan(position[UP]):
        position[UP] = 0.0
    start(track, report[TIME], position, motion)
    track.altitude_seen = -math.inf
    track.last_report[:] = math.nan
    track.drift[:] = 0.0
    track.drift_time = 0.0


@inlined
def _screen_altitude(track: Record, report: Floats, sensor: Floats, motion: Floats) -> int:
    """Blank the report's altitude if it is a spike, and return the number rejected."""
    if math.isnan(report[UP]):
        return 0
    known = report[TIME] - track.altitude_seen <= sensor[_TIMEOUT]
    surprising = known and _surprising(track, report, UP, sensor[_ALTITUDE] ** 2)
    if not _admit(track, _VERTICAL, surprising):
        report[UP] = math.nan
        return 1
    if surprising or not known:
        restart_axis(track, UP, report[UP], motion)
        track.last_report[UP], track.drift[UP] = math.nan, 0.0
    track.altitude_seen = report[TIME]
    return 0


@inlined
def _observe_report(track: Record, report: Floats, sensor: Floats) -> None:
    """Reports carry no time of their own, so they are less sure along the track than across it."""
    east, north = mean_of(track, VELOCITY), mean_of(track, VELOCITY + 1)
    if track.drift_time == 0 and not math.isnan(report[VELOCITY]):
        east, north = report[VELOCITY], report[VELOCITY + 1]
    course, speed = math.atan2(east, north), math.sqrt(east**2 + north**2)
    sin, cos = math.sin(course), math.cos(course)
    along = math.sqrt(sensor[_POSITION] ** 2 + (speed * sensor[_TIMING]) ** 2)
    axes = ((sin, cos, 0.0), (cos, -sin, 0.0), (0.0, 0.0, 1.0))
    position_sigmas = (along, sensor[_POSITION], sensor[_ALTITUDE])
    velocity_sigmas = (sensor[_SPEED], sensor[_SPEED], sensor[_CLIMB])
    for index in range(3):
        sigmas = (position_sigmas[index], velocity_sigmas[index])
        _observe_axis(track, report, axes[index], sigmas)
    for i in range(3):
        for j in range(3):
            lag = mean_of(track, VELOCITY + i) * mean_of(track, VELOCITY + j) * sensor[_TIMING] ** 2
            track.bias[i, j] = lag
        track.bias[i, i] += (report[ALTITUDE_BIAS] if i == UP else sensor[_POSITION]) ** 2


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
        surprising = False
        if not new:
            predict(track, report[TIME], motion)
            speed_squared = mean_of(track, VELOCITY) ** 2 + mean_of(track, VELOCITY + 1) ** 2
            variance = sensor[_POSITION] ** 2 + speed_squared * sensor[_TIMING] ** 2
            for axis in range(UP):
                surprising |= _surprising(track, report, axis, variance)
        if not _admit(track, _HORIZONTAL, surprising):
            track.flags |= DISPUTED
            jumps += 1
            continue
        if new or surprising:
            _restart(track, report, motion)
        spikes += _screen_altitude(track, report, sensor, motion)
        _follow_drift(track, report)
        _observe_report(track, report, sensor)
        track.seen = report[TIME]
        track.flags &= ~NO_ALTITUDE
        if report[TIME] - track.altitude_seen > sensor[_TIMEOUT]:
            track.flags |= NO_ALTITUDE
        if track.rejections[_VERTICAL]:
            track.flags |= DISPUTED
    return jumps, spikes
