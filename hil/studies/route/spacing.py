"""Cross-track error as a mixture of Gaussians, and the risk between routes (Rome and Krishnan).

The aircraft does not import this: it serves the route study.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from avionics.arrays import Floats

_RECOVERY_TIMES = 3  # how long Eq 42 follows a pilot who has not noticed


class Mixture(NamedTuple):
    """Eq 48. The weights of one cause's part sum to that cause's probability."""

    weights: Floats
    sigmas: Floats
    means: Floats

    def scaled(self, factor: float) -> "Mixture":
        return self._replace(weights=self.weights * factor)

    def widened(self, sigma: float) -> "Mixture":
        """With an independent error added: Eq 20."""
        return self._replace(sigmas=np.hypot(self.sigmas, sigma))

    def encroachment(self, distance: float) -> float:
        """Eq 49: the chance of being further than this from the route, on either side."""
        tails = ndtr((self.means - distance) / self.sigmas)
        return float(self.weights @ (tails + ndtr((-self.means - distance) / self.sigmas)))

    def overlap(self, spacing: float, width: float) -> float:
        """Eq 51, integrated: the chance that two aircraft on adjacent routes share such a band."""
        sigmas = np.hypot.outer(self.sigmas, self.sigmas)
        gaps = np.abs(spacing - np.subtract.outer(self.means, self.means))
        chances = ndtr((width / 2 - gaps) / sigmas) - ndtr((-width / 2 - gaps) / sigmas)
        return float(self.weights @ chances @ self.weights)


def mixture(weights: ArrayLike, sigmas: ArrayLike, means: ArrayLike = 0.0) -> Mixture:
    return Mixture(
        *(np.ravel(a).astype(float) for a in np.broadcast_arrays(weights, sigmas, means))
    )


def joined(parts: Iterable[Mixture]) -> Mixture:
    return Mixture(*map(np.concatenate, zip(*parts, strict=True)))


def failure(drift: float, duration: float, steps: int, *, dual: bool) -> Mixture:
    """Eq 4 to 10: dead reckoning since the failure. The second of two systems fails late."""
    step = np.arange(1, steps + 1)
    weights = (2 * step - 1) / steps**2 if dual else 1 / steps
    return mixture(weights, drift * duration * step[::-1] / steps)


def wrong_waypoint(speed_sigma: float, duration: float, steps: int) -> Mixture:
    """Eq 39: away from the route for `duration`, and back again."""
    step = np.arange(1, steps + 1)
    weights = np.where(step < steps, 2, 1) / (2 * steps - 1)
    return mixture(weights, speed_sigma * duration * step / steps)


def inattention(speed_sigma: float, recovery: float, steps: int) -> Mixture:
    """Eq 42: away from the route until the pilot notices, after `recovery` on average."""
    ages = np.arange(1, _RECOVERY_TIMES * steps + 1) / steps
    return mixture(np.exp(-ages) / np.exp(-ages).sum(), speed_sigma * recovery * ages)


def wrong_route(spacing: float) -> Mixture:
    """Eq 45."""
    return mixture(0.5, 0.0, [-spacing, spacing])


def caught(
    speed_sigma: float, threshold: float, interval: float, delay: float, steps: int
) -> Mixture:
    """A blunder at its furthest: past the threshold, until the next report, and for the delay.

    It stands in for the fit of section IV.A, which holds for one report rate and threshold only.
    """
    ages = delay + interval * np.arange(1, steps + 1) / steps
    return mixture(1 / (2 * steps), speed_sigma * ages, [[-threshold], [threshold]])
