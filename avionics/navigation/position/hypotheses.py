"""The two filter banks, as hypotheses about the aircraft relative to its landing point."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.navigation import faults
from avionics.navigation.belief import Hypothesis, State
from avionics.navigation.kalman.bank import Bank
from avionics.navigation.kalman.gaussians import Gaussians, allocate
from avionics.navigation.kalman.mixtures import condense, joined, project
from avionics.navigation.position import horizontal
from avionics.navigation.position import vertical_model as model
from avionics.navigation.position.horizontal import HorizontalBank
from avionics.navigation.position.vertical import VerticalBank

_HORIZON = 15.0  # s for which a drift is followed, to judge how much it matters
_MOST_HORIZONTAL, _MOST_VERTICAL = 4, 6
_UNLIKELY = 0.003
_AUTOPILOT_JITTER = 0.01  # m, the resolution of its estimate
_UNSEEN_AUTOPILOT_SIGMA = 0.15  # m

_HORIZONTAL = [
    State.EAST,
    State.NORTH,
    State.VELOCITY_EAST,
    State.VELOCITY_NORTH,
    State.AUTOPILOT_ERROR_EAST,
    State.AUTOPILOT_ERROR_NORTH,
    State.AUTOPILOT_DRIFT_EAST,
    State.AUTOPILOT_DRIFT_NORTH,
]
_VERTICAL = [
    State.HEIGHT,
    State.VELOCITY_UP,
    State.AUTOPILOT_ERROR_HEIGHT,
    State.AUTOPILOT_DRIFT_HEIGHT,
    State.ALTIMETER_ERROR,
    State.ALTIMETER_DRIFT,
]
_PLACES = np.array(_HORIZONTAL + _VERTICAL, np.int64)


def _watched(states: list[State], drifts: dict[State, State]) -> Floats:
    """Each state, and each error as it will be at the horizon."""
    rows = np.eye(len(states))
    for error, drift in drifts.items():
        rows[states.index(drift), states.index(error)] = 1.0
        rows[states.index(drift), states.index(drift)] = _HORIZON
    return rows


_WATCHED_HORIZONTAL = _watched(
    _HORIZONTAL,
    {
        State.AUTOPILOT_ERROR_EAST: State.AUTOPILOT_DRIFT_EAST,
        State.AUTOPILOT_ERROR_NORTH: State.AUTOPILOT_DRIFT_NORTH,
    },
)
_WATCHED_VERTICAL = _watched(
    _VERTICAL,
    {
        State.AUTOPILOT_ERROR_HEIGHT: State.AUTOPILOT_DRIFT_HEIGHT,
        State.ALTIMETER_ERROR: State.ALTIMETER_DRIFT,
    },
)


class Steering(NamedTuple):
    """What the autopilot steers on."""

    position: Floats | None  # its estimate now, in the filters' frame; None if it never sent one
    altimeter: int | None
    tilt: float  # the cosine of the altimeter's beam from the vertical


def projected(
    bank: Bank, rows: Floats, offsets: Floats, noise: Floats, switch: int = 0
) -> Gaussians:
    target = allocate(len(bank.gaussians.weights), len(noise))
    project(bank.gaussians, rows, offsets, noise, switch, target)
    return target


def horizontal_marginal(
    bank: HorizontalBank, now: float, steering: Steering, origin: Floats, convergence: float
) -> Gaussians:
    """In true east and north from `origin`, where the frame's north is `convergence` off."""
    autopilot = bank.settings.autopilot
    rows, offsets, noise = np.zeros((4, 2, bank.size)), np.zeros((4, 2)), np.zeros((4, 2))
    for axis in range(2):
        rows[0, axis], offsets[0, axis], noise[0, axis] = bank.position_at(now, axis)
        rows[1, axis], offsets[1, axis], noise[1, axis] = bank.velocity_at(now, axis)
        if steering.position is None:
            rows[2, axis], noise[2, axis] = (
                bank.autopilot_error(axis),
                autopilot.horizontal_noise**2,
            )
        else:
            rows[2, axis] = -rows[0, axis]
            offsets[2, axis] = steering.position[axis] - offsets[0, axis]
            noise[2, axis] = noise[0, axis] + _AUTOPILOT_JITTER**2 + bank.timing_variance(axis)
        rows[3, axis, horizontal.AUTOPILOT_DRIFT + axis] = 1.0
    noise[3] = autopilot.horizontal_drift_sigma**2
    offsets[0] -= origin[:2]
    sine, cosine = math.sin(convergence), math.cos(convergence)
    turn = np.array([[cosine, sine], [-sine, cosine]])
    rows, offsets = (turn @ rows).reshape(1, 8, -1), (offsets @ turn.T).reshape(1, 8)
    return projected(bank, rows, offsets, noise.ravel())


