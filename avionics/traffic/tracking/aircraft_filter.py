"""One aircraft's filter: three interacting Kalman filters over position, velocity, acceleration.

They describe steady flight, a constant acceleration without a turn (Jamoom 7.1), and a turn.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avionics.arrays import Bools, Floats
from avionics.compiled import inlined, kernel
from avionics.traffic.settings import IntruderSettings

STEADY, ACCELERATING, TURNING = range(3)
MODELS = 3
STATES = 9
UP, VELOCITY, ACCELERATION = 2, 3, 6

UNKNOWN_POSITION = 1e4  # m; a prior too wide to matter
_CAUTION = 4.0  # times its probability that a manoeuvre counts in the stated error
_STRAIGHT_ON = 0.8  # the share of manoeuvres that end in steady flight, not in another
_LEAST_WEIGHT = 1e-30  # keeps a model that is ruled out from dividing by zero

Records = NDArray[np.void]
Record = Any  # one element of `Records`; kernels read its fields as attributes

TRACK = np.dtype(
    [
        ("id", "i8"),  # 0 while tentative
        ("icao", "i8"),
        ("alerter", "i8"),
        ("category", "i8"),
        ("threat", "?"),  # it is kept, however long it has been silent
        ("time", "f8"),  # of the estimate
        ("seen", "f8"),  # of the last measurement used
        ("fix", "f8", (6,)),  # position and velocity, as that measurement left them
        ("fix_covariance", "f8", (6, 6)),
        ("state", "f8", (MODELS, STATES)),
        ("covariance", "f8", (MODELS, STATES, STATES)),
        ("weight", "f8", (MODELS,)),
        ("bias", "f8", (3, 3)),  # covariance of the position errors that filtering cannot remove
        ("flags", "i8"),
        # Radar only.
        ("hits", "i8"),
        ("misses", "i8"),  # in a row
        ("unseen", "f8"),  # seconds in view since the last hit
        ("association_risk", "f8", (2,)),  # in this period of memory, and the one before
        ("hidden_risk", "f8"),  # that it is fed by two aircraft which no scan has yet shown at once
        # ADS-B only.
        ("altitude_seen", "f8"),
        ("rejections", "i8", (2,)),  # in a row: of the position, and of the altitude
        ("last_report", "f8", (7,)),  # position, velocity and time
        ("drift", "f8", (3,)),  # of the reported positions from the reported velocities
        ("drift_time", "f8"),
        ("slip", "f8", (3,)),  # the same over the last report alone, as a velocity
        ("jitter", "f8", (2,)),  # variance that glitches have shown: along the track, and across
        ("doubt", "f8", (2,)),  # of the reported velocity: horizontal, and vertical
    ],
    align=True,
)

# Elements of the array that describes the models.
_SPEED, _CLIMB, _WANDER, _ONSET, _ENDING, _GENTLE, _HARD, _PULL = range(8)


def motion_model(settings: IntruderSettings) -> Floats:
    return np.array(
        [
            settings.speed_sigma,
            settings.climb_sigma,
            settings.wander,
            settings.manoeuvre_rate,
            1 / settings.manoeuvre_duration,
            settings.acceleration_sigma,
            settings.turn_acceleration_sigma,
            settings.vertical_acceleration_sigma,
        ]
    )


@inlined
def _acceleration_variance(motion: Floats, model: int, axis: int) -> float:
    if model == STEADY:
        return 0.0
    sigma = motion[_GENTLE] if model == ACCELERATING else motion[_HARD]
    return float(motion[_PULL] if axis == UP else sigma) ** 2


@inlined
def restart_axis(track: Record, axis: int, position: float, motion: Floats) -> None:
    """Forget all that is known along one axis."""
    for model in range(MODELS):
        state, covariance = track.state[model], track.covariance[model]
        for row in range(axis, STATES, 3):
            state[row] = 0.0
            for column in range(STATES):
                covariance[row, column] = covariance[column, row] = 0.0
        state[axis] = position
        covariance[axis, axis] = UNKNOWN_POSITION**2
        speed = motion[_CLIMB] if axis == UP else motion[_SPEED]
        covariance[VELOCITY + axis, VELOCITY + axis] = speed**2
        row = ACCELERATION + axis
        covariance[row, row] = _acceleration_variance(motion, model, axis)


@kernel
def start(track: Record, time: float, position: Floats, motion: Floats) -> None:
    for axis in range(3):
        restart_axis(track, axis, position[axis], motion)
    manoeuvring = motion[_ONSET] / (motion[_ONSET] + motion[_ENDING])
    track.weight[STEADY] = 1 - manoeuvring
    track.weight[ACCELERATING] = track.weight[TURNING] = max(manoeuvring / 2, _LEAST_WEIGHT)
    track.time = track.seen = time


@inlined
def _switch_probability(source: int, target: int, onset: float, ending: float) -> float:
    if source == STEADY:
        return 1 - onset if target == STEADY else max(onset / 2, _LEAST_WEIGHT)
    if source == target:
        return 1 - ending
    return ending * (_STRAIGHT_ON if target == STEADY else 1 - _STRAIGHT_ON)


@inlined
def _mix(track: Record, step: float, motion: Floats) -> None:
    """Let the aircraft change model. A new manoeuvre draws its acceleration afresh."""
    onset, ending = -math.expm1(-motion[_ONSET] * step), -math.expm1(-motion[_ENDING] * step)
    states, covariances, weights = track.state.copy(), track.covariance.copy(), track.weight.copy()
    shares, offset = np.empty(MODELS), np.empty(STATES)
    for target in range(MODELS):
        total = 0.0
        for source in range(MODELS):
            shares[source] = weights[source] * _switch_probability(source, target, onset, ending)
            total += shares[source]
        track.weight[target] = total
        state, covariance = track.state[target], track.covariance[target]
        state[:] = 0.0
        covariance[:] = 0.0
        for source in range(MODELS):
            shares[source] /= total
            for row in range(STATES if source == target else ACCELERATION):
                state[row] += shares[source] * states[source, row]
        for source in range(MODELS):
            share, kept = shares[source], STATES if source == target else ACCELERATION
            for row in range(STATES):
                offset[row] = (states[source, row] if row < kept else 0.0) - state[row]
            for row in range(STATES):
                for column in range(STATES):
                    inherited = covariances[source, row, column] if max(row, column) < kept else 0.0
                    covariance[row, column] += share * (inherited + offset[row] * offset[column])
            for row in range(kept, STATES):
                covariance[row, row] += share * _acceleration_variance(motion, target, row % 3)


@inlined
def _propagate(state: Floats, covariance: Floats, step: float) -> None:
    """Jamoom Eq 7.2, applied to rows and then to columns."""
    half = step**2 / 2
    for p in range(3):
        v, a = VELOCITY + p, ACCELERATION + p
        state[p] += step * state[v] + half * state[a]
        state[v] += step * state[a]
        for other in range(STATES):
            covariance[p, other] += step * covariance[v, other] + half * covariance[a, other]
            covariance[v, other] += step * covariance[a, other]
        for other in range(STATES):
            covariance[other, p] += step * covariance[other, v] + half * covariance[other, a]
            covariance[other, v] += step * covariance[other, a]


@inlined
def _add_noise(covariance: Floats, axis: int, step: float, wander: float, jerk: float) -> None:
    """White acceleration and white jerk, of the given spectral densities."""
    p, v, a = axis, VELOCITY + axis, ACCELERATION + axis
    covariance[p, p] += wander * step**3 / 3 + jerk * step**5 / 20
    covariance[v, v] += wander * step + jerk * step**3 / 3
    covariance[a, a] += jerk * step
    covariance[p, v] += wander * step**2 / 2 + jerk * step**4 / 8
    covariance[p, a] += jerk * step**3 / 6
    covariance[v, a] += jerk * step**2 / 2
    covariance[v, p], covariance[a, p] = covariance[p, v], covariance[p, a]
    covariance[a, v] = covariance[v, a]


@kernel
def predict(track: Record, time: float, motion: Floats) -> None:
    step = time - track.time
    if step <= 0:
        return
    _mix(track, step, motion)
    for model in range(MODELS):
        _propagate(track.state[model], track.covariance[model], step)
        for axis in range(3):
            jerk = _acceleration_variance(motion, model, axis) * motion[_ENDING]
            _add_noise(track.covariance[model], axis, step, motion[_WANDER] ** 2, jerk)
    track.time = time


@kernel
def observe(track: Record, row: Floats, value: float, variance: float) -> None:
    """Take in a measurement of `row` · (position, velocity), and reweigh the models by it."""
    cross, log_weights = np.empty(STATES), np.empty(MODELS)
    best = -math.inf
    for model in range(MODELS):
        state, covariance = track.state[model], track.covariance[model]
        residual, spread = value, variance
        for i in range(STATES):
            cross[i] = 0.0
            for j in range(ACCELERATION):
                cross[i] += covariance[i, j] * row[j]
        for i in range(ACCELERATION):
            residual -= row[i] * state[i]
            spread += row[i] * cross[i]
        for i in range(STATES):
            gain = cross[i] / spread
            state[i] += gain * residual
            for j in range(i + 1):
                covariance[i, j] = covariance[j, i] = covariance[i, j] - gain * cross[j]
        log_weights[model] = (
            math.log(track.weight[model] / math.sqrt(spread)) - residual**2 / spread / 2
        )
        best = max(best, log_weights[model])
    total = 0.0
    for model in range(MODELS):
        track.weight[model] = max(math.exp(log_weights[model] - best), _LEAST_WEIGHT)
        total += track.weight[model]
    for model in range(MODELS):
        track.weight[model] /= total


@inlined
def mean_of(track: Record, row: int) -> float:
    total = 0.0
    for model in range(MODELS):
        total += track.weight[model] * track.state[model, row]
    return total


@inlined
def combine(track: Record, state: Floats, covariance: Floats) -> None:
    """The mean and covariance of position and velocity, the models' disagreement included.

    The plain mixture is right on average, but too sure of the aircraft that has just begun to
    manoeuvre, which is the one that matters.
    """
    turning = min(_CAUTION * track.weight[TURNING], 1.0)
    accelerating = min(_CAUTION * track.weight[ACCELERATING], 1 - turning)
    weights = (1 - turning - accelerating, accelerating, turning)
    for row in range(ACCELERATION):
        state[row] = mean_of(track, row)
    for row in range(ACCELERATION):
        for column in range(ACCELERATION):
            total = 0.0
            for model in range(MODELS):
                own = track.state[model]
                apart = (own[row] - state[row]) * (own[column] - state[column])
                total += weights[model] * (track.covariance[model, row, column] + apart)
            covariance[row, column] = total


@inlined
def factor(matrix: Floats) -> None:
    """Overwrite the lower triangle with its Cholesky factor."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = math.sqrt(rest) if i == j else rest / matrix[j, j]


