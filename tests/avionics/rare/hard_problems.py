"""Problems built to mislead an estimator, each with an answer by closed form or quadrature."""

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

from hil.benchmarks.rare_problems import Problem


def squares(u):
    return np.einsum("ij,ij->i", u, u)


def either(*probabilities):
    return -np.expm1(np.sum(np.log1p(-np.array(probabilities))))


def paraboloid(name, distance, curvature, curved):
    """Failure beyond `distance - curvature * chi-square`."""
    grid = np.linspace(0, 8 * curved + 300, 200_001)[1:]
    density = stats.chi2.pdf(grid, curved) * ndtr(curvature * grid - distance)
    return Problem(
        name,
        curved + 1,
        integrate.simpson(density, x=grid),
        lambda u: distance - u[:, 0] - curvature * squares(u[:, 1:]),
    )


def sphere(dim, probability):
    limit = stats.chi2.isf(probability, dim)
    return Problem(f"sphere {dim}", dim, probability, lambda u: limit - squares(u))


def first_passage(name, steps, memory, level):
    """A stationary first-order Gauss-Markov series ever passes a level."""
    fresh = np.sqrt(1 - memory**2)
    lags = np.subtract.outer(np.arange(steps), np.arange(steps))
    response = np.where(lags >= 0, memory ** np.abs(lags), 0) * np.r_[1, np.full(steps - 1, fresh)]
    # The density of the paths that have not passed yet, carried forward by Gauss-Legendre.
    nodes, weights = np.polynomial.legendre.leggauss(500)
    nodes, weights = (nodes + 1) * (level + 8) / 2 - 8, weights * (level + 8) / 2
    transition = stats.norm.pdf(nodes[:, None], memory * nodes, fresh) * weights
    passes = ndtr((memory * nodes - level) / fresh) * weights
    density, probability = stats.norm.pdf(nodes), ndtr(-level)
    for _ in range(steps - 1):
        probability += passes @ density
        density = transition @ density
    return Problem(name, steps, probability, lambda u: level - (u @ response.T).max(axis=1))


def _hidden_plane(u):
    return np.minimum(6 - u[:, 0], np.minimum(1e3 * (5.5 - u[:, 1]), 50))


def _hidden_sphere(u):
    return np.minimum(6 - u[:, 0], 1e3 * (stats.chi2.isf(1e-6, 99) - squares(u[:, 1:])))


def _ball_and_plane(u):
    return np.minimum(np.hypot(u[:, 0] - 4, u[:, 1]) - 0.5, 5.5 + u[:, 0])


def _close_planes(u):
    return np.minimum(6 - u[:, 0], 40 * (5.8 - 0.8 * u[:, 0] - 0.6 * u[:, 1]))


def _close_planes_probability():
    def second_only(x):
        return stats.norm.pdf(x) * ndtr((0.8 * x - 5.8) / 0.6)

    return ndtr(-6) + integrate.quad(second_only, 0, 6, epsabs=0)[0]


def _slab_and_plane(u):
    return np.minimum(1e3 * (abs(u[:, 0]) - 1e-9), 5 - u[:, 1])


def _sliver_and_plane(u):
    return np.minimum(np.maximum(1 - u[:, 0], u[:, 0] - 1.01), 1e3 * (2.8 - u[:, 1]))


def _rough(u):
    return 5 - u[:, 0] + 0.3 * np.sin(200 * u[:, 1])


ROUGH = np.mean(ndtr(-5 - 0.3 * np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))))

# A smooth or piecewise smooth margin with a modest number of regions: a trusted answer is due.
SOLVABLE = (
    Problem("hidden plane", 2, either(ndtr(-6), ndtr(-5.5)), _hidden_plane),
    Problem("close planes", 2, _close_planes_probability(), _close_planes),
    Problem("two sides", 1, 2 * ndtr(-6), lambda u: 36 - u[:, 0] ** 2),
    Problem("40 planes", 20, either(*[2 * ndtr(-6)] * 20), lambda u: 6 - abs(u).max(axis=1)),
    Problem("clipped", 3, ndtr(-5.5), lambda u: np.minimum(5.5 - u[:, 0], 1)),
    Problem("clipped at 0", 3, ndtr(-5.5), lambda u: np.maximum(5.5 - u[:, 0], 0)),
    Problem("corner 3", 3, ndtr(-3) ** 3, lambda u: 3 - u.min(axis=1)),
    Problem("ball and plane", 2, stats.ncx2.cdf(0.25, 2, 16) + ndtr(-5.5), _ball_and_plane),
    Problem("exponential", 1, ndtr(-6), lambda u: np.exp(12) - np.exp(2 * u[:, 0])),
    Problem("far", 1, ndtr(-12), lambda u: 12 - u[:, 0]),
    Problem("near one", 1, ndtr(3), lambda u: -3 - u[:, 0]),
    paraboloid("concave 10", 6.6, 0.04, 10),
    paraboloid("concave 3", 7, 0.2, 3),
    paraboloid("convex 10", 4, -0.2, 10),
    sphere(2, 1e-9),
    sphere(10, 1e-8),
    first_passage("smooth passage", 120, 0.98, 5.5),
    first_passage("rough passage", 120, 0.7, 5.5),
)

# Here "untrusted" is a fair answer too.
AWKWARD = (
    Problem("sign only", 3, ndtr(-5), lambda u: np.sign(5 - u[:, 0])),
    Problem("staircase", 3, ndtr(-5), lambda u: np.ceil(2 * (5 - u[:, 0]))),
    Problem("rough", 2, ROUGH, _rough),
    Problem("NaN beyond", 2, ndtr(-5), lambda u: np.where(u[:, 0] > 5, np.nan, 7 - u[:, 1])),
    Problem("hidden sphere", 100, either(ndtr(-6), 1e-6), _hidden_sphere),
    Problem("slab and plane", 2, either(2 * ndtr(1e-9) - 1, ndtr(-5)), _slab_and_plane),
    Problem("sliver and plane", 2, either(ndtr(1.01) - ndtr(1), ndtr(-2.8)), _sliver_and_plane),
    Problem("corner 8", 8, ndtr(-1.2) ** 8, lambda u: 1.2 - u.min(axis=1)),
    Problem("small ball", 10, stats.chi2.cdf(0.3, 10), lambda u: squares(u) - 0.3),
    paraboloid("ring 10", 7, 0.06, 10),
    paraboloid("concave 99", 9, 0.03, 99),
    paraboloid("concave 30", 8, 0.055, 30),
    paraboloid("convex 99", -2, -0.1, 99),
    sphere(50, 1e-6),
    first_passage("white passage", 300, 0.0, 5.5),
)
HARD = SOLVABLE + AWKWARD
