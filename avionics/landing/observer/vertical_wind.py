"""The vertical wind: the climb that pitch and angle of attack do not account for."""

import math

import numpy as np

from avionics.arrays import Floats
from avionics.landing.behaviour import Joint, Normal
from avionics.landing.observer.imm import Imm, neighbour_rates
from avionics.units import DEGREE, FOOT

GUST, LASTING, PITCH_ERROR = range(3)

_LEVELS = 0.06 * 1.2 ** np.arange(22)  # σ of the gusts
_CHANGING = len(_LEVELS)  # the regime in which a lasting wind is setting in or dying away
_LEVEL_TIME = 15.0  # s between steps from one level to the next
_CHANGE_RATE, _CHANGE_TIME = 1e-3, 1.0  # for each second, and s
_CHANGE = 3.0  # m/s in a second
_LASTING_TIME = 60.0  # s
_PITCH_SIGMA, _PITCH_WALK = 5 * DEGREE, 0.05 * DEGREE  # trim, mass and flaps; and in a second
_LOWEST_EDDY = 10 * FOOT
_LEAST_PRIOR = 1e-6  # of a level, over the likeliest: the wind may be misjudged


class VerticalWind:
    """Tells gusts from a wind that lasts, and learns how strong the gusts are."""

    def __init__(self, updraught_sigma: float) -> None:
        self._updraught_sigma = updraught_sigma
        self._prior: Floats = np.ones(_CHANGING)
        sigmas = np.tile([0.0, updraught_sigma, _PITCH_SIGMA], (_CHANGING + 1, 1))
        sigmas[:_CHANGING, GUST] = _LEVELS
        weights = np.append(self._prior, 1e-20)
        self._imm = Imm(weights, np.zeros(3), sigmas[:, :, None] ** 2 * np.eye(3))

    def update(
        self, unexplained: Normal, airspeed: float, height: float, step: float, usual: Normal
    ) -> None:
        """`unexplained` is the climb rate less that through the air. `usual` is the prior level."""
        self._expect(usual)
        self._imm.switch(self._rates(), step)
        kept = math.exp(-step * airspeed / max(height, _LOWEST_EDDY))  # Dryden's scale
        lasting = math.exp(-step / _LASTING_TIME)
        variances = np.zeros((_CHANGING + 1, 3))
        variances[:, GUST] = np.append(_LEVELS**2, self._levels @ _LEVELS**2) * (1 - kept**2)
        variances[:, LASTING] = self._updraught_sigma**2 * (1 - lasting**2)
        variances[_CHANGING, LASTING] = _CHANGE**2 * step
        variances[:, PITCH_ERROR] = _PITCH_WALK**2 * step
        noises = variances[:, :, None] * np.eye(3)
        self._imm.predict(np.diag([kept, lasting, 1.0]), np.zeros(3), noises)
        self._imm.correct(np.array([1.0, 1.0, airspeed]), unexplained.mean, unexplained.sigma**2)

    def wind(self) -> Joint:
        """The present gust and the lasting updraught."""
        mean, covariance = self._imm.estimate(self._imm.weights)
        return Joint(mean[:PITCH_ERROR], covariance[:PITCH_ERROR, :PITCH_ERROR])

    def turbulence(self) -> Normal:
        """The median level, and the σ of its logarithm."""
        weights, logarithms = self._levels, np.log(_LEVELS)
        mean = float(weights @ logarithms)
        return Normal(math.exp(mean), math.sqrt(weights @ (logarithms - mean) ** 2))

    @property
    def _levels(self) -> Floats:
        """The probability of each."""
        weights = self._imm.weights[:_CHANGING]
        return np.asarray(weights / weights.sum())

    def _expect(self, usual: Normal) -> None:
        """Swap the prior for a new one, since it moves with the estimate of the wind."""
        median = np.clip(usual.mean, _LEVELS[0], _LEVELS[-1])
        prior = np.exp(-((np.log(_LEVELS / median) / usual.sigma) ** 2) / 2) + _LEAST_PRIOR
        levels = self._levels * prior / self._prior
        self._imm.weights[:_CHANGING] = levels * self._imm.weights[:_CHANGING].sum() / levels.sum()
        self._prior = prior

    def _rates(self) -> Floats:
        """Between levels they are Metropolis's, so that with no readings the prior returns."""
        rates = neighbour_rates(_CHANGING + 1, _CHANGING, 1 / _LEVEL_TIME)
        rates[:_CHANGING, :_CHANGING] *= np.minimum(self._prior / self._prior[:, None], 1.0)
        rates[:_CHANGING, _CHANGING] = _CHANGE_RATE
        rates[_CHANGING, :_CHANGING] = self._levels / _CHANGE_TIME
        return rates
