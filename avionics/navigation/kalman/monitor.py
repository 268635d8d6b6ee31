"""One stream of readings: which to fuse, how noisy they are, and their chi-square monitor."""

import math
from collections import deque
from functools import cache

import numpy as np
from scipy.special import chdtri

from avionics.navigation.kalman.verdict import Verdict

WINDOW = 2.0  # s of innovations in a test
_CONTINUITY_PERIOD = 15.0  # s (Kendall Eq 2.47)
_MONITORS = 9  # that share the continuity budget
_SPACING_TOLERANCE = 0.8  # of the interval, so that a stream at just that rate loses nothing
_REMEMBERED = 48  # stamps; more than can be fused within the longest delay
_WILD_SAMPLES = 3  # that it takes to raise an alarm, however wild
_OUTLIER = 5.0  # sigmas
_NOISE_GAIN = 0.05
_SETTINGS_WORTH = 4  # samples, against the noise that is observed
_NOISE_CLIP = 9.0  # so that a step in the readings is not taken for noise
_NOISE_DEADBAND = 1.5  # the estimate of a nominal noise variance wanders this high by chance
_MAX_NOISE_FACTOR = 100.0


@cache
def thresholds(false_alarm: float, most: int) -> tuple[float, ...]:
    """Kendall Eq 2.52, for 1 to `most` degrees of freedom."""
    return tuple(chdtri(np.arange(1, most + 1), false_alarm).tolist())


class Monitor:
    """`faults` are those that can be blamed for the stream's readings."""

    def __init__(self, faults: int, interval: float, continuity: float, axes: int = 1) -> None:
        self.faults = faults
        self.noise_factor = 1.0  # on the variance in the settings
        self.last_used = -math.inf
        self.verdict = Verdict()
        self.alarm = False
        self._alarmed = -math.inf
        self.unexplained_since: float | None = None  # in alarm, with no fault to blame
        self.statistic = 0.0
        self.outliers = 0
        self.alarms = 0
        self._spacing = interval * _SPACING_TOLERANCE
        tests_per_second = axes / self._spacing
        false_alarm = continuity / (_CONTINUITY_PERIOD * tests_per_second * _MONITORS)
        self._thresholds = thresholds(false_alarm, math.ceil(WINDOW * tests_per_second) + axes)
        self.threshold = self._thresholds[0]
        self._stamps: deque[float] = deque(maxlen=_REMEMBERED)
        self.newest = -math.inf
        self._window: deque[tuple[float, float]] = deque()
        self._previous = [0.0] * axes
        self._noise_level = 1.0
        self._samples = _SETTINGS_WORTH

    @property
    def mean_square(self) -> float:
        return self.statistic / max(len(self._window), 1)

    @property
    def is_suspect(self) -> bool:
        """Whether it is in alarm, or has just been."""
        return self.alarm or self.newest - self._alarmed < WINDOW

    def admits(self, time: float) -> bool:
        """Whether a sample is apart from those fused, in whatever order they came."""
        if time - self.newest < self._spacing and (
            time >= self.newest or any(abs(time - old) < self._spacing for old in self._stamps)
        ):
            return False
        self._stamps.append(time)
        self.newest = max(self.newest, time)
        return True

    def record(self, time: float, axis: int, innovation: float, if_sound: float) -> None:
        """Take the innovations, in sigmas, of the best account and the best that trusts this."""
        if abs(innovation) < _OUTLIER:
            self.last_used = max(self.last_used, time)
        else:
            self.outliers += 1
        self._learn_noise(innovation - self._previous[axis])
        self._previous[axis] = innovation
        self._test(if_sound * if_sound)
        if not self.alarm or innovation != if_sound:
            self.unexplained_since = None
        elif self.unexplained_since is None:
            self.unexplained_since = self.newest

    def _learn_noise(self, change: float) -> None:
        """From one sample to the next a drift cancels, and noise does not."""
        seen = min(change * change / 2, _NOISE_CLIP) * self.noise_factor
        self._samples += 1
        self._noise_level += max(1 / self._samples, _NOISE_GAIN) * (seen - self._noise_level)
        level = self._noise_level
        excess = 1 + 3 * (level - _NOISE_DEADBAND)
        self.noise_factor = max(1.0, min(level, excess, _MAX_NOISE_FACTOR))

    def _test(self, square: float) -> None:
        """Kendall Eq 2.53."""
        window = self._window
        while window and (
            window[0][0] <= self.newest - WINDOW or len(window) == len(self._thresholds)
        ):
            self.statistic -= window.popleft()[1]
        self.threshold = self._thresholds[len(window)]
        square = min(square, self.threshold / min(_WILD_SAMPLES - 0.5, len(window) + 0.5))
        window.append((self.newest, square))
        self.statistic = max(self.statistic, 0.0) + square
        alarm = self.statistic >= self.threshold
        self.alarms += alarm and not self.alarm
        self.alarm = alarm
        if alarm:
            self._alarmed = self.newest