def vertical_marginal(bank: VerticalBank, now: float, steering: Steering) -> Gaussians:
    assert bank.plan_altitude is not None
    height, climb, error, drift, altimeter_error, altimeter_drift = range(len(_VERTICAL))
    rows, offsets, noise = np.zeros((2, 6, bank.size)), np.zeros((2, 6)), np.zeros(6)
    rows[:, height], offsets[:, height], noise[height] = bank.height_at(now)
    rows[:, climb], offsets[:, climb], noise[climb] = bank.velocity_at(now)
    if steering.position is None:
        rows[:, error], noise[error] = bank.autopilot_error(), _UNSEEN_AUTOPILOT_SIGMA**2
        rows[:, error, model.GROUND] = 1.0
    else:
        rows[:, error] = -rows[:, height]
        offsets[:, error] = steering.position[2] - bank.plan_altitude - offsets[:, height]
        noise[error] = noise[height] + _AUTOPILOT_JITTER**2 + bank.timing_variance()
    rows[:, drift, model.AUTOPILOT_DRIFT] = 1.0
    noise[drift] = bank.settings.autopilot.vertical_drift_sigma**2
    stuck = 0
    if steering.altimeter is not None:
        stuck = faults.STUCK[steering.altimeter]
        reading = model.ALTIMETER_ERROR[steering.altimeter]
        rate = model.ALTIMETER_DRIFT[steering.altimeter]
        rows[0, altimeter_error, reading], rows[0, altimeter_error, rate] = 1.0, now - bank.time
        rows[0, altimeter_drift, rate] = 1.0
        clearance = bank.clearance_at(now)
        rows[1, altimeter_error], offsets[1, altimeter_error] = -clearance.row, -clearance.offset
        rows[1, altimeter_error, reading] = steering.tilt
    marginal = projected(bank, rows, offsets, noise, stuck)
    marginal.faults[bank.off_plan()] |= faults.OFF_PLAN
    return marginal


def _ranked(weights: list[float]) -> list[int]:
    used = itertools.compress(range(len(weights)), weights)
    return sorted(used, key=weights.__getitem__, reverse=True)


def _pairings(level: Gaussians, upright: Gaussians) -> dict[tuple[int, int], float]:
    """The banks are independent. An unlikely pair of faults counts as the rarer one alone.

    So the rarer keeps all of its probability, and the other all but a hundredth at most.
    """
    first, second = level.weights.tolist(), upright.weights.tolist()
    across, down = _ranked(first), _ranked(second)
    pairings = {(h, v): first[h] * second[v] for h in across for v in down}
    for h, v in itertools.product(across[1:], down[1:]):
        if min(first[h], second[v]) < _UNLIKELY:
            alone = (h, down[0]) if first[h] < second[v] else (across[0], v)
            pairings[alone] += pairings.pop((h, v))
    return pairings


def combine(
    level: Gaussians, upright: Gaussians, altimeter: int | None, negligible: float
) -> tuple[Hypothesis, ...]:
    """A short list of hypotheses over `State`. Uses up the two marginals."""
    stuck = 0 if altimeter is None else faults.STUCK[altimeter]
    condense(level, _WATCHED_HORIZONTAL, 0, negligible / 2, _MOST_HORIZONTAL)
    condense(upright, _WATCHED_VERTICAL, stuck, negligible / 2, _MOST_VERTICAL)
    pairings = _pairings(level, upright)
    total = sum(pairings.values())
    hypotheses = []
    for (h, v), probability in sorted(pairings.items(), key=lambda item: -item[1]):
        across, down = level.faults.item(h), upright.faults.item(v)
        names = (faults.describe(across, "position"), faults.describe(down, "altitude"))
        name = " and ".join(filter(None, names)) or None
        mean, covariance = joined(level, h, upright, v, _PLACES)
        hypotheses.append(
            Hypothesis(name, probability / total, mean, covariance, bool(down & stuck))
        )
    return tuple(hypotheses)
