"""What the radar measures, linearised (Jamoom A.2), and the filter's update from it."""

import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.tracking.aircraft_filter import (
    UP,
    VELOCITY,
    Record,
    combine,
    mean_of,
    observe,
    start,
)

RANGE, AZIMUTH, ELEVATION, RANGE_RATE = range(4)
EARTH_RADIUS = 6.371e6
_NEAREST = 1.0  # m; keeps the angles of a track at the antenna finite

# Rows of a pose: the body axes, then the motion of the antenna.
_FORWARD, _RIGHT, _DOWN, _POSITION, _VELOCITY = range(5)


@kernel
def pose_of(
    position: Floats, velocity: Floats, attitude: Vector, rates: Vector, lead: float
) -> Floats:
    """The antenna's axes and motion, `lead` seconds after the given state."""
    sin_roll, cos_roll = math.sin(attitude[0]), math.cos(attitude[0])
    sin_pitch, cos_pitch = math.sin(attitude[1]), math.cos(attitude[1])
    sin_heading, cos_heading = math.sin(attitude[2]), math.cos(attitude[2])
    nose = (sin_heading * cos_pitch, cos_heading * cos_pitch, sin_pitch)
    wing = (cos_heading, -sin_heading, 0.0)
    belly = (sin_heading * sin_pitch, cos_heading * sin_pitch, -cos_pitch)
    p, q, r = rates[0] * lead, rates[1] * lead, rates[2] * lead
    pose = np.empty((5, 3))
    for axis in range(3):
        forward = nose[axis]
        right = cos_roll * wing[axis] + sin_roll * belly[axis]
        down = cos_roll * belly[axis] - sin_roll * wing[axis]
        pose[_FORWARD, axis] = forward + r * right - q * down
        pose[_RIGHT, axis] = right + p * down - r * forward
        pose[_DOWN, axis] = down + q * forward - p * right
        pose[_POSITION, axis] = position[axis] + velocity[axis] * lead
        pose[_VELOCITY, axis] = velocity[axis]
    return pose


@inlined
def _from_body(pose: Floats, forward: float, right: float, down: float, axis: int) -> float:
    return float(
        forward * pose[_FORWARD, axis] + right * pose[_RIGHT, axis] + down * pose[_DOWN, axis]
    )


@inlined
def _curvature(east: float, north: float) -> float:
    """How far the Earth drops away below the level of the antenna."""
    return (east**2 + north**2) / (2 * EARTH_RADIUS)


@inlined
def _locate(pose: Floats, detection: Floats, position: Floats) -> None:
    level = detection[RANGE] * math.cos(detection[ELEVATION])
    forward, right = level * math.cos(detection[AZIMUTH]), level * math.sin(detection[AZIMUTH])
    down = -detection[RANGE] * math.sin(detection[ELEVATION])
    for axis in range(3):
        position[axis] = _from_body(pose, forward, right, down, axis)
    position[UP] += _curvature(position[0], position[1])
    for axis in range(3):
        position[axis] += pose[_POSITION, axis]


@kernel
def linearise(state: Floats, pose: Floats, expected: Floats, jacobian: Floats) -> None:
    """The measurement of `state`, and its derivative by position and velocity (4 × 6)."""
    east, north = state[0] - pose[_POSITION, 0], state[1] - pose[_POSITION, 1]
    offset = (east, north, state[UP] - pose[_POSITION, UP] - _curvature(east, north))
    forward = right = down = opening = 0.0
    for axis in range(3):
        forward += offset[axis] * pose[_FORWARD, axis]
        right += offset[axis] * pose[_RIGHT, axis]
        down += offset[axis] * pose[_DOWN, axis]
        opening += offset[axis] * (state[VELOCITY + axis] - pose[_VELOCITY, axis])
    level = max(math.sqrt(forward**2 + right**2), _NEAREST)
    distance = math.sqrt(level**2 + down**2)
    expected[RANGE], expected[RANGE_RATE] = distance, opening / distance
    expected[AZIMUTH], expected[ELEVATION] = math.atan2(right, forward), math.atan2(-down, level)
    jacobian[:] = 0.0
    tilt = down / level
    for axis in range(3):
        sight = offset[axis] / distance
        across = state[VELOCITY + axis] - pose[_VELOCITY, axis] - expected[RANGE_RATE] * sight
        jacobian[RANGE, axis] = jacobian[RANGE_RATE, VELOCITY + axis] = sight
        jacobian[AZIMUTH, axis] = _from_body(pose, -right, forward, 0.0, axis) / level**2
        rising = _from_body(pose, forward * tilt, right * tilt, -level, axis)
        jacobian[ELEVATION, axis] = rising / distance**2
        jacobian[RANGE_RATE, axis] = across / distance


@inlined
def bending_variances(
    distance: float, angle_variance: float, covariance: Floats
) -> tuple[float, float]:
    """Second-order errors of range and range rate, when the direction is uncertain."""
    speed_variance = covariance[3, 3] + covariance[4, 4] + covariance[5, 5]
    return (distance * angle_variance) ** 2, speed_variance * angle_variance


@kernel
def update(track: Record, detection: Floats, pose: Floats, noise: Floats) -> None:
    """An extended Kalman update, linearised at the detection: a new track knows no better."""
    about, expected, jacobian = np.empty(6), np.empty(4), np.empty((4, 6))
    _locate(pose, detection, about)
    for axis in range(VELOCITY, 6):
        about[axis] = mean_of(track, axis)
    linearise(about, pose, expected, jacobian)
    likeliest = track.covariance[track.weight.argmax()]
    bending = bending_variances(detection[RANGE], noise[AZIMUTH] + noise[ELEVATION], likeliest)
    for row in range(3 if math.isnan(detection[RANGE_RATE]) else 4):
        value, variance = 0.0, noise[row]
        for column in range(6):
            value += jacobian[row, column] * about[column]
        if row == RANGE:
            variance += bending[0]
        elif row == RANGE_RATE:
            value += detection[row] - expected[row]
            variance += bending[1]
        observe(track, jacobian[row], value, variance)
    track.seen, track.unseen, track.misses = track.time, 0.0, 0
    track.hits += 1
    combine(track, track.fix, track.fix_covariance)


@kernel
def initiate(
    tracks: Record, time: float, detections: Floats, pose: Floats, noise: Floats, motion: Floats
) -> None:
    position = np.empty(3)
    for index in range(len(tracks)):
        _locate(pose, detections[index], position)
        start(tracks[index], time, position, motion)
        update(tracks[index], detections[index], pose, noise)
