"""One of the autopilot's control loops, followed from outside.

While it regulates, the rate of the quantity x follows (target − x) / `outer_lag` with a lag of its
own. It is disturbed by some multiple of the turbulence, with a regime for each multiple. The target
is estimated too: it need not be the plan's. In the last regime nothing regulates, and the rate goes
on as it is going.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from avionics.arrays import Floats
from avionics.landing.behaviour import Joint, Normal
from avionics.landing.observer.imm import Imm, neighbour_rates

# The target is STRAY + END + GRADIENT × the distance to go.
RATE, DISTURBANCE, STRAY, END, GRADIENT = range(5)

_LEVELS = 0.25 * 2.0 ** np.arange(5)  # σ of the disturbance, for each m/s of turbulence
_LEVEL_PRIOR = np.array([0.25, 0.3, 0.3, 0.12, 0.03])
_FREE = len(_LEVELS)
_ONE_LEVEL_DOWN = np.pad(np.eye(_FREE, k=-1), (0, 1))
_FREE_LEVEL = 1.5  # σ, in the rate's units, on top of the greatest of those
_LEVEL_TIME = 2000.0  # s between changes of level
_RECOVERY_TIME = 5.0  # s, at first, until a departure settles on some target again
_DISTURBANCE_TIMES = np.append(np.full(_FREE, 0.2), 1.5)  # s; an error that lasts is no gust
_STRAY_TIME = 8.0  # s
_MOST_FIRST_ODDS = 0.02  # since most that begin off their target are only capturing it
_SETTLED_RATE = 0.4  # σ of the rate that is still to die away when a departure ends
_STRAY, _WALK = 0.3, 0.05  # σ of STRAY, and of END in a second, over level × outer_lag
_GAIN_DOUBT = 0.25  # how far the real loop's response may be from the profile's
_TEST_TIME, _FALSE_ALARM = 3.0, 1e-4  # s over which misses are summed, and for the test ratio


class Response(NamedTuple):
    """The profile's loop."""

    outer_lag: float
    inner_lag: float


class Sample(NamedTuple):
    """The loop at one cycle."""

    value: float  # x
    rate: Normal
    reach: tuple[float, float]  # the least and the greatest rate that the autopilot asks for
    turbulence: float
    distance: float = 0.0  # to go
    push: float = 0.0  # what a known wind adds to the rate
    command: Normal | None = None  # a rate that is asked for in place of the loop's, as in a flare


