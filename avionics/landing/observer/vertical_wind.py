"""The vertical wind: the climb that pitch and angle of attack do not account for."""

import math

import numpy as np

from avionics.arrays import Floats
from avionics.landing.behaviour import Joint, Normal
from avionics.landing.observer.imm import Imm, neighbour_rates
from avionics.units import DEGREE, FOOT

GUST, LASTING, PITCH_ERROR = range(3)

# A regime is a strength of gusts and a size of eddy. Dryden's eddies are as large as the height.
# Small ones, as behind trees, shake the aircraft as hard but take it far less off its path.
_LEVELS = 0.06 * 1.2 ** np.arange(22)  # σ of the gusts
_SIZES = np.array([1.0, 0.0])  # over the height
_SIGMAS = np.tile(_LEVELS, len(_SIZES))
_CHANGING = len(_SIGMAS)  # the regime in which a lasting wind is setting in or dying away
_LEVEL_TIME, _SIZE_TIME = 60.0, 300.0  # s between steps from one to the next
_CHANGE_RATE, _CHANGE_TIME = 1e-3, 1.0  # for each second, and s
_CHANGE = 3.0  # m/s in a second
_LASTING_TIME = 60.0  # s
_PITCH_SIGMA, _PITCH_WALK = 5 * DEGREE, 0.05 * DEGREE  # trim, mass and flaps; and in a second
_LOWEST_EDDY = 10 * FOOT
_FREEDOM = 10  # of Student's t, as the level's prior: gusts need not go with the wind


class VerticalWind:
    """Tells gusts from a wind that lasts, and learns how strong and how quick the gusts are."""

    def __init__(self, updraught_sigma: float) -> None:
        self.jitter = 0.0  # σ of the gusts that come and go within one step
        self._updraught_sigma = updraught_sigma
        self._prior: Floats = np.ones(len(_LEVELS))
        sigmas = np.tile([0.0, updraught_sigma, _PITCH_SIGMA], (_CHANGING + 1, 1))
        sigmas[:_CHANGING, GUST] = _SIGMAS
        weights = np.append(np.ones(_CHANGING), 1e-20)
        self._imm = Imm(weights, np.zeros(3), sigmas[:, :, None] ** 2 * np.eye(3))

    def update(
        self, unexplained: Normal, airspeed: float, height: float, step: float, usual: Normal
    ) -> None:
        """`unexplained` is the climb rate less that through the air. `usual` is the prior level."""
        self._expect(usual)
        self._imm.switch(self._rates(), step)
        eddies = np.repeat(np.maximum(_SIZES * height, _LOWEST_EDDY), len(_LEVELS))
        kept, lasting = np.exp(-step * airspeed / eddies), math.exp(-step / _LASTING_TIME)
        renewed = _SIGMAS**2 * (1 - kept**2)
        transitions = np.tile(np.diag([0.0, lasting, 1.0]), (_CHANGING + 1, 1, 1))
        transitions[:, GUST, GUST] = np.append(kept, self._steady @ kept)
        variances = np.zeros((_CHANGING + 1, 3))
        variances[:, GUST] = np.append(renewed, self._steady @ renewed)
        variances[:, LASTING] = self._updraught_sigma**2 * (1 - lasting**2)
        variances[_CHANGING, LASTING] = _CHANGE**2 * step
        variances[:, PITCH_ERROR] = _PITCH_WALK**2 * step
        self._imm.predict(transitions, np.zeros(3), variances[:, :, None] * np.eye(3))
        self._row, self._reading = np.array([1.0, 1.0, airspeed]), unexplained
        self._imm.correct(self._row, unexplained.mean, unexplained.sigma**2)
        self.jitter = math.sqrt(self._steady @ (_SIGMAS * (1 - kept)) ** 2)

    def wind(self, climb_sigma: float) -> Joint:
        """The present gust, the lasting updraught, and what to add to the climb last measured.

        The last reading's miss is shared between that climb's noise and the rest of its own.
        """
        mean, covariance = self._imm.estimate(self._imm.weights)
        share = (climb_sigma / self._reading.sigma) ** 2
        rows = np.vstack([np.eye(2, 3), share * self._row])
        mean, covariance = rows @ mean, rows @ covariance @ rows.T
        mean[-1] -= share * self._reading.mean
        covariance[-1, -1] += (1 - share) * climb_sigma**2
        return Joint(mean, covariance)

    def turbulence(self) -> Normal:
        """The median level, and the σ of its logarithm."""
        weights, logarithms = self._steady, np.log(_SIGMAS)
        mean = float(weights @ logarithms)
        return Normal(math.exp(mean), math.sqrt(weights @ (logarithms - mean) ** 2))

    @property
    def _steady(self) -> Floats:
        """The probability of each regime, given that no lasting wind is changing."""
        weights = self._imm.weights[:_CHANGING]
        return np.asarray(weights / weights.sum())

    def _expect(self, usual: Normal) -> None:
        """Swap the prior for a new one, since it moves with the estimate of the wind."""
        median = np.clip(usual.mean, _LEVELS[0], _LEVELS[-1])
        sigmas = np.log(_LEVELS / median) / usual.sigma
        prior = (1 + sigmas**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        steady = self._steady * np.tile(prior / self._prior, len(_SIZES))
        self._imm.weights[:_CHANGING] = steady * self._imm.weights[:_CHANGING].sum() / steady.sum()
        self._prior = prior

    def _rates(self) -> Floats:
        """Between levels they are Metropolis's, so that with no readings the prior returns."""
        levels, sizes = len(_LEVELS), len(_SIZES)
        between_levels = neighbour_rates(levels, levels, 1 / _LEVEL_TIME)
        between_levels *= np.minimum(self._prior / self._prior[:, None], 1.0)
        between_sizes = neighbour_rates(sizes, sizes, 1 / _SIZE_TIME)
        steady = np.kron(np.eye(sizes), between_levels) + np.kron(between_sizes, np.eye(levels))
        rates: Floats = np.pad(steady, (0, 1))
        rates[:_CHANGING, _CHANGING] = _CHANGE_RATE
        rates[_CHANGING, :_CHANGING] = self._steady / _CHANGE_TIME
        return rates
