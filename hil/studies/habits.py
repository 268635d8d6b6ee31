"""Fits the habits of `avionics.traffic.behaviour.habits` to tracks from an encounter model."""

import numpy as np
from scipy.optimize import least_squares

from avionics.arrays import Floats
from avionics.traffic.behaviour.habits import LAYER_TOPS
from avionics.traffic.behaviour.manoeuvres import NORMALS, departures
from avionics.units import DEGREE, FOOT
from hil.sim.encounter_model import EncounterModel

HEIGHTS = (np.append(0, LAYER_TOPS) + np.append(LAYER_TOPS, 5000 * FOOT)) / 2  # one in each layer

_TIMES = np.array([15, 30, 45, 60])  # s
_STEADY_QUANTILES = (0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
_BUSY_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_FUTURES = 10_000
_FIRST_GUESS, _LEAST, _MOST = (30, 100, 2), (1, 1, 0.1), (300, 3000, 30)


def fit_habits(model: EncounterModel, height: float, tracks: int, seed: int) -> Floats:
    """One row of `avionics.traffic.behaviour.habits.FITTED`."""
    random, seconds = np.random.default_rng(seed), _TIMES[-1]
    flown = np.array([model.track(random, height, seconds + 1) for _ in range(tracks)])
    speeds, courses, climbs = flown.transpose(2, 1, 0)
    normals = random.standard_normal((_FUTURES, NORMALS))
    # A steady change of speed that has taken the aircraft as far ahead.
    speed_sigma = 2 * np.sqrt(np.mean((speeds - speeds[0]).mean(axis=0) ** 2))
    turning, climbing = _fit(np.diff(courses, axis=0) / DEGREE, normals), _fit(climbs, normals)
    return np.concatenate([turning, climbing, [speed_sigma]])


def _fit(rates: Floats, normals: Floats) -> Floats:
    """The habit that matches the quantiles of how far tracks depart from steady flight.

    `rates` has a row a second. Tracks that begin in a manoeuvre are matched apart from the others.
    """
    changes, busy = rates.cumsum(axis=0)[_TIMES - 1], rates[0] != 0
    typical = float(np.abs(rates[0, busy]).mean())
    wanted = _quantiles(changes[:, ~busy], changes[:, busy] / rates[0, busy] * typical)

    def misfit(logs: Floats) -> Floats:
        habit, times = np.exp(logs), _TIMES.astype(float)
        steady = departures(normals, habit, 0.0, 0.0, times)
        return _quantiles(steady, departures(normals, habit, typical, 1.0, times)) - wanted

    start, bounds = np.log(_FIRST_GUESS), (np.log(_LEAST), np.log(_MOST))
    habit: Floats = np.exp(least_squares(misfit, start, bounds=bounds, diff_step=0.02, ftol=1e-3).x)
    return habit


def _quantiles(steady: Floats, busy: Floats) -> Floats:
    """As square roots, so that neither the small nor the large departures decide alone."""
    values = np.append(
        np.quantile(np.abs(steady), _STEADY_QUANTILES, axis=1),
        np.quantile(busy, _BUSY_QUANTILES, axis=1),
    )
    roots: Floats = values / np.sqrt(np.abs(values) + 1)
    return roots
