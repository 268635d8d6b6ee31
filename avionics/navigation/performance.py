"""Thrust and drag as the flight shows them, from the energy gained at each throttle and speed.

The specific force along the path is T·(u − c·u·(1 − u)) − D·(s·p + (1 − s)·n²/p), for a throttle u,
a load factor n, and a dynamic pressure p over that of the approach. T is the full thrust and D the
drag on the approach; c bends the throttle's curve, and s is the parasite share of the drag.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.navigation.settings import ThrustSettings
from avionics.units import GRAVITY

LOG_THRUST, LOG_DRAG, CURVE, PARASITE = range(4)

_USUAL_SHAPE = (0.4, 0.65)  # c and s
_PRIOR_SIGMAS = np.array([1.5, 1.5, 0.4, 0.2])  # so wide that T and D owe nothing to the profile
_LEAST, _MOST = np.array([-5, -5, -0.2, 0.1]), np.array([5, 5, 1.2, 1])
_LONGEST_STEP = 0.5
_THROTTLE_STEP, _SPEED_STEP = 0.2, 0.15  # the size of a cell; the second is of the logarithm
_MEMORY = 60  # samples of one cell
_MISFIT, _MISFIT_SHARE = 0.08, 0.02  # of a cell, however long it is flown: m/s², and of the thrust
# How far the final may differ, as logarithms: a tired battery; flaps and wheels.
_LANDING_SIGMAS = np.array([0.1, 0.25])
_LAUNCH_TIME, _ROLL_TIME, _CLEAR_HEIGHT = 2.0, 15.0, 3.0  # s, s and m
_NO_PITOT_SIGMA = 0.3  # of both logarithms together, where the airspeed is only estimated
_CREDIBLE = 2.0  # sigmas by which a profile may miss before it is doubted the more


class Ratios(NamedTuple):
    """The logarithms of full thrust and of drag, each over a profile's figure."""

    mean: Floats
    covariance: Floats

    def with_prior(self, sigmas: Floats) -> "Ratios":
        """Weighed against the profile, which has those doubts unless the flight belies them."""
        belied = (self.mean / _CREDIBLE) ** 2 - np.diag(self.covariance)
        prior = np.diag(np.maximum(sigmas**2, belied))
        gain = prior @ np.linalg.inv(prior + self.covariance)
        return Ratios(gain @ self.mean, prior - gain @ prior)


@dataclass(frozen=True, slots=True, eq=False)
class Performance:
    """What the flight has shown so far. Speeds are indicated."""

    state: Floats
    covariance: Floats
    approach_speed: float  # at which the drag is D
    cruise_speed: float  # the mean of those flown

    def over(self, thrust: float, drag: float, speed: float) -> Ratios:
        """Against figures for the landing configuration. `drag` is in level flight at `speed`."""
        pressure, parasite = (speed / self.approach_speed) ** 2, self.state[PARASITE]
        polar = parasite * pressure + (1 - parasite) / pressure
        rows = np.eye(2, len(self.state))
        rows[LOG_DRAG, PARASITE] = (pressure - 1 / pressure) / polar
        mean = self.state[:CURVE] - np.log([thrust, drag / polar])
        return Ratios(mean, rows @ self.covariance @ rows.T + np.diag(_LANDING_SIGMAS**2))


class TakeOff:
    """Says when a launcher or the runway no longer acts on the aircraft."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None  # when it had flying speed, and how high

    def is_over(self, time: float, altitude: float, *, on_the_wing: bool) -> bool:
        self._start = (self._start or (time, altitude)) if on_the_wing else None
        if self._start is None:
            return False
        elapsed, climbed = time - self._start[0], altitude - self._start[1]
        return elapsed > (_LAUNCH_TIME if climbed > _CLEAR_HEIGHT else _ROLL_TIME)


class PerformanceFit:
    """Least squares on the mean of each cell of throttle and speed.

    A long cruise thus counts for no more than the climb before it, and the gusts that the throttle
    answers cannot pass for its effect.
    """

    def __init__(self, engine: ThrustSettings) -> None:
        self.performance: Performance | None = None
        self.has_pitot = False
        self._approach_speed = engine.approach_speed
        figures = np.log([engine.full_thrust, GRAVITY / engine.glide_ratio])
        self._state = self._prior = np.append(figures, _USUAL_SHAPE)
        self._counts: dict[tuple[int, int], int] = {}
        self._means: dict[tuple[int, int], Floats] = {}  # the four terms, and three of the sample

    def add(
        self, push: float, variance: float, throttle: float, airspeed: float, load_factor: float
    ) -> Performance:
        """Take the specific force along the path over some half a second."""
        pressure = (airspeed / self._approach_speed) ** 2
        terms = (throttle, -throttle * (1 - throttle), -pressure, -(load_factor**2) / pressure)
        cell = round(throttle / _THROTTLE_STEP), round(math.log(airspeed) / _SPEED_STEP)
        count = self._counts[cell] = min(self._counts.get(cell, 0) + 1, _MEMORY)
        mean = self._means.setdefault(cell, np.zeros(len(terms) + 3))
        mean += (np.array([*terms, push, variance, airspeed]) - mean) / count
        self.performance = self._refit()
        return self.performance

    def _refit(self) -> Performance:
        """One step of Gauss and Newton's method; the next sample takes the next."""
        means, counts = np.array([*self._means.values()]), np.array([*self._counts.values()])
        terms, (pushes, variances, speeds) = means[:, :-3], means[:, -3:].T
        (thrust, drag), (curve, parasite) = np.exp(self._state[:CURVE]), self._state[CURVE:]
        thrusts = thrust * (terms[:, :2] @ (1, curve))
        drags = drag * (terms[:, 2:] @ (parasite, 1 - parasite))
        slopes = np.array([thrusts, drags, thrust * terms[:, 1], drag * (terms[:, 2:] @ (1, -1))])
        misses = pushes - thrusts - drags
        variances = variances / counts + (_MISFIT + _MISFIT_SHARE * thrust) ** 2
        # Cells that disagree, as they do in a wrongly estimated wind, show less than they claim.
        weighted = slopes / (variances * max(float(np.mean(misses**2 / variances)), 1.0))
        covariance = np.linalg.inv(weighted @ slopes.T + np.diag(_PRIOR_SIGMAS**-2))
        pull = (self._prior - self._state) / _PRIOR_SIGMAS**2
        step = covariance @ (weighted @ misses + pull)
        step /= max(float(np.abs(step).max()) / _LONGEST_STEP, 1.0)
        self._state = np.clip(self._state + step, _LEAST, _MOST)
        covariance[:CURVE, :CURVE] += 0.0 if self.has_pitot else _NO_PITOT_SIGMA**2
        cruise_speed = float(counts @ speeds / counts.sum())
        return Performance(self._state, covariance, self._approach_speed, cruise_speed)