class ControlLoop:
    def __init__(
        self, response: Response, first: Sample, end: Normal, gradient_sigma: float, rate: float
    ) -> None:
        """`rate` is how often the aircraft departs from the model, for each second."""
        self.age = 0.0  # of a departure, if there is one
        self.test_ratio = 0.0
        self._response, self._last, self._sloped = response, first, gradient_sigma > 0
        self._roughest = first.turbulence
        self._squares: list[tuple[float, float]] = []  # the age and the square of each miss
        self._rates = neighbour_rates(_FREE + 1, _FREE, 1 / _LEVEL_TIME)
        self._rates[_FREE, :_FREE] = _LEVEL_PRIOR / _RECOVERY_TIME
        sigmas = np.tile([first.rate.sigma, 0, 0, end.sigma, gradient_sigma], (_FREE + 1, 1))
        sigmas[:, DISTURBANCE] = self._levels
        sigmas[:, STRAY] = _STRAY * self._levels * response.outer_lag
        weights = np.append(_LEVEL_PRIOR, self._first_odds(end, gradient_sigma, rate))
        mean = np.array([first.rate.mean, 0, 0, end.mean, 0])
        self._imm = Imm(weights, mean, sigmas[:, :, None] ** 2 * np.eye(len(mean)))

    @property
    def departed(self) -> float:
        """The probability that nothing regulates."""
        return float(self._imm.weights[_FREE])

    @property
    def level(self) -> float:
        """Of the disturbance, as a root mean square."""
        weights = self._regulated
        return math.sqrt(weights @ self._levels**2 / weights.sum())

    def doubt_target(self, sigma: float) -> None:
        """Something has happened that may have moved the target by so much."""
        self._imm.covariances[:, END, END] += sigma**2

    def update(self, sample: Sample, step: float, rate: float) -> None:
        self._rates[:_FREE, _FREE] = rate
        self._move_target(self._last)
        stayed = self.departed * math.exp(-step / _RECOVERY_TIME)
        # Gusts that prove stronger than was thought explain more of the disturbance seen so far.
        doublings = max(math.log2(sample.turbulence / self._roughest), 0.0)
        self._roughest = max(self._roughest, sample.turbulence)
        self._imm.switch(self._rates + _ONE_LEVEL_DOWN * doublings / step, step)
        self.age = (self.age + step) * stayed / self.departed
        last, self._last = self._last, sample
        self._predict(sample, last.value, step)
        regulated = self._regulated
        misses = self._imm.correct(np.eye(5)[RATE], sample.rate.mean, sample.rate.sigma**2)
        self._test(float(misses[regulated.argmax()]), step)

    def target(self, time_left: float) -> Joint:
        """Where the target will be when the time is up, and its gradient from here to there."""
        mean, covariance = self._imm.estimate(self._regulated)
        kept, rows = math.exp(-time_left / _STRAY_TIME), np.zeros((2, 5))
        rows[0, [STRAY, END]] = kept, 1.0
        rows[1, [STRAY, GRADIENT]] = (1 - kept) / max(self._last.distance, 1.0), 1.0
        return Joint(rows @ mean, rows @ covariance @ rows.T)

    def uncorrected_rate(self) -> Normal:
        """The rate that a departure settles at."""
        row = np.zeros(5)
        row[[RATE, DISTURBANCE]] = 1.0, 0.5
        variance = row @ self._imm.covariances[_FREE] @ row
        return Normal(float(row @ self._imm.means[_FREE]), math.sqrt(variance))

    @property
    def _levels(self) -> Floats:
        levels = _LEVELS * self._last.turbulence
        return np.append(levels, math.hypot(levels[-1], _FREE_LEVEL))

    @property
    def _regulated(self) -> Floats:
        return np.append(self._imm.weights[:_FREE], 0.0)

    def _first_odds(self, end: Normal, gradient_sigma: float, rate: float) -> float:
        """Of a departure. An aircraft first seen off its target has yet to show a response."""
        first, lag = self._last, self._response.outer_lag
        usual = math.hypot(end.sigma, gradient_sigma * first.distance, lag * self._levels[-2])
        sigmas = (first.value + lag * first.rate.mean - end.mean) / max(usual, 1e-3)
        odds = math.log(max(rate, 1e-20) * _RECOVERY_TIME) + sigmas**2 / 2
        return math.exp(min(odds, math.log(_MOST_FIRST_ODDS)))

    def _move_target(self, sample: Sample) -> None:
        """A departure that ends now does so on the target that it implies.

        The move may be a stray, a shift or a tilt of the path. Later samples tell which.
        """
        mean, covariance = self._imm.means[_FREE], self._imm.covariances[_FREE]
        lag, row = self._response.outer_lag, np.array([0.0, 0.0, 1.0, 1.0, sample.distance])
        gap = sample.value + lag * (sample.rate.mean - sample.push) - row @ mean
        sigmas = gap * np.array([0.0, 0.0, 1.0, 1.0, self._sloped / max(sample.distance, 1.0)])
        covariance += np.diag(sigmas**2)
        cross = covariance @ row
        gain = cross / (cross @ row + (lag * _SETTLED_RATE) ** 2)
        mean += gain * gap
        covariance -= np.outer(gain, cross)

    def _predict(self, sample: Sample, last_value: float, step: float) -> None:
        (outer, inner), levels, imm = self._response, self._levels, self._imm
        follows = -math.expm1(-step / inner)
        kept, stray_kept = np.exp(-step / _DISTURBANCE_TIMES), math.exp(-step / _STRAY_TIME)
        steering = np.zeros(5)  # what the state adds to the rate that is asked for
        if sample.command is None:
            steering[[STRAY, END, GRADIENT]] = np.array([1, 1, sample.distance]) / outer
            wanted = imm.means @ steering - (sample.value + last_value) / (2 * outer)
            asked, doubt = np.clip(wanted, *sample.reach), 0.0
        else:
            asked, doubt = np.full(_FREE + 1, sample.command.mean), sample.command.sigma

        transitions = np.tile(np.diag([1, 0, stray_kept, 1, 1]), (_FREE + 1, 1, 1))
        transitions[:, DISTURBANCE, DISTURBANCE] = kept
        transitions[:, RATE, DISTURBANCE] = follows * kept
        transitions[:_FREE, RATE] += follows * (steering - np.eye(5)[RATE])
        inputs = np.zeros((_FREE + 1, 5))
        inputs[:_FREE, RATE] = follows * (asked + sample.push - imm.means @ steering)[:_FREE]

        effort = np.maximum(abs(asked), abs(asked + sample.push - imm.means[:, RATE]))
        sigmas = np.zeros((_FREE + 1, 5, 4))
        sigmas[:, DISTURBANCE, 0] = levels * np.sqrt(1 - kept**2)
        sigmas[:, RATE, 0] = follows * sigmas[:, DISTURBANCE, 0]
        sigmas[:_FREE, RATE, 1] = follows * np.hypot(_GAIN_DOUBT * effort, doubt)[:_FREE]
        sigmas[:_FREE, STRAY, 2] = _STRAY * levels[:_FREE] * outer * math.sqrt(1 - stray_kept**2)
        sigmas[:_FREE, END, 3] = _WALK * levels[:_FREE] * outer * math.sqrt(step)
        imm.predict(transitions, inputs, sigmas @ sigmas.swapaxes(1, 2))

    def _test(self, miss: float, step: float) -> None:
        """Chi-square, on how far the rate has lately been from its prediction."""
        recent = [(age + step, square) for age, square in self._squares if age + step < _TEST_TIME]
        self._squares = [*recent, (0.0, miss**2)]
        limit = float(chdtri(len(self._squares), _FALSE_ALARM))
        self.test_ratio = sum(square for _, square in self._squares) / limit