@inlined
def whiten(root: Floats, residual: Floats, size: int) -> float:
    """Scale the first `size` elements by a Cholesky factor, and return their squared length."""
    total = 0.0
    for i in range(size):
        for j in range(i):
            residual[i] -= root[i, j] * residual[j]
        residual[i] /= root[i, i]
        total += residual[i] ** 2
    return total


@kernel
def _fresh(tracks: Records, oldest: float) -> tuple[Bools, int]:
    fresh, count = np.empty(len(tracks), np.bool), 0
    for index in range(len(tracks)):
        track = tracks[index]
        fresh[index] = (track.seen >= oldest or track.threat) and math.isfinite(mean_of(track, 0))
        count += fresh[index]
    return fresh, count


def without_stale(tracks: Records, oldest: float) -> Records:
    """The threats, and the tracks measured since `oldest`. One whose filter has failed is lost."""
    fresh, count = _fresh(tracks, float(oldest))
    return tracks if count == len(tracks) else tracks[fresh]


def move_frame(tracks: Records, rotation: Floats, shift: Floats) -> None:
    """Express the tracks in a frame where a position p becomes `rotation` p + `shift`."""
    whole, moving = np.kron(np.eye(3), rotation), np.kron(np.eye(2), rotation)
    tracks["state"] = tracks["state"] @ whole.T
    tracks["state"][..., :3] += shift
    tracks["covariance"] = whole @ tracks["covariance"] @ whole.T
    tracks["fix"] = tracks["fix"] @ moving.T
    tracks["fix"][:, :3] += shift
    tracks["fix_covariance"] = moving @ tracks["fix_covariance"] @ moving.T
    tracks["last_report"] = np.nan
