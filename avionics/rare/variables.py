"""Physical inputs as functions of the standard normals that a margin is given."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri_exp

from avionics.arrays import Floats

_ROUNDING = 1e-8  # of a covariance's largest entry


class Distribution(Protocol):
    """The quantile functions from below and above, as a frozen scipy.stats distribution has."""

    ppf: Callable[[Floats], Floats]
    isf: Callable[[Floats], Floats]


def multivariate_normal(normals: Floats, mean: ArrayLike, covariance: ArrayLike) -> Floats:
    """Correlate the rows of (n, d) normals (Kendall 2.7). The covariance may be singular."""
    matrix = np.asarray(covariance, dtype=float)
    if matrix.shape != (normals.shape[-1],) * 2 or not np.isfinite(matrix).all():
        raise ValueError(f"the covariance must be finite, of shape {(normals.shape[-1],) * 2}")
    variances, axes = np.linalg.eigh(matrix)
    tolerance = _ROUNDING * np.abs(matrix).max()
    if variances[0] < -tolerance or np.abs(matrix - matrix.T).max() > tolerance:
        raise ValueError("the covariance must be symmetric, with no negative variance")
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    return np.asarray(np.asarray(mean, dtype=float) + normals @ root)


def uniform(normals: Floats, low: float, high: float) -> Floats:
    if not -math.inf < low <= high < math.inf:
        raise ValueError(f"a uniform variable needs finite low <= high, not {low} and {high}")
    return np.asarray(low + (high - low) * ndtr(normals))


def truncated_normal(
    normals: Floats, mean: float, sigma: float, low: float = -math.inf, high: float = math.inf
) -> Floats:
    """`mean` and `sigma` are those before truncation. Exact however far out the interval lies."""
    if not (sigma > 0 and low < high):
        raise ValueError(f"need sigma > 0 and low < high, not {sigma}, {low} and {high}")
    first, last = (low - mean) / sigma, (high - mean) / sigma
    below, above = log_ndtr(normals), log_ndtr(-normals)
    from_below = np.logaddexp(above + log_ndtr(first), below + log_ndtr(last))
    from_above = np.logaddexp(above + log_ndtr(-first), below + log_ndtr(-last))
    standard = np.copysign(ndtri_exp(np.minimum(from_below, from_above)), from_below - from_above)
    return np.asarray(np.clip(mean + sigma * standard, low, high))


def marginal(normals: Floats, distribution: Distribution) -> Floats:
    """Any distribution by its quantiles. Each half comes from its own tail, to keep precision."""
    tail = ndtr(-np.abs(np.asarray(normals, dtype=float)))
    return np.where(normals < 0, distribution.ppf(tail), distribution.isf(tail))
