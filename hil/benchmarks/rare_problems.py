"""Reliability problems with known answers, as margins of standard normal inputs.

The RP series is from the TNO black-box reliability challenge as otbenchmark gives it, and
four-branch from Waarts (2000). The probabilities are recomputed: several published ones are off.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from avionics.arrays import Floats

ROOT_2 = math.sqrt(2)


@dataclass(frozen=True)
class Problem:
    name: str
    dim: int
    probability: float
    margin: Callable[[Floats], Floats]

    def rotated(self, dim: int, seed: int) -> "Problem":
        """The same problem along random orthonormal directions of a space at least as large."""
        dim = max(dim, self.dim)
        frame = np.linalg.qr(np.random.default_rng(seed).standard_normal((dim, self.dim)))[0]
        return Problem(self.name, dim, self.probability, lambda u: self.margin(u @ frame))


def _problem(name: str, dim: int, probability: float, formula: Callable[..., Floats]) -> Problem:
    return Problem(name, dim, probability, lambda u: formula(*u.T))


def _lognormal(u: Floats, mean: float, deviation: float) -> Floats:
    variance = math.log1p((deviation / mean) ** 2)
    return np.asarray(mean * np.exp(math.sqrt(variance) * u - variance / 2))


def _four_branch(x: Floats, y: Floats) -> Floats:
    return np.minimum(3 + 0.1 * (x - y) ** 2 - abs(x + y) / ROOT_2, 7 / ROOT_2 - abs(x - y))


def _rp8(u: Floats) -> Floats:
    strength = _lognormal(u[:, :4], 120, 12) @ np.array([1, 2, 2, 1])
    return np.asarray(strength - 5 * _lognormal(u[:, 4], 50, 10) - 5 * _lognormal(u[:, 5], 40, 8))


def _rp14(u1: Floats, u2: Floats, u3: Floats, u4: Floats, u5: Floats) -> Floats:
    spread = 350 * math.sqrt(6) / math.pi
    load = 1500 - spread * (np.euler_gamma + np.log(np.maximum(-log_ndtr(u3), 1e-300)))
    moment = np.hypot(load * (400 + 0.1 * u4) / 4, 250_000 + 35_000 * u5)
    return np.asarray(70 + 10 * ndtr(u1) - 32 / (math.pi * (39 + 0.1 * u2) ** 3) * moment)


def _rp24(u: Floats, v: Floats) -> Floats:
    return np.asarray(2.5 - 0.2357 * 3 * (u - v) + 0.00463 * (3 * (u + v)) ** 4)


def _rp28(u: Floats, v: Floats) -> Floats:
    return np.asarray((78064 + 11710 * u) * (0.0104 + 0.00156 * v) - 146.14)


def _rp35(x: Floats, y: Floats) -> Floats:
    return np.asarray(np.minimum(2 - y + np.exp(-0.1 * x**2) + (0.2 * x) ** 4, 4.5 - x * y))


def _rp53(u: Floats, v: Floats) -> Floats:
    return np.asarray(np.sin(2.5 * (u + 1.5)) + 2 - ((u + 1.5) ** 2 + 4) * (v + 1.5) / 20)


def _rp63(u: Floats) -> Floats:
    return np.asarray(0.1 * np.einsum("ij,ij->i", u[:, 1:], u[:, 1:]) - u[:, 0] - 4.5)


def _rp77(u: Floats, v: Floats, w: Floats) -> Floats:
    return np.where(w <= 1, 6 + 0.5 * u - v - w, 4 + w - v)


def _rp110(x: Floats, y: Floats) -> Floats:
    first = np.where(x <= 3.5, 0.85 - 0.1 * x, 4 - x)
    return np.minimum(first, np.where(y <= 2, 2.3 - y, 0.5 - 0.1 * y))


def _rp33(x: Floats, y: Floats, z: Floats) -> Floats:
    return np.minimum(3 * math.sqrt(3) - x - y - z, 3 - z)


def _rp25(x: Floats, y: Floats) -> Floats:
    return np.maximum(x**2 - 8 * y + 16, -16 * x + y + 32)


PUBLISHED = (
    Problem("RP107", 10, 2.86652e-7, lambda u: 5 * math.sqrt(10) - u.sum(axis=1)),
    Problem("RP54", 20, 9.90603e-4, lambda u: -log_ndtr(-u).sum(axis=1) - 8.951),
    Problem("RP63", 100, 3.76944e-4, _rp63),
    _problem("RP22", 2, 4.20731e-3, lambda x, y: 2.5 - (x + y) / ROOT_2 + 0.1 * (x - y) ** 2),
    _problem("RP24", 2, 2.85995e-3, _rp24),
    _problem("RP31", 2, 3.22668e-3, lambda x, y: 2 - y + 256 * x**4),
    _problem("RP53", 2, 3.13205e-2, _rp53),
    _problem("RP28", 2, 1.45329e-7, _rp28),
    _problem("RP111", 2, 8.03509e-7, lambda x, y: 12.5 - abs(x * y)),
    _problem("four-branch", 2, 2.22280e-3, _four_branch),
    _problem("RP35", 2, 3.47895e-3, _rp35),
    _problem("RP89", 2, 5.47128e-3, lambda x, y: np.minimum(8 - x**2 - y, 6 - x / 5 - y)),
    _problem("RP33", 3, 2.57560e-3, _rp33),
    _problem("RP25", 2, 4.14857e-5, _rp25),
    _problem("RP110", 2, 3.19579e-5, _rp110),
    _problem("RP77", 3, 2.69084e-7, _rp77),
    Problem("RP8", 6, 7.89794e-4, _rp8),
    _problem("RP14", 5, 7.72852e-4, _rp14),
)

LINEAR = _problem("linear", 1, 1e-9, lambda x: 5.997807 - x)
CURVED = Problem(
    "curved", 11, 1e-9, lambda u: 6.294276 - u[:, 0] - 0.025 * np.sum(u[:, 1:] ** 2, axis=1)
)
RARER = (
    Problem("RP107 at 6", 10, 9.86588e-10, lambda u: 6 * math.sqrt(10) - u.sum(axis=1)),
    _problem("RP111 at 20", 2, 3.5707e-10, lambda x, y: 20 - abs(x * y)),
    LINEAR,
    CURVED,
)
PROBLEMS = PUBLISHED + RARER
