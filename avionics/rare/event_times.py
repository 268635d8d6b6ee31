"""When the events of a failure sequence happen within an exposure time (Kendall 2.9, 3.2.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammainccinv, gammaincinv, gammaln, ndtr, polygamma

from avionics.arrays import Floats
from avionics.rare.evidence import SMALLEST

_NEWTON_STEPS = 100
_NEWTON_TOLERANCE = 1e-10


def sequence_bound(rates: Sequence[float], exposure: float, initial: float = 1.0) -> float:
    """At least the probability that transitions at these rates happen in order (Kendall Eq 2.90).

    `initial` is the probability of being in the sequence's first state.
    """
    if not (all(0 <= value < math.inf for value in (*rates, exposure)) and 0 <= initial <= 1):
        raise ValueError("rates and exposure must be finite and not negative, and initial 0 to 1")
    ordered = math.prod(rate * exposure / k for k, rate in enumerate(rates, start=1))
    return initial * min(ordered, 1.0)


@dataclass(frozen=True)
class Dirichlet:
    """The shares of the exposure time spent in each of K states. All ones: rare, steady rates."""

    concentrations: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.concentrations) < 2 or not all(0 < a < math.inf for a in self.concentrations):
            raise ValueError("a Dirichlet needs two or more finite, positive concentrations")

    def shares(self, normals: Floats) -> Floats:
        """(n, K) shares that sum to one, from (n, K) standard normals (Kendall Eq 2.92, 2.93)."""
        alpha = np.array(self.concentrations)
        if normals.shape[-1] != len(alpha):
            raise ValueError(f"{len(alpha)} states need {len(alpha)} normals, not {normals.shape}")
        tail = np.maximum(ndtr(-np.abs(normals.astype(float))), SMALLEST)
        gammas = np.where(normals < 0, gammaincinv(alpha, tail), gammainccinv(alpha, tail))
        gammas = np.maximum(gammas, SMALLEST)
        return np.asarray(gammas / gammas.sum(axis=-1, keepdims=True))

    def event_times(self, normals: Floats, exposure: float) -> Floats:
        """The (n, K - 1) times of the transitions, in order."""
        return exposure * np.cumsum(self.shares(normals)[..., :-1], axis=-1)

    def log_density(self, shares: Floats) -> Floats:
        """Kendall Eq 3.26."""
        alpha = np.array(self.concentrations)
        constant = gammaln(alpha.sum()) - gammaln(alpha).sum()
        return np.asarray(constant + np.log(shares) @ (alpha - 1))

    def fitted(self, shares: Floats, log_weights: Floats) -> "Dirichlet":
        """The cross-entropy update to weighted failures, by Newton from here (Kendall Eq 3.28)."""
        if len(shares) < 2 or not np.ptp(shares, axis=0).all():
            raise ValueError("fitting a Dirichlet needs two or more different samples")
        weights = np.exp(log_weights - log_weights.max())
        mean_logs = weights @ np.log(shares) / weights.sum()
        alpha = np.array(self.concentrations, dtype=float)
        for _ in range(_NEWTON_STEPS):
            gradient = digamma(alpha.sum()) - digamma(alpha) + mean_logs
            hessian = polygamma(1, alpha.sum()) - np.diag(polygamma(1, alpha))
            step = np.linalg.solve(hessian, gradient)
            # Shortened so that no concentration falls below half of what it was.
            alpha = alpha - step / max(2 * np.max(step / alpha), 1)
            if np.abs(step / alpha).max() < _NEWTON_TOLERANCE:
                break
        return Dirichlet(tuple(alpha.tolist()))
